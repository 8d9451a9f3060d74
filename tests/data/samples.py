"""A small synthetic trial in every format that can be written here, and ways to read it."""

import datetime
import io
import json
import tempfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from interlook.data.inline import table_from_inline
from interlook.data.interim import interim_cohort
from interlook.data.intervals import recurrence_cohort, three_state_cohort
from interlook.data.reading import read_table
from interlook.data.table import Table
from interlook.errors import InputError
from interlook.limits import Limits
from schemas.data import Data, InterimData, RecurrenceData, ThreeStateData
from schemas.datasets import ReadOptions

LIMITS = Limits()
HEADER = ["id", "arm", "time", "event", "entry"]
ROWS = [
    ["007", "Placebo", 12.5, 1, datetime.date(2014, 1, 3)],
    ["07", "Médicament", 1234.5, 0, datetime.date(2014, 2, 13)],
    ["7", "None", 30, 1, datetime.date(2014, 3, 1)],
    ["008", "Placebo", 0, 0, None],
]


def text(rows=(HEADER, *ROWS), delimiter=",", end="\n"):
    lines = (delimiter.join("" if cell is None else str(cell) for cell in row) for row in rows)
    return end.join(lines) + end


def records():
    return json.loads(
        json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS], default=str)
    )


def json_lines(items):
    return "".join(json.dumps(item) + "\n" for item in items).encode()


def dataset_json(lines=False, **changes):
    columns = [{"name": name, "label": name.title()} for name in HEADER]
    about = {"datasetJSONVersion": "1.1.0", "records": len(ROWS), "columns": columns} | changes
    rows = [list(record.values()) for record in records()]
    return json_lines([about, *rows] if lines else [about | {"rows": rows}])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Data": [HEADER, *ROWS]}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def xpt(frame=None, version=5, **options):
    frame = pd.DataFrame(ROWS, columns=HEADER) if frame is None else frame
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.xpt")
        pyreadstat.write_xport(frame, path, file_format_version=version, **options)
        return path.read_bytes()


def read(content, limits=LIMITS, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(content, ReadOptions(**options), limits)


def table(data):
    """From a file's content or a dict of columns."""
    if isinstance(data, dict):
        return table_from_inline(Data(columns=data), LIMITS)
    return data if isinstance(data, Table) else read(data)[0]


def interim(data, limits=LIMITS, **request):
    return interim_cohort(table(data), InterimData(**request), limits)


def recurrence(data, covariates=(), strata=(), limits=LIMITS, **request):
    return recurrence_cohort(table(data), RecurrenceData(**request), limits, covariates, strata)


def three_state(data, covariates=(), **request):
    return three_state_cohort(table(data), ThreeStateData(**request), LIMITS, covariates)


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value


def places(error):
    return [(problem.row, problem.column) for problem in error.problems]


def notices(cohort):
    return {notice.code: notice.message for notice in cohort.notices}
