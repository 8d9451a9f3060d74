"""Confidence limits for an event proportion."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from interlook.arrays import FloatArray

IntervalType = Literal["log_log", "log", "linear", "logit", "clopper_pearson", "wilson"]
Limits = tuple[FloatArray, FloatArray]


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return float(special.ndtri((1 + level) / 2))


def confidence_limits(
    estimate: FloatArray, se: FloatArray, size: FloatArray, kind: IntervalType, level: float
) -> Limits:
    """Lower and upper limits, NaN where the estimate or its SE is.

    `size` is the binomial denominator. The normal kinds use it only at an estimate of 0 or 1,
    where they would collapse to a point, to give the exact binomial limits instead.
    """
    if kind == "clopper_pearson":
        return _clopper_pearson(estimate, size, level)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if kind == "wilson":
            return _wilson(estimate, size, level)
        lower, upper = _NORMAL_LIMITS[kind](estimate, normal_quantile(level) * se)
        for edge in (0, 1):
            at_edge = (estimate == edge) & ~np.isnan(se)
            reach = ((1 - level) / 2) ** (1 / size[at_edge])
            lower[at_edge], upper[at_edge] = (reach, 1) if edge else (0, 1 - reach)
    return np.clip(lower, 0, 1), np.clip(upper, 0, 1)


def _log_log(estimate: FloatArray, margin: FloatArray) -> Limits:
    log_survival = np.log1p(-estimate)
    factor = np.exp(margin / ((1 - estimate) * log_survival))
    return -np.expm1(log_survival * factor), -np.expm1(log_survival / factor)


def _log(estimate: FloatArray, margin: FloatArray) -> Limits:
    survival = 1 - estimate
    factor = np.exp(margin / survival)
    return 1 - survival * factor, 1 - survival / factor


def _linear(estimate: FloatArray, margin: FloatArray) -> Limits:
    return estimate - margin, estimate + margin


def _logit(estimate: FloatArray, margin: FloatArray) -> Limits:
    centre, spread = special.logit(estimate), margin / (estimate * (1 - estimate))
    return special.expit(centre - spread), special.expit(centre + spread)


_NORMAL_LIMITS: dict[str, Callable[[FloatArray, FloatArray], Limits]] = {
    "log_log": _log_log,
    "log": _log,
    "linear": _linear,
    "logit": _logit,
}


def _clopper_pearson(estimate: FloatArray, size: FloatArray, level: float) -> Limits:
    # Beta quantiles are slow, and simulated trials repeat the same few counts.
    events = np.rint(estimate * size)
    pairs, position = np.unique(events + 1j * (size - events), return_inverse=True)
    yes, no, tail = pairs.real, pairs.imag, (1 - level) / 2
    lower = np.where(yes == 0, 0, special.betaincinv(yes, no + 1, tail))
    upper = np.where(no == 0, 1, special.betaincinv(yes + 1, no, 1 - tail))
    return lower[position], upper[position]


def _wilson(estimate: FloatArray, size: FloatArray, level: float) -> Limits:
    pull = normal_quantile(level) ** 2 / size
    centre = (estimate + pull / 2) / (1 + pull)
    margin = np.sqrt(pull * estimate * (1 - estimate) + pull**2 / 4) / (1 + pull)
    return np.where(estimate == 0, 0, centre - margin), np.where(estimate == 1, 1, centre + margin)
