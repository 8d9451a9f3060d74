"""Times set against their dates, and against what the data say of their unit."""

import re

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.data.dates import DAYS_PER_UNIT
from interlook.data.fields import Field
from interlook.data.source import Source, listed
from interlook.data.table import name_key

# The tolerance for tied times that the estimators use.
SAME_TIME = 1 + 1.5e-8
_MOST_DECIMALS = 6
_UNIT_SPELLINGS = {
    spelling: unit
    for unit, short in {
        "hours": "h hr hrs",
        "days": "d",
        "weeks": "w wk wks",
        "months": "mo mos mon mth mths",
        "years": "y yr yrs",
    }.items()
    for spelling in (unit, unit[:-1], *short.split())
}
_UNIT_IN_NAME = re.compile(r"(?<![a-z])(?:days|weeks|months|years)(?![a-z])")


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


def check_unit(source: Source, field: Field) -> None:
    """Doubt `time_unit` where AVALU, or the column's name, gives another."""
    unit = source.request.time_unit
    # Under the default and with no cut-off, the unit only labels the times.
    matters = source.cutoff is not None or unit != "days"
    if name_key(field.name) == "aval" and source.table.positions("AVALU"):
        units = source.named("AVALU", "variables.time")
        stated = sorted(
            {_UNIT_SPELLINGS.get(text.lower(), "") for text in units.cells.levels} - {""}
        )
        if len(stated) > 1:
            raise units.error(
                "time_unit_mismatch",
                f"The times are in several units: {listed(stated)}. Convert them to one.",
            )
        if matters and stated and stated != [unit]:
            raise units.error(
                "time_unit_mismatch",
                f"The times are in {stated[0]}, and time_unit is {unit}. Give the data and every "
                "time in the request in one unit, and name it in time_unit.",
            )
    else:
        stated = _UNIT_IN_NAME.findall(field.name.lower()) if matters else []
    if stated and unit not in stated:
        field.warn(
            "time_unit_doubted",
            f"the times seem to be in {stated[0]}, and were read as {unit}, like every time in the "
            "request. Check time_unit.",
        )


def in_step_with(times: FloatArray, days: FloatArray, days_per_unit: float) -> FloatArray:
    """`days` in the unit of `times`, spelt as they are where one of them means the same day.

    90 days are 2.95688 months. Beside a rounded 2.957 that would be an earlier time, not a tie.
    """
    exact, slack = days / days_per_unit, rounding(times)
    known = np.unique(times[np.isfinite(times)])
    if slack * days_per_unit >= 0.5 or not len(known):
        return exact
    nearest = known[np.searchsorted((known[:-1] + known[1:]) / 2, exact)]
    return np.where(np.abs(nearest - exact) <= slack * SAME_TIME, nearest, exact)
