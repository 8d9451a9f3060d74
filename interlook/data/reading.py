"""A file's bytes to a table. The format is told by content, never by name."""

import gzip
import io
import re
import zlib
from dataclasses import replace

from interlook.data.cells import labels_of
from interlook.data.columns import TextColumn
from interlook.data.formats.builder import no_rows
from interlook.data.formats.child import read_in_child
from interlook.data.formats.delimited import read_delimited
from interlook.data.formats.encoding import decode_file
from interlook.data.formats.json_files import looks_like_json, read_json
from interlook.data.formats.xpt import HEADER, read_xpt
from interlook.data.numbers import mark_shown
from interlook.data.table import Table, require_unpacked, unreadable
from interlook.errors import InputError
from interlook.limits import Limits
from schemas.datasets import DecimalMark, Reading, ReadOptions

_GZIP = b"\x1f\x8b"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_NOT_READ = {
    "a SAS CPORT file, which only SAS can open (use the XPORT engine)": rb"\*\*COMPRESSED\*\*",
    "an R data file": rb"RD[AX][23]\n|X\n\0\0\0",
    "an SPSS file": rb"\$FL[23]",
    "a Stata file": rb"<stata_dta>",
    "a Parquet or Arrow file": rb"PAR1\x15|ARROW1\0",
    "a PDF": rb"%PDF-",
    "an archive other than one layer of gzip": rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc|\x28\xb5\x2f",
    "HTML or XML": rb"(?:\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)",
}
_FORMATS = "Send CSV, Excel, SAS XPT or sas7bdat, Dataset-JSON, JSON records or JSON Lines."
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_FENCE = re.compile(rb"\s*```[a-z]*(?=[\r\n])")
_SAMPLE_BYTES = 1 << 15


def read_table(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Table, Reading]:
    if len(content) > limits.max_body_bytes:
        raise InputError(
            "too_large",
            f"The file is larger than {limits.max_body_bytes:,} bytes (the setting "
            "INTERLOOK_MAX_BODY_BYTES). It may be sent gzipped.",
        )
    gzipped = content.startswith(_GZIP)
    table, reading = _read(_gunzip(content, limits) if gzipped else content, options, limits)
    mark = options.decimal_mark or _decimal_mark(table)
    found = {
        "gzipped": gzipped,
        "decimal_mark": mark,
        "warnings": [*reading.warnings, *table.notices],
    }
    decimal = mark or table.decimal
    if mark == "comma" and not options.decimal_mark and reading.delimiter in (None, "comma"):
        # Here a cell like 1,2 may be a list, and must not turn another column's 1.234 into 1234.
        decimal = "unknown"
    if mark == "point" and not options.decimal_mark and reading.delimiter == "semicolon":
        # Here a cell like 1.2 may be an ID, and must not turn another column's 1,234 into 1234.
        decimal = "point_likely"
    return replace(table, decimal=decimal), reading.model_copy(update=found)


def _gunzip(content: bytes, limits: Limits) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            # Seeking keeps nothing, so a file that unpacks without end costs no memory.
            size = stream.seek(limits.max_unpacked_bytes + 1)
            require_unpacked(size, limits)
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error):
        raise unreadable("The gzip file is damaged or was cut short.") from None


def _read(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Table, Reading]:
    if content.startswith(HEADER + b"LIB"):
        return read_xpt(content, options, limits)
    if content.startswith(_SAS7BDAT):
        return read_in_child("sas7bdat", content, options, limits)
    if content.startswith(_WORKBOOKS):
        return read_in_child("excel", content, options, limits)
    for description, signature in _NOT_READ.items():
        if re.match(signature, content[:200]):
            raise InputError("unsupported_format", f"This is {description}. {_FORMATS}")

    decoded = decode_file(content, options.encoding)
    text = _unwrapped(decoded.utf8)
    if looks_like_json(text):
        table, reading = read_json(text, limits)
    else:
        table, reading = read_delimited(text, options, limits)
    found = {"encoding": decoded.encoding, "warnings": list(decoded.warnings)}
    return table, reading.model_copy(update=found)


def _unwrapped(text: bytes) -> bytes:
    """Without DOS's end mark or a Markdown fence, and with its lines numbered as they were."""
    start = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(start)) > len(start) / 20:
        raise InputError("unsupported_format", f"The file is not in a known format. {_FORMATS}")
    if bytes(512) in text:
        raise unreadable("The file is damaged: part of it is overwritten with zero bytes.")
    text = text.removesuffix(b"\x1a")
    if fence := _FENCE.match(start):
        text = (start[: start.index(b"`")] + text[fence.end() :]).rstrip().removesuffix(b"```")
    if not text or text.isspace():
        raise no_rows()
    return text


def _decimal_mark(table: Table) -> DecimalMark | None:
    """The mark that the first cells show, unless columns disagree: then each is judged alone."""
    shown = set()
    for column in map(table.column, range(len(table.names))):
        if isinstance(column, TextColumn):
            start = column.packed[:_SAMPLE_BYTES]
            if len(start) < len(column.packed):
                start = start.rpartition(b"\0")[0]
            if b"." in start or b"," in start:
                shown.add(mark_shown(labels_of(TextColumn(start), None).levels))
    shown.discard(None)
    return shown.pop() if len(shown) == 1 else None
