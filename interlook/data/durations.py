"""Times set against the dates that they should come from."""

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.data.dates import DAYS_PER_UNIT
from interlook.data.fields import Field

# The tolerance for tied times that the estimators use.
SAME_TIME = 1 + 1.5e-8
_MOST_DECIMALS = 6


def rounding(times: FloatArray) -> float:
    """Half of the last digit to which the column seems to have been rounded."""
    given = times[np.isfinite(times)]
    for decimals in range(_MOST_DECIMALS):
        if (np.abs(given - given.round(decimals)) <= 1e-9 * np.abs(given)).all():
            return 0.5 * 10.0**-decimals
    return 0.5 * 10.0**-_MOST_DECIMALS


def require_agreement(field: Field, times: FloatArray, days: FloatArray) -> None:
    """Refuse a time that is more than a day, plus its rounding, from the `days` between dates."""
    if np.isnan(times + days).all():
        return
    slack = rounding(times)

    def disagrees(days_per_unit: float) -> BoolArray:
        return np.abs(times * days_per_unit - days) > 1 + slack * days_per_unit + 1e-9

    unit = field.request.time_unit
    bad = disagrees(DAYS_PER_UNIT[unit])
    if not bad.any():
        return
    fitting = [other for other, length in DAYS_PER_UNIT.items() if not disagrees(length).any()]
    advice = (
        f"It agrees in {fitting[0]}: set time_unit."
        if fitting
        else "Check time_unit, date_order and the columns in variables."
    )
    field.refuse(
        bad,
        f"The time, read in {unit}, differs from that between the dates by more than a day plus "
        f"its rounding. {advice}",
        code="time_disagrees_with_dates",
    )
