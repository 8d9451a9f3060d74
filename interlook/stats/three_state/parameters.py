"""Wald limits of the reported parameters, and those parameters on their natural scale."""

import numpy as np
from scipy import special

from interlook.arrays import BoolArray, FloatArray
from interlook.stats.intervals import normal_quantile
from interlook.stats.three_state.model import SHARE_NAME, Model

NATURAL_NAMES = {
    "log_rate": "rate",
    "log_shape": "shape",
    "log_scale": "scale",
    "meanlog": "median",
    "log_sdlog": "sdlog",
    "shape": "shape",
    SHARE_NAME: SHARE_NAME,
}


def wald_limits(model: Model, reported: FloatArray, se: FloatArray, level: float) -> FloatArray:
    """Lower and upper limits, 2 × parameters. The share's are made on the logit scale."""
    margins = normal_quantile(level) * np.array([-se, se])
    limits = reported + margins
    if model.indolent and 0 < (share := reported[-1]) < 1:
        limits[:, -1] = special.expit(special.logit(share) + margins[:, -1] / (share * (1 - share)))
    return limits


def is_logarithm(model: Model) -> BoolArray:
    """Every parameter is the log of its natural one, but for a Gompertz shape and the share."""
    marks = [
        [name != "shape" for name in transition.distribution.parameters]
        + [True] * len(transition.columns)
        for transition in (model.first, model.second)
    ]
    return np.array(marks[0] + marks[1] + [False] * model.indolent)


def natural(model: Model, reported: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return np.where(is_logarithm(model), np.exp(reported), reported)


def natural_se(model: Model, reported: FloatArray, se: FloatArray) -> FloatArray:
    """By the delta method."""
    with np.errstate(over="ignore"):
        return np.where(is_logarithm(model), natural(model, reported) * se, se)
