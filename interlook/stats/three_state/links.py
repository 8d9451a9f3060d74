"""Standard distributions on the whole line, on the log scale and with two derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from interlook.arrays import FloatArray

Quantity = Literal["density", "cumulative", "survival"]

# Keeps the square of a cumulative hazard finite. The probability beyond it is exp(−1e86).
LARGEST_EXPONENT = 200.0
# Below this, 1 − exp(−H) equals H to the last bit.
_SMALLEST_EXPONENT = -40.0


@dataclass(frozen=True)
class Link:
    log: Callable[[Quantity, FloatArray], FloatArray]
    slopes: Callable[[Quantity, FloatArray], tuple[FloatArray, FloatArray]]
    quantile: Callable[[FloatArray], FloatArray]


def _extreme_log(quantity: Quantity, index: FloatArray) -> FloatArray:
    if quantity == "cumulative":
        hazard = np.exp(index.clip(_SMALLEST_EXPONENT, LARGEST_EXPONENT))
        log: FloatArray = np.log(-np.expm1(-hazard)) + np.minimum(index - _SMALLEST_EXPONENT, 0)
        return log
    hazard = np.exp(np.minimum(index, LARGEST_EXPONENT))
    return index - hazard if quantity == "density" else -hazard


def _extreme_slopes(quantity: Quantity, index: FloatArray) -> tuple[FloatArray, FloatArray]:
    if quantity == "cumulative":
        hazard = np.exp(index.clip(_SMALLEST_EXPONENT, 6.0))
        slope = hazard / np.expm1(hazard)
        return slope, slope * (1 - hazard - slope)
    curvature = -np.exp(np.minimum(index, LARGEST_EXPONENT))
    return (1 + curvature if quantity == "density" else curvature), curvature


def _logistic_log(quantity: Quantity, index: FloatArray) -> FloatArray:
    size = np.abs(index)
    excess: FloatArray = np.log1p(np.exp(-size))
    if quantity == "density":
        return -size - 2 * excess
    return np.minimum(index if quantity == "cumulative" else -index, 0) - excess


def _logistic_slopes(quantity: Quantity, index: FloatArray) -> tuple[FloatArray, FloatArray]:
    below, above = special.expit(index), special.expit(-index)
    if quantity == "density":
        return above - below, -2 * below * above
    return (above if quantity == "cumulative" else -below), -below * above


def _normal_log(quantity: Quantity, index: FloatArray) -> FloatArray:
    log: FloatArray
    if quantity == "density":
        log = -(index**2 + np.log(2 * np.pi)) / 2
    else:
        log = special.log_ndtr(index if quantity == "cumulative" else -index)
    return log


def _normal_slopes(quantity: Quantity, index: FloatArray) -> tuple[FloatArray, FloatArray]:
    if quantity == "density":
        return -index, np.full_like(index, -1.0)
    sign = 1 if quantity == "cumulative" else -1
    slope = sign * np.sqrt(2 / np.pi) / special.erfcx(-sign * index / np.sqrt(2))
    return slope, -slope * (slope + index)


EXTREME = Link(_extreme_log, _extreme_slopes, lambda share: np.log(-np.log1p(-share)))
LOGISTIC = Link(_logistic_log, _logistic_slopes, special.logit)
NORMAL = Link(_normal_log, _normal_slopes, special.ndtri)
