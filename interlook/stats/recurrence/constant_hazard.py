"""The proportion by the horizon where visits miss it and cannot show how risk grows with time."""

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.stats.recurrence.sample import IntervalSample, straddles
from interlook.stats.recurrence.weibull import EARLIEST_SHARE, fit_exponential_rate
from interlook.stats.ties import at_most

# Visits miss the horizon materially when more than this share of the findings, or of the time up
# to the horizon, is in doubt, and that comes to more than this many subjects.
DOUBTFUL_SHARE = 0.1
DOUBTFUL_SUBJECTS = 0.5


def without_late_findings(sample: IntervalSample, horizon: float) -> IntervalSample:
    """Censor each recurrence that is known to have come after the horizon."""
    late = at_most(horizon, sample.left) & ~at_most(sample.right, horizon)
    return IntervalSample(sample.left, np.where(late, np.inf, sample.right), sample.weight)


def expected_share(sample: IntervalSample, horizon: float) -> tuple[FloatArray, FloatArray]:
    """The mean chance of a recurrence by the horizon, given each interval, and its SE.

    The fitted hazard only settles those whose status at the horizon is unknown. The SE is from the
    influence function, so it allows for the fit.
    """
    hazard = np.clip(fit_exponential_rate(sample, horizon) * horizon, 1e-50, 1e50)[:, None]
    weight, event, start = sample.weight, sample.event, sample.left / horizon
    end = np.where(sample.right > 0, sample.right / horizon, EARLIEST_SHARE)

    def failure(length: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The chance of a recurrence within `length`, and its log's derivative by the hazard."""
        length = np.clip(length, 1e-50, 1e200)
        chance = -np.expm1(-hazard * length)
        return chance, length * (1 - chance) / chance

    # An endless interval holds the recurrence for certain, and one of no width gives the density.
    width = np.where(event, end - start, 0.0)
    within, within_slope = failure(width)
    within, within_slope = np.where(event, within, 1.0), within_slope * event
    before, before_slope = failure(1 - start)
    found = at_most(sample.right, horizon)
    unknown = ~found & ~at_most(horizon, sample.left)
    chance = np.where(unknown, before / within, found)

    estimate = np.vecdot(weight, chance) / sample.size
    slope = np.vecdot(weight, unknown * chance * (before_slope - within_slope))
    information = np.vecdot(weight, within_slope * (within_slope + width))
    leverage = np.divide(slope, information, out=np.zeros_like(slope), where=information > 0)
    influence = chance - estimate[:, None] + leverage[:, None] * (within_slope - start)
    return estimate, np.sqrt(np.vecdot(weight, influence**2)) / sample.size


def doubt(sample: IntervalSample, horizon: float) -> tuple[FloatArray, BoolArray]:
    """How many subjects' worth of status at the horizon is unknown, and whether that is material.

    A finding counts for the share of its interval past the horizon, and a censored subject for the
    share of the time to the horizon that went unseen. No fit enters, so none can hide the doubt.
    """
    inside = straddles(sample, horizon)
    left, right = sample.left[inside], sample.right[inside]
    late = sample.weight[:, inside] @ ((right - horizon) / (right - left))
    unseen = sample.weight @ (~sample.event * np.maximum(1 - sample.left / horizon, 0))
    material = (late > np.maximum(DOUBTFUL_SHARE * sample.recurrences, DOUBTFUL_SUBJECTS)) | (
        unseen > np.maximum(DOUBTFUL_SHARE * sample.size, DOUBTFUL_SUBJECTS)
    )
    return late + unseen, material
