"""A file's bytes to a table."""

import csv
import io

from interlook.data.inline import table_from_columns
from interlook.data.table import Table
from interlook.limits import Limits
from schemas.datasets import Reading, ReadOptions


def read_table(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Table, Reading]:
    if content.startswith(b"HEADER RECORD"):
        import pyreadstat

        columns, _ = pyreadstat.read_xport(io.BytesIO(content), output_format="dict")
        lists = {name: list(values) for name, values in columns.items()}
        return table_from_columns(lists, limits), Reading(format="xpt")
    header, *rows = csv.reader(io.StringIO(content.decode(options.encoding or "utf-8-sig")))
    cells = dict(zip(header, zip(*rows, strict=True), strict=True))
    return table_from_columns(cells, limits), Reading(format="csv")
