"""From where a trial stands, its chance of crossing an efficacy bound at a look to come."""

import math
from dataclasses import dataclass, replace

import numpy as np

from interlook.arrays import FloatArray
from interlook.stats.sequential.boundaries import falling_root
from interlook.stats.sequential.crossing import crossings


@dataclass(frozen=True)
class Outlook:
    """The looks to come, as the information each adds to today's and the bounds on the new data.

    `efficacy` and `futility` bound the z of the added information alone. The weighted test keeps
    exactly these bounds when the sample size changes, which is why it keeps the level.
    """

    benefit: float
    information: float
    added: FloatArray
    efficacy: FloatArray
    futility: FloatArray

    def conditional_power(self, benefit: float, obey_futility: bool = False) -> float:
        lower = self.futility if obey_futility else self._no_bound
        return _chance(crossings(self.added, lower, self.efficacy, benefit).above)

    def predictive_power(self) -> float:
        """Conditional power averaged over the posterior of the benefit under a flat prior.

        So averaged, the estimate itself moves as a driftless Brownian motion whose time is the
        fall in its variance, and no second integral is needed.
        """
        total = self.information + self.added
        upper = self.efficacy - self.benefit * np.sqrt(self.added)
        upper *= np.sqrt(self.information / total)
        return _chance(crossings(self.added / total, self._no_bound, upper).above)

    def resized(self, max_information: float) -> "Outlook":
        """Under the weighted test, with the final look moved to `max_information`."""
        stretch = (max_information - self.information) / self.added[-1]
        return replace(self, added=self.added * stretch)

    def information_for(self, power: float, benefit: float) -> float:
        """The final information at which the weighted test has this conditional power."""
        if benefit <= 0:
            return math.inf
        shares = replace(self, added=self.added / self.added[-1])
        ample = max(float(self.efficacy[-1]), 0.0) + 10
        drift = falling_root(lambda drift: power - shares.conditional_power(drift), 0.0, ample)
        return self.information + (drift / benefit) * (drift / benefit)

    @property
    def _no_bound(self) -> FloatArray:
        return np.full(self.added.shape, -np.inf)


def _chance(by_look: FloatArray) -> float:
    return min(float(by_look.sum()), 1.0)
