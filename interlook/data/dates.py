"""Dates as days since 1970, from text or from a package's day numbers."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from interlook.arrays import FloatArray
from interlook.data.columns import UNIX_EPOCH
from schemas.data import DateOrder, DateOrigin, TimeUnit

DAYS_PER_UNIT: dict[TimeUnit, float] = {"days": 1, "weeks": 7, "months": 30.4375, "years": 365.25}
ORIGINS: dict[DateOrigin, int] = {"sas": -3653, "excel": -25569, "unix": 0}

_FIRST_YEAR, _LAST_YEAR = 1800, 2200
# From 1960 to 2060: where a date must fall for its origin to count as fitting.
_PLAUSIBLE_DAYS = (-3653, 32872)
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)
}
_CLOCK = (
    r"(?:(?:[t:]|,? {1,2})\d\d?(?:[:.]\d\d){0,2}(?:[.,]\d{1,9})? ?(?:[ap]m)?"
    r" ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)", r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_PLAIN_FORMS = [
    re.compile(form + _CLOCK, re.ASCII)
    for form in (
        rf"(?P<year>\d{{4}})[-/.] ?(?P<month>\d\d?|[a-z]{{3,9}})[-/.] ?{_DAY}\.?",
        rf"{_DAY}(?:st|nd|rd|th)?[-/.]? ?{_MONTH}[-/.,]? ?{_YEAR}",
        rf"{_MONTH}[-/.]? ?{_DAY}(?:st|nd|rd|th)?(?:, ?|[-/ ]){_YEAR}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<year>\d{{4}})年(?P<month>\d\d?)月{_DAY}日",
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)" + _CLOCK, re.ASCII)
_UNKNOWN = r"(?:unk?|uk|nk|xxx?|00|--?|\?\??)"
_PARTIAL = re.compile(
    rf"\d{{4}}(?:[-/](?:\d\d?|{_UNKNOWN})(?:[-/]{_UNKNOWN}?)?)?|\d{{4}}---\d\d|--\d\d-\d\d"
    rf"|(?:{_UNKNOWN}[-/. ]?)?(?:[a-z]{{3,9}}[-/. ]?|(?:\d\d?|{_UNKNOWN})[-/.])\d{{4}}"
)


class AmbiguousDateOrderError(Exception):
    """Both orders fit, and make different dates of the text at `position`."""

    def __init__(self, position: int) -> None:
        self.position = position


@dataclass(frozen=True)
class ParsedDates:
    """`days` is NaN for a text that is no date. `order` is None if no text needed one.

    `mixed` says that only some did: the mark of a spreadsheet that took the others for dates of
    its own locale, and may have swapped their day and month.
    """

    days: FloatArray
    order: DateOrder | None = None
    mixed: bool = False


def day_number(date: datetime.date) -> int:
    return date.toordinal() - UNIX_EPOCH


def is_partial(text: str) -> bool:
    return _PARTIAL.fullmatch(text.lower()) is not None


def parse_dates(texts: Sequence[str], order: DateOrder | None) -> ParsedDates:
    """One order of day and month for all of `texts`. A time of day is ignored."""
    both = np.array([_both_orders(text.lower()) for text in texts], dtype=float).reshape(-1, 2)
    day_first, month_first = both.T
    differs = (day_first != month_first) & ~np.isnan(both).all(axis=1)
    if not differs.any():
        return ParsedDates(day_first)
    if order is None:
        day_failures, month_failures = np.isnan(both).sum(axis=0)
        if day_failures == month_failures == 0:
            raise AmbiguousDateOrderError(int(np.argmax(differs)))
        order = "day_first" if day_failures <= month_failures else "month_first"
    mixed = any(_EITHER_ORDER.fullmatch(text.lower()) is None for text in texts)
    return ParsedDates(day_first if order == "day_first" else month_first, order, mixed)


def is_date(text: str) -> bool:
    return not np.isnan(_both_orders(text.lower())).all()


def _both_orders(text: str) -> tuple[float, float]:
    for form in _PLAIN_FORMS:
        if match := form.fullmatch(text):
            month = match["month"]
            number = int(month) if month.isdigit() else _MONTHS.get(month, 0)
            days = _days(match["year"], number, int(match["day"]))
            return days, days
    if match := _EITHER_ORDER.fullmatch(text):
        first, second = int(match[1]), int(match[2])
        return _days(match[3], second, first), _days(match[3], first, second)
    return np.nan, np.nan


def _days(year_text: str, month: int, day: int) -> float:
    year = int(year_text)
    if len(year_text) == 2:
        year += 1900 if year >= 69 else 2000  # as POSIX does
    try:
        days = day_number(datetime.date(year, month, day))
    except ValueError:
        return np.nan
    return days if _FIRST_YEAR <= year <= _LAST_YEAR else np.nan


def from_day_numbers(numbers: FloatArray, origin: DateOrigin) -> FloatArray:
    """NaN for a number that is outside the calendar."""
    days = np.floor(numbers) + ORIGINS[origin]
    first, last = _days(str(_FIRST_YEAR), 1, 1), _days(str(_LAST_YEAR), 12, 31)
    return np.where((days >= first) & (days <= last), days, np.nan)


def fitting_origins(numbers: FloatArray) -> list[DateOrigin]:
    low, high = _PLAUSIBLE_DAYS
    return [
        origin
        for origin, offset in ORIGINS.items()
        if low <= numbers.min() + offset and numbers.max() + offset <= high
    ]
