"""A Kaplan-Meier curve as a result, with its band and numbers at risk."""

import numpy as np

from interlook.arrays import FloatArray
from interlook.stats.intervals import IntervalType, confidence_limits
from interlook.stats.kaplan_meier import KaplanMeier
from interlook.stats.ties import RELATIVE_TOLERANCE
from schemas.estimates import AtRisk, KaplanMeierCurve

MAX_STEPS = 2000


def kaplan_meier_curve(
    fit: KaplanMeier, arm: str | None, horizon: float, level: float, kind: IntervalType = "log_log"
) -> KaplanMeierCurve:
    """The curve of a single replicate, to the horizon or the end of follow-up if that is sooner."""
    table = fit.table
    times, at_risk = table.time[0], np.append(table.at_risk[0], 0)
    shown = int(table.columns_by(horizon)[0])
    steps = np.flatnonzero(table.events[0, :shown])
    thinned = len(steps) > MAX_STEPS
    if thinned:
        steps = steps[np.linspace(0, len(steps) - 1, MAX_STEPS).round().astype(np.intp)]
    time = np.unique(np.r_[0, np.minimum(times[steps], horizon), min(horizon, table.last_time[0])])
    through = np.searchsorted(times, time * (1 + RELATIVE_TOLERANCE), side="right")
    before = np.searchsorted(times, time * (1 - RELATIVE_TOLERANCE))
    survival, greenwood = np.append(1, fit.survival[0]), np.append(0, fit.greenwood[0])
    estimate, se = 1 - survival[through], survival[through] * np.sqrt(greenwood[through])
    lower, upper = confidence_limits(estimate, se, at_risk[before] / survival[before], kind, level)
    ticks = round_times(horizon)
    at_ticks = at_risk[np.searchsorted(times, ticks * (1 - RELATIVE_TOLERANCE))]
    return KaplanMeierCurve(
        arm=arm,
        time=time.tolist(),
        estimate=estimate.tolist(),
        ci_lower=lower.tolist(),
        ci_upper=upper.tolist(),
        at_risk=at_risk[before].astype(np.intp).tolist(),
        thinned=thinned,
        numbers_at_risk=AtRisk(time=ticks.tolist(), at_risk=at_ticks.astype(np.intp).tolist()),
    )


def round_times(horizon: float) -> FloatArray:
    """About six round times from 0, and the horizon."""
    steps = 10 ** np.floor(np.log10(horizon / 6)) * np.array([1, 1.5, 2, 3, 5, 6, 10])
    step = steps[np.argmax(steps * 6.001 >= horizon)]
    return np.append(np.arange(0, horizon - step / 2, step), horizon)
