"""SAS transport files, versions 5 and 8: 80-byte header cards, then fixed-width records.

Read here because pyreadstat returns the first rows of a file that was cut short, with no error.
"""

import struct
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from interlook.arrays import FloatArray
from interlook.data.columns import Column, TextColumn
from interlook.data.formats.builder import no_rows
from interlook.data.formats.encoding import decode
from interlook.data.formats.sas import sas_numbers
from interlook.data.table import Table, require_size, require_within, unreadable
from interlook.errors import InputError
from interlook.limits import Limits
from schemas.datasets import Reading, ReadOptions

Bytes = NDArray[np.uint8]

HEADER = b"HEADER RECORD*******"
_CARD = 80
_MEMBER_CARD, _COUNT_CARD, _FIRST_VARIABLE = 3 * _CARD, 7 * _CARD, 8 * _CARD
# Type, width, name, label, display format and, in version 8, the long name.
_VARIABLE = struct.Struct(">H2xH2x8s40s8s24x32s")
_MISSING_MARKS = np.frombuffer(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ", dtype=np.uint8)
_BLANK = b" \0"


@dataclass(frozen=True)
class _Variable:
    numeric: bool
    width: int
    name: bytes
    label: bytes
    display_format: str


def read_xpt(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Table, Reading]:
    variables, start = _read_header(content, limits)
    records = _records(content, start, sum(variable.width for variable in variables))
    require_size(len(records), len(variables), limits)
    edges = np.cumsum([0, *(variable.width for variable in variables)])
    cells = [records[:, left:right] for left, right in pairwise(edges)]

    # All the text is decoded as one, so that it gets one encoding.
    pairs = list(zip(variables, cells, strict=True))
    texts = [variable.name for variable in variables] + [variable.label for variable in variables]
    texts += [_packed(block) for variable, block in pairs if not variable.numeric]
    decoded = decode(b"\x1e".join(text.replace(b"\x1e", b" ") for text in texts), options.encoding)
    parts = decoded.utf8.split(b"\x1e")
    if len(parts) != len(texts):
        raise unreadable(f"A transport file cannot be in {decoded.encoding}.")
    size = len(variables)
    packed = iter(parts[2 * size :])
    columns: list[Column] = [
        sas_numbers(_from_ibm(block), variable.display_format)
        if variable.numeric
        else TextColumn(next(packed))
        for variable, block in pairs
    ]
    table = Table(
        names=tuple(name.decode() for name in parts[:size]),
        column=columns.__getitem__,
        row_numbers=np.arange(1, len(records) + 1),
        labels=tuple(label.decode() or None for label in parts[size : 2 * size]),
        date_origin="sas",
    )
    return table, Reading(format="xpt", encoding=decoded.encoding, warnings=list(decoded.warnings))


def _damaged(cause: str) -> InputError:
    return unreadable(f"The SAS transport file is damaged: {cause}.")


def _read_header(content: bytes, limits: Limits) -> tuple[list[_Variable], int]:
    """The variables, and where the records start."""
    stride = content[_MEMBER_CARD + 74 : _MEMBER_CARD + 78]
    count = content[_COUNT_CARD + 48 : _COUNT_CARD + 58].strip()
    if stride not in (b"0140", b"0136") or not count.isdigit() or not int(count):
        raise _damaged("its header does not describe the variables")
    require_within("columns", int(count), limits)
    end = _FIRST_VARIABLE + int(stride) * int(count)
    observations = content.find(HEADER + b"OBS", end)
    if observations < 0 or observations % _CARD:
        raise _damaged("the start of its records is missing")
    version_8 = content.startswith(HEADER + b"LIBV8")
    variables = []
    for offset in range(_FIRST_VARIABLE, end, int(stride)):
        kind, width, name, label, display_format, long_name = _VARIABLE.unpack_from(content, offset)
        if not ((kind == 1 and 2 <= width <= 8) or (kind == 2 and width)):
            raise _damaged("a variable has an impossible type or length")
        name = (long_name.strip(_BLANK) if version_8 else b"") or name.strip(_BLANK)
        display_format = display_format.strip(_BLANK).decode("latin-1")
        variables.append(_Variable(kind == 1, width, name, label.strip(_BLANK), display_format))
    return variables, observations + _CARD


def _records(content: bytes, start: int, width: int) -> Bytes:
    if content.find(HEADER + b"MEMB", start) >= 0:
        raise unreadable("The SAS transport file holds several data sets. Export the one to use.")
    rows, spare = divmod(max(0, len(content) - start), width)
    if len(content) % _CARD or spare >= _CARD or content[len(content) - spare :].strip(_BLANK):
        raise _damaged("it ends in the middle of a record, so it was cut short or altered")
    # The last card is filled with blanks, which can be as long as several short records.
    while rows and spare + width < _CARD and not content[-spare - width :].strip(b" "):
        rows, spare = rows - 1, spare + width
    if not rows:
        raise no_rows()
    return np.frombuffer(content, np.uint8, rows * width, start).reshape(rows, width)


def _from_ibm(block: Bytes) -> FloatArray:
    """A sign, a 7-bit power of 16 and a 56-bit fraction, perhaps without its last bytes."""
    padded = np.zeros((len(block), 8), dtype=np.uint8)
    padded[:, 1 : block.shape[1]] = block[:, 1:]
    fraction, first = padded.view(">i8")[:, 0], block[:, 0]
    values = np.ldexp(fraction.astype(float), 4 * ((first & 0x7F).astype(np.int32) - 64) - 56)
    values[first >= 0x80] *= -1
    values[(fraction == 0) & np.isin(first, _MISSING_MARKS)] = np.nan
    return np.asarray(values, dtype=float)


def _packed(block: Bytes) -> bytes:
    spaced = np.ascontiguousarray(np.where(block == 0, np.uint8(ord(" ")), block))
    return b"\0".join(np.strings.strip(spaced.view(f"S{block.shape[1]}")[:, 0]).tolist())
