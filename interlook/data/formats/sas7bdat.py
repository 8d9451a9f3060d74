"""SAS data sets, through pyreadstat. Run it only in the child process."""

import io
from functools import partial

import numpy as np
import pyreadstat

from interlook.data.columns import Column, column_of
from interlook.data.formats.builder import Builder
from interlook.data.formats.encoding import known_encoding
from interlook.data.formats.sas import sas_numbers
from interlook.data.table import Table, require_size, unreadable
from interlook.limits import Limits
from schemas.datasets import Reading, ReadOptions

# Larger than other readers' batches, since each call walks the file from its start.
_BATCH_CELLS = 4_000_000


def read_sas7bdat(content: bytes, options: ReadOptions, limits: Limits) -> tuple[Table, Reading]:
    encoding = options.encoding and known_encoding(options.encoding)
    read = partial(
        pyreadstat.read_sas7bdat,
        output_format="dict",
        disable_datetime_conversion=True,
        encoding=encoding,
    )
    _, about = read(io.BytesIO(content), metadataonly=True)
    names, rows = about.column_names, about.number_rows or 0
    require_size(rows, len(names), limits)
    builder = Builder(limits)
    step = _BATCH_CELLS // (len(names) + 1)
    for offset in range(0, rows, step):
        cells, _ = read(io.BytesIO(content), row_offset=offset, row_limit=step)
        size = min(step, rows - offset)
        if any(len(cells[name]) != size for name in names):
            raise unreadable("The SAS data set holds fewer rows than it says: it is damaged.")
        columns: dict[str, Column] = {
            name: column_of(list(cells[name]))
            if about.readstat_variable_types[name] == "string"
            else sas_numbers(np.array(cells[name], float), about.original_variable_types[name])
            for name in names
        }
        builder.add(dict(enumerate(columns.values())), range(offset + 1, offset + size + 1))
    built, row_numbers = builder.finish()
    table = Table(
        names=tuple(str(name or "") for name in names),
        column=list(built.values()).__getitem__,
        row_numbers=row_numbers,
        labels=tuple(about.column_labels),
        date_origin="sas",
    )
    found = about.file_encoding and about.file_encoding.lower()
    return table, Reading(format="sas7bdat", encoding=encoding or found)
