"""The error cells of a legacy .xls workbook, which calamine gives as empty.

The workbook is a stream of records inside a compound file: a small file system in which a table
chains each sector to the next.
"""

import struct
from collections.abc import Iterator, Sequence

_BEGIN, _END, _SHEET, _FORMULA, _BOOLEAN_OR_ERROR = 0x0809, 0x000A, 0x0085, 0x0006, 0x0205
_NOT_AVAILABLE = 0x2A
_ENTRY = struct.Struct("<64sH50xII4x")
_SHORT_STREAM, _SHORT_SECTOR = 4096, 64


def error_cells(content: bytes, sheet: int) -> Iterator[tuple[int, int, str]]:
    """The row from 1, column from 0 and text of each error in the sheet at this position."""
    stream = _workbook_stream(content)
    starts = [body[:4] for kind, body in _records(stream, 0) if kind == _SHEET]
    for kind, body in _records(stream, int.from_bytes(starts[sheet], "little")):
        if kind == _BOOLEAN_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        yield row + 1, column, "#N/A" if code == _NOT_AVAILABLE else "#ERROR"


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that starts at `position`. A chart is a part within its sheet."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, position)
        position += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        yield kind, stream[position - size : position]


def _workbook_stream(content: bytes) -> bytes:
    size = 1 << content[30]
    sectors = _split(content[size:], size)
    directory, short_table, more = struct.unpack_from("<I8xI4xI", content, 48)
    places = _integers(content[76:512])
    while more < len(sectors) and len(places) < len(sectors):
        *found, more = _integers(sectors[more])
        places += found
    table = _integers(b"".join(sectors[place] for place in places if place < len(sectors)))
    entries = list(_ENTRY.iter_unpack(_chain(sectors, table, directory)))
    streams = {
        name[: max(used - 2, 0)].decode("utf-16-le", "replace").lower(): (first, length)
        for name, used, first, length in reversed(entries)
    }
    first, length = streams.get("workbook") or streams["book"]
    if length < _SHORT_STREAM:
        short_sectors = _split(_chain(sectors, table, entries[0][2]), _SHORT_SECTOR)
        return _chain(short_sectors, _integers(_chain(sectors, table, short_table)), first)
    return _chain(sectors, table, first)


def _chain(sectors: Sequence[bytes], table: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector < len(sectors) and len(parts) < len(sectors):
        parts.append(sectors[sector])
        sector = table[sector]
    return b"".join(parts)


def _split(content: bytes, size: int) -> list[bytes]:
    return [content[start : start + size] for start in range(0, len(content), size)]


def _integers(content: bytes) -> list[int]:
    return list(struct.unpack(f"<{len(content) // 4}I", content))
