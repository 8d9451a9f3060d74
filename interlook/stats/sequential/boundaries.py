"""Error-spending bounds. The last fraction given is the final look, and spends all that is left."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from interlook.arrays import FloatArray
from interlook.stats.sequential.crossing import Arrival, Tail, crossings
from interlook.stats.sequential.spending import Spending


@dataclass(frozen=True)
class Bounds:
    """A bound that cannot be crossed is infinite. What is spent is cumulative."""

    fractions: FloatArray
    efficacy: FloatArray
    futility: FloatArray
    alpha_spent: FloatArray
    beta_spent: FloatArray


@dataclass(frozen=True)
class Design:
    """`drift` is the mean of z at fraction 1 that gives `power` on the planned `fractions`."""

    alpha: float
    power: float
    efficacy: Spending
    futility: Spending | None
    fractions: tuple[float, ...]
    drift: float

    @property
    def inflation(self) -> float:
        """The information at fraction 1, over that of a trial with a single look."""
        return (self.drift / _single_look_drift(self.alpha, self.power)) ** 2

    def bounds(self, fractions: Sequence[float]) -> Bounds:
        """The bounds at any looks. Each depends only on the fractions up to its own."""
        alpha_spent = _spent(self.efficacy, self.alpha, fractions)
        beta_spent = _spent(self.futility, 1 - self.power, fractions)
        efficacy = _efficacy_bounds(fractions, alpha_spent)
        tail: Tail = "lower" if self.futility else None
        futility, _ = _futility_bounds(fractions, beta_spent, efficacy, self.drift, tail)
        return Bounds(np.array(fractions), efficacy, futility, alpha_spent, beta_spent)


def solve_design(
    alpha: float,
    power: float,
    fractions: Sequence[float],
    efficacy: Spending,
    futility: Spending | None = None,
) -> Design:
    """Find the drift that gives `power` when futility bounds, which do not bind, are obeyed."""
    upper = _efficacy_bounds(fractions, _spent(efficacy, alpha, fractions))
    beta_spent = _spent(futility, 1 - power, fractions)

    def surplus_misses(drift: float) -> float:
        return _futility_bounds(fractions, beta_spent, upper, drift, tail=None)[1] - (1 - power)

    # No test beats the single look, so its drift is a floor.
    least = _single_look_drift(alpha, power) / math.sqrt(fractions[-1])
    most = 1.25 * least
    while surplus_misses(most) > 0:
        least, most = most, 2 * most
    drift = falling_root(surplus_misses, least, most)
    return Design(alpha, power, efficacy, futility, tuple(fractions), drift)


def rejection_chance(bounds: Bounds, drift: float) -> float:
    """The chance of crossing an efficacy bound before any futility bound."""
    return float(crossings(bounds.fractions, bounds.futility, bounds.efficacy, drift).above.sum())


def falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root of a falling function, which rounding may have pushed onto either end."""
    if function(low) <= 0:
        return low
    if function(high) >= 0:
        return high
    return float(brentq(function, low, high, xtol=1e-10))


def _single_look_drift(alpha: float, power: float) -> float:
    return float(ndtri(power) - ndtri(alpha))


def _spent(spending: Spending | None, total: float, fractions: Sequence[float]) -> FloatArray:
    early = [spending.spent(total, fraction) if spending else 0.0 for fraction in fractions[:-1]]
    return np.maximum.accumulate([*early, total])


def _efficacy_bounds(fractions: Sequence[float], spent: FloatArray) -> FloatArray:
    """Futility plays no part, so the level holds whether or not a board obeys it."""
    bounds = np.empty(len(fractions))
    arrival = Arrival.first(fractions[0])
    for look, step in enumerate(np.diff(spent, prepend=0)):
        if look:
            arrival = arrival.advance(-math.inf, bounds[look - 1], fractions[look], "upper")
        bounds[look] = _bound_over(arrival, step, spent[look])
    return bounds


def _bound_over(arrival: Arrival, step: float, spent: float) -> float:
    if step <= 0:
        return math.inf
    # Earlier looks take from none to all of what they spent out of this look's tail.
    return falling_root(lambda z: arrival.above(z) - step, -ndtri(spent), -ndtri(step))


def _futility_bounds(
    fractions: Sequence[float], spent: FloatArray, efficacy: FloatArray, drift: float, tail: Tail
) -> tuple[FloatArray, float]:
    """The bounds, of which the last meets the efficacy bound, and the chance of going under."""
    bounds, misses = efficacy.copy(), 0.0
    arrival = Arrival.first(fractions[0], drift)
    for look, step in enumerate(np.diff(spent, prepend=0)[:-1]):
        bounds[look] = _bound_under(arrival, step, efficacy[look])
        misses += arrival.below(bounds[look])
        arrival = arrival.advance(bounds[look], efficacy[look], fractions[look + 1], tail)
    return bounds, misses + arrival.below(bounds[-1])


def _bound_under(arrival: Arrival, step: float, efficacy: float) -> float:
    if step <= 0:
        return -math.inf
    highest = min(efficacy, arrival.mean + 10)
    lowest = min(arrival.mean + ndtri(step), highest)
    return falling_root(lambda z: step - arrival.below(z), lowest, highest)
