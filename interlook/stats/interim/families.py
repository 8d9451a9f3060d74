"""Event-time distributions, each as the law of z = shape · log(time / scale)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from interlook.arrays import FloatArray

Distribution = Literal["exponential", "weibull", "lognormal", "loglogistic"]
Triple = tuple[FloatArray, FloatArray, FloatArray]


@dataclass(frozen=True)
class Family:
    """`log_density` gives its value and two derivatives in z.

    `tail` gives the survival function, the density, and the slope of the log density.
    `mean_over_scale` takes the shape.
    """

    has_shape: bool
    log_density: Callable[[FloatArray], Triple]
    tail: Callable[[FloatArray], Triple]
    quantile: Callable[[FloatArray], FloatArray]
    mean_over_scale: Callable[[float], float]


def _extreme_log_density(z: FloatArray) -> Triple:
    hazard = np.exp(z)
    return z - hazard, 1 - hazard, -hazard


def _extreme_tail(z: FloatArray) -> Triple:
    hazard = np.exp(np.minimum(z, 100))
    survival = np.exp(-hazard)
    return survival, hazard * survival, 1 - hazard


def _extreme_quantile(share: FloatArray) -> FloatArray:
    return np.log(-np.log1p(-share))


def _normal_log_density(z: FloatArray) -> Triple:
    return -(z * z + np.log(2 * np.pi)) / 2, -z, np.full_like(z, -1)


def _normal_tail(z: FloatArray) -> Triple:
    return special.ndtr(-z), np.exp(-z * z / 2) / np.sqrt(2 * np.pi), -z


def _logistic_log_density(z: FloatArray) -> Triple:
    _, density, slope = _logistic_tail(z)
    return z - 2 * np.logaddexp(0, z), slope, -2 * density


def _logistic_tail(z: FloatArray) -> Triple:
    survival = special.expit(-z)
    return survival, survival * special.expit(z), 2 * survival - 1


def _weibull_mean(shape: float) -> float:
    return float(special.gamma(1 + 1 / shape))


def _lognormal_mean(shape: float) -> float:
    return float(np.exp(0.5 / shape**2))


def _loglogistic_mean(shape: float) -> float:
    return float(1 / np.sinc(1 / shape)) if shape > 1 else np.inf


FAMILIES: dict[Distribution, Family] = {
    "exponential": Family(
        False, _extreme_log_density, _extreme_tail, _extreme_quantile, _weibull_mean
    ),
    "weibull": Family(True, _extreme_log_density, _extreme_tail, _extreme_quantile, _weibull_mean),
    "lognormal": Family(True, _normal_log_density, _normal_tail, special.ndtri, _lognormal_mean),
    "loglogistic": Family(
        True, _logistic_log_density, _logistic_tail, special.logit, _loglogistic_mean
    ),
}
