"""The chance that a Brownian motion, seen at a few looks, first leaves its bounds at each.

At time t the statistic z is normal with mean drift·√t and variance 1. The recursion carries
q(z), the chance of not having stopped earlier given the present z. It lies in [0, 1] however far
out z is, so that an early bound which spends 1e-100 is as accurate as any other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from interlook.arrays import FloatArray

Tail = Literal["lower", "upper"] | None

# The work grows as looks close in. Closer ones than this are integrated as if this far apart.
MIN_GROWTH = 1e-4

_ORDER = 10
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
# In standard deviations: a panel's width, where a kernel stops mattering, and where it underflows.
_PANEL, _NEGLIGIBLE, _UNDERFLOW = 2.0, 8.5, 38.0


@dataclass(frozen=True)
class Arrival:
    """The trials that reach a look, as a quadrature rule over their z at the look before.

    `weights` include q, and `mass` the normal density too. `correlation` links the two looks.
    """

    time: float
    drift: float
    nodes: FloatArray
    weights: FloatArray
    mass: FloatArray
    correlation: float

    @classmethod
    def first(cls, time: float, drift: float = 0.0) -> "Arrival":
        return cls(time, drift, np.zeros(1), np.ones(1), np.ones(1), 0.0)

    @property
    def mean(self) -> float:
        return self.drift * math.sqrt(self.time)

    def above(self, bound: float) -> float:
        """The chance of reaching this look and being over `bound`."""
        return float(self.mass @ ndtr(self._excess(bound)))

    def below(self, bound: float) -> float:
        return float(self.mass @ ndtr(-self._excess(bound)))

    def advance(self, lower: float, upper: float, time: float, tail: Tail = None) -> "Arrival":
        """The trials that stay between the bounds here, as they arrive at the later `time`.

        A `tail` is followed however far out, as solving for a distant bound on that side needs.
        """
        correlation = math.sqrt(min(self.time / time, 1 / (1 + MIN_GROWTH)))
        start = max(lower, self.mean - (_UNDERFLOW if tail == "lower" else _NEGLIGIBLE))
        stop = min(upper, self.mean + (_UNDERFLOW if tail == "upper" else _NEGLIGIBLE))
        if start >= stop or not self.nodes.size:
            return Arrival(time, self.drift, np.empty(0), np.empty(0), np.empty(0), correlation)

        # q is as smooth as the step that led here. The step ahead may need finer panels, and
        # interpolating to those keeps two fine grids from ever meeting in one product.
        panels = math.ceil((stop - start) / (_PANEL * _spread(self.correlation)))
        width = (stop - start) / panels
        parts = math.ceil(width / (_PANEL * _spread(correlation)))
        centres = start + width * (np.arange(panels)[:, None] + 0.5)
        coarse = self._still_running((centres + _NODES * width / 2).ravel())
        offsets = ((2 * np.arange(parts)[:, None] + 1 + _NODES) / parts - 1).ravel()
        refine = legendre.legvander(offsets, _ORDER - 1) @ _TO_LEGENDRE
        running = np.clip(coarse.reshape(panels, _ORDER) @ refine.T, 0, 1)

        nodes = (centres + offsets * width / 2).ravel()
        weights = (running * np.tile(_WEIGHTS, parts)).ravel() * width / (2 * parts)
        mass = weights * _density(nodes - self.mean)
        return Arrival(time, self.drift, nodes, weights, mass, correlation)

    def _excess(self, bound: float) -> FloatArray:
        spread = _spread(self.correlation)
        return (self.correlation * self.nodes + self.mean * spread**2 - bound) / spread

    def _still_running(self, z: FloatArray) -> FloatArray:
        """q at each z. Given z, the statistic before it is normal whatever the drift."""
        if self.correlation == 0:
            return np.ones_like(z)
        spread, centre = _spread(self.correlation), self.correlation * z
        first = np.searchsorted(self.nodes, centre - _NEGLIGIBLE * spread)
        band = int((np.searchsorted(self.nodes, centre + _NEGLIGIBLE * spread) - first).max())
        near = np.minimum(first, self.nodes.size - band)[:, None] + np.arange(band)
        kernel = _density((self.nodes[near] - centre[:, None]) / spread) / spread
        running: FloatArray = (self.weights[near] * kernel).sum(axis=1)
        return running


@dataclass(frozen=True)
class Crossings:
    """For each look, the chance of stopping there over the upper bound, and under the lower."""

    above: FloatArray
    below: FloatArray


def crossings(
    times: Sequence[float] | FloatArray, lower: FloatArray, upper: FloatArray, drift: float = 0.0
) -> Crossings:
    """`times` are positive and increasing. An infinite bound is never crossed."""
    above, below = np.empty(len(times)), np.empty(len(times))
    arrival = Arrival.first(times[0], drift)
    for look, time in enumerate(times):
        if look:
            arrival = arrival.advance(lower[look - 1], upper[look - 1], time)
        above[look], below[look] = arrival.above(upper[look]), arrival.below(lower[look])
    return Crossings(above, below)


def has_grown(before: float, after: float) -> bool:
    """Whether two looks are far enough apart to be told from one."""
    return after >= before * (1 + MIN_GROWTH * (1 - 1e-9))


def _spread(correlation: float) -> float:
    return math.sqrt(1 - correlation**2)


def _density(z: FloatArray) -> FloatArray:
    density: FloatArray = np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    return density
