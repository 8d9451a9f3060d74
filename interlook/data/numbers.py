"""Numbers written as text, with either decimal mark and any thousands separator."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from interlook.arrays import FloatArray
from schemas.datasets import DecimalMark

# What a file shows of its decimal mark. With "point_likely" only a comma raises a doubt; with
# "unknown", as among semicolons, 1.234 does too.
DecimalEvidence = DecimalMark | Literal["point_likely", "unknown"]

_INFINITE = {
    sign + word: value
    for sign, value in (("", np.inf), ("+", np.inf), ("-", -np.inf))
    for word in ("inf", "infinity", "∞")
}
_SPACERS = " \u00a0\u202f\u2009'’"
# A true minus sign, and the full-width forms of East Asian keyboards.
_TO_ASCII = {ord("−"): "-"} | {code + 0xFEE0: chr(code) for code in b"+,-.0123456789"}
_PLAIN = re.compile(r"[0-9.eE+\-\0]*")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    digits = rf"(?:\d+|{grouped}|{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans("", "", "," + _SPACERS),
    "comma": str.maketrans(",", ".", "." + _SPACERS),
}


class AmbiguousDecimalError(Exception):
    """Both marks fit, and give the text at `position` different values."""

    def __init__(self, position: int) -> None:
        self.position = position


def parse_numbers(texts: Sequence[str], evidence: DecimalEvidence) -> FloatArray:
    """One mark for all of `texts`. NaN marks a text that is no number."""
    if evidence == "point" or evidence == "comma":
        return parse_with_mark(texts, evidence)
    point = parse_with_mark(texts, "point")
    joined = "".join(texts)
    if "," not in joined and (evidence == "point_likely" or "." not in joined):
        return point
    comma = parse_with_mark(texts, "comma")
    point_failures, comma_failures = np.isnan(point).sum(), np.isnan(comma).sum()
    if point_failures == comma_failures == 0 and (point != comma).any():
        raise AmbiguousDecimalError(int(np.argmax(point != comma)))
    # One 2,5 typed into a column must not turn its 1.234 into 1234. A 1.234,5 would show that.
    grouping_shown = "." not in joined or any("." in text and "," in text for text in texts)
    return comma if comma_failures < point_failures and grouping_shown else point


def parse_with_mark(texts: Sequence[str], mark: DecimalMark) -> FloatArray:
    joined = "\0".join(texts)
    if mark == "comma":
        joined = joined.replace(".", "?").replace(",", ".")
    if texts and _PLAIN.fullmatch(joined):
        try:
            return _without_overflow(np.array(joined.split("\0"), dtype=float))
        except ValueError:
            pass
    return np.array([_parse_one(text, mark) for text in texts], dtype=float)


def _without_overflow(values: FloatArray) -> FloatArray:
    """1e999 is a slip or an ID, and must not pass for the Inf that means no event."""
    values[np.isinf(values)] = np.nan
    return values


def _parse_one(text: str, mark: DecimalMark) -> float:
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if _NUMBER[mark].fullmatch(text):
        value = float(text.translate(_TO_PLAIN[mark]))
        return value if abs(value) < np.inf else np.nan
    return _INFINITE.get(text.lower(), np.nan)


def mark_shown(texts: Sequence[str]) -> DecimalMark | None:
    """The decimal mark, if just one makes numbers of all these texts."""
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    fitting = [
        mark
        for mark in marks
        if texts
        and not np.isnan(_parse_one(texts[0], mark))
        and not np.isnan(parse_with_mark(texts, mark)).any()
    ]
    return fitting[0] if len(fitting) == 1 else None
