"""A column's cells, trimmed and with each distinct value held once, so that it is parsed once."""

import hashlib
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from interlook.arrays import BoolArray, FloatArray, IntArray
from interlook.data.columns import SEPARATOR, Column, NumberColumn, column_texts, number_text
from interlook.data.numbers import AmbiguousDecimalError, DecimalEvidence, parse_numbers

MISSING = frozenset(
    spelling
    for word in ("", ".", "NA", "N/A", "#N/A", "<NA>", "NaN", "NaT", "NULL")
    for spelling in (word, word.lower(), word.upper())
) - {"nat", "NAT"}
# SAS's special missing values.
MISSING |= {f".{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ_"}

FLAGS = dict.fromkeys(("yes", "y", "true", "t"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "f"), 0.0
)

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_FORCED_TEXT = re.compile(r'(?<![^\0])="([^"\0]*)"(?![^\0])')
_NOT_A_QUANTITY = re.compile(r"\0(?:[+-]?0\d|\d{16})")


@dataclass(frozen=True)
class Labels:
    """`codes` indexes `levels`, which are in order of first appearance, and is -1 where missing."""

    codes: IntArray
    levels: list[str]

    @property
    def missing(self) -> BoolArray:
        return self.codes < 0

    def spread(self, by_level: FloatArray | Sequence[float]) -> FloatArray:
        """A value for each row from a value for each level, and NaN where missing."""
        return np.append(np.asarray(by_level, dtype=float), np.nan)[self.codes]

    def renamed(self, names: Sequence[str], missing: Collection[str] = ()) -> "Labels":
        merged = factorise(names, missing)
        return Labels(np.append(merged.codes, -1)[self.codes], merged.levels)

    def sorted_within(self, rows: IntArray | BoolArray) -> "Labels":
        """These rows alone, with the levels that they use sorted: by value, if all are numbers."""
        codes = self.codes[rows]
        used = np.flatnonzero(np.bincount(codes + 1, minlength=1)[1:]).tolist()
        used.sort(key=self.levels.__getitem__)
        if all(self.levels[code].lstrip("-")[:1].isdigit() for code in used):
            values = parse_numbers([self.levels[code] for code in used], "point")
            if not np.isnan(values).any():
                used = [used[position] for position in np.argsort(values, kind="stable")]
        recode = np.full(len(self.levels) + 1, -1)
        recode[used] = np.arange(len(used))
        return Labels(recode[codes], [self.levels[code] for code in used])


def tidy(text: str) -> str:
    """Remove the differences between texts that a person cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return _FORCED_TEXT.sub(r"\1", text) if '="' in text else text


def factorise(texts: Sequence[str], missing: Iterable[str] = ()) -> Labels:
    distinct = dict.fromkeys(texts)
    absent = [word for word in missing if word in distinct]
    if not absent and len(distinct) == len(texts):
        return Labels(np.arange(len(texts)), list(texts))
    for word in absent:
        del distinct[word]
    index = dict(zip(distinct, count())) | dict.fromkeys(absent, -1)
    return Labels(np.fromiter(map(index.__getitem__, texts), np.intp, len(texts)), list(distinct))


def labels_of(column: Column, rows: IntArray | None, missing: Iterable[str] = MISSING) -> Labels:
    """The cells of `rows`, or of every row, as typed."""
    if isinstance(column, NumberColumn):
        values = column.values if rows is None else column.values[rows]
        present = ~np.isnan(values)
        distinct, first, inverse = np.unique(
            values[present], return_index=True, return_inverse=True
        )
        order = np.argsort(first)
        codes = np.full(len(values), -1)
        codes[present] = np.argsort(order)[inverse]
        return Labels(codes, column_texts(column, distinct[order]))
    cells = tidy(column.packed.decode(errors="replace")).split(SEPARATOR)
    kept = cells if rows is None else map(cells.__getitem__, rows.tolist())
    return factorise(list(map(str.strip, kept)), missing)


def look_alikes(levels: Sequence[str]) -> list[list[str]]:
    """The groups of labels that differ only in letter case or spacing."""
    joined = "\0".join(levels)
    folded = "".join(unicodedata.normalize("NFKC", joined).casefold().split())
    if folded == joined or len(set(keys := folded.split("\0"))) >= len(levels):
        return []
    groups: dict[str, list[str]] = {}
    for key, level in zip(keys, levels, strict=True):
        groups.setdefault(key, []).append(level)
    return [group for group in groups.values() if len(group) > 1]


def quantities(levels: Sequence[str], evidence: DecimalEvidence) -> FloatArray | None:
    """The levels as numbers, unless any is text, has a leading zero or is too long to be exact."""
    if np.isnan(parse_numbers(levels[:1], "point")).any() and "," not in levels[0]:
        return None
    if _NOT_A_QUANTITY.search(SEPARATOR + SEPARATOR.join(levels)):
        return None
    values = parse_numbers(levels, evidence)
    return None if np.isnan(values).any() else values


def canonical(labels: Labels, evidence: DecimalEvidence) -> Labels:
    """Spell numbers and truth values one way, so that 1.0 in one format is the 1 of another."""
    if all(level.lower() in ("true", "false") for level in labels.levels):
        return labels.renamed([level.lower() for level in labels.levels])
    try:
        values = quantities(labels.levels, evidence)
    except AmbiguousDecimalError:
        return labels
    return labels if values is None else labels.renamed(list(map(number_text, values.tolist())))


def digest(values: FloatArray | Labels) -> bytes:
    if isinstance(values, Labels):
        levels = SEPARATOR.join(values.levels).encode()
        return hashlib.sha256(b"text" + values.codes.astype("<i4").tobytes() + levels).digest()
    # Adding zero makes -0.0 plain zero, and NaN has many bit patterns.
    numbers = np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8", copy=False)
    return hashlib.sha256(b"numbers" + numbers.tobytes()).digest()


def combined_digest(named: Iterable[tuple[str, bytes]]) -> str:
    whole = hashlib.sha256()
    for name, part in sorted(named):
        whole.update(name.encode(errors="replace") + b"\0" + part)
    return whole.hexdigest()
