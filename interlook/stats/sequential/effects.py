"""The scale on which an arm is tested, and the information that subjects bring to it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from interlook.arrays import FloatArray

Measure = Literal["risk_difference", "risk_ratio", "odds_ratio"]

# Measured by benchmarks/monitoring_level.py: with fewer, the level can be well over alpha.
FEW_EFFECTIVE_OUTCOMES = 10

_EDGE = 1e-12


def effective_outcomes(estimate: FloatArray, se: FloatArray) -> FloatArray:
    """The count of the rarer outcome, in a fully followed sample as precise as each estimate."""
    count: FloatArray = np.minimum(estimate, 1 - estimate) * estimate * (1 - estimate) / se**2
    return count


@dataclass(frozen=True)
class Scale:
    """Benefit is the difference, or log ratio, from its value under the null; good is positive."""

    measure: Measure
    lower_is_better: bool
    margin: float | None = None

    def benefit(self, contrast: float) -> float:
        linear = contrast if self.measure == "risk_difference" else math.log(contrast)
        return self._sign * (linear - self._null)

    def contrast(self, benefit: float) -> float:
        """The inverse of `benefit`, kept within what the measure can be."""
        linear = self._null + self._sign * benefit
        if self.measure == "risk_difference":
            return min(max(linear, -1.0), 1.0)
        return math.exp(linear) if linear < 700 else math.inf

    def benefit_between(self, rate: float, reference_rate: float) -> float:
        return self._sign * (self._link(rate) - self._link(reference_rate) - self._null)

    def unit_variance(self, rate: float, reference_rate: float, allocation_ratio: float) -> float:
        """Variance of the benefit, times the number of completers in the experimental arm."""
        return self._variance(rate) + allocation_ratio * self._variance(reference_rate)

    def split_pooled(
        self, pooled: float, design: tuple[float, float], experimental_share: float
    ) -> tuple[float, float] | None:
        """The experimental and reference rates that average `pooled` and differ as `design`'s do.

        None where no two rates inside (0, 1) can.
        """
        gap = self._link(design[0]) - self._link(design[1])

        def experimental(reference_rate: float) -> float:
            return self._unlink(self._link(reference_rate) + gap)

        def excess(reference_rate: float) -> float:
            mean = experimental_share * experimental(reference_rate)
            return mean + (1 - experimental_share) * reference_rate - pooled

        if excess(_EDGE) >= 0 or excess(1 - _EDGE) <= 0:
            return None
        reference_rate = float(brentq(excess, _EDGE, 1 - _EDGE, xtol=1e-14))
        rate = experimental(reference_rate)
        return (rate, reference_rate) if 0 < rate < 1 else None

    @property
    def _sign(self) -> float:
        return -1.0 if self.lower_is_better else 1.0

    @property
    def _null(self) -> float:
        if self.margin is None:
            return 0.0
        return self.margin if self.measure == "risk_difference" else math.log(self.margin)

    def _link(self, rate: float) -> float:
        if self.measure == "risk_difference":
            return rate
        return math.log(rate) if self.measure == "risk_ratio" else float(logit(rate))

    def _unlink(self, linear: float) -> float:
        if self.measure == "risk_difference":
            return linear
        return math.exp(linear) if self.measure == "risk_ratio" else float(expit(linear))

    def _variance(self, rate: float) -> float:
        if self.measure == "risk_difference":
            return rate * (1 - rate)
        return (1 - rate) / rate if self.measure == "risk_ratio" else 1 / (rate * (1 - rate))
