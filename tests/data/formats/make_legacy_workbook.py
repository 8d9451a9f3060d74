"""Writes legacy.xls.gz beside this file. It needs xlwt, which the tests themselves do not."""

import datetime
import gzip
import io
from pathlib import Path

import xlwt

from tests.data.samples import HEADER, ROWS

book = xlwt.Workbook()
data, errors = book.add_sheet("Data"), book.add_sheet("Errors")
as_date = xlwt.easyxf(num_format_str="DD/MM/YYYY")
for number, row in enumerate([HEADER, *ROWS]):
    for column, cell in enumerate(row):
        data.write(number, column, cell, *[as_date] * isinstance(cell, datetime.date))

for column, name in enumerate(["arm", "left", "right"], 1):
    errors.write(1, column, name)
errors.write_merge(2, 6, 1, 1, "Placebo")
for number in range(2, 7):
    errors.write(number, 2, number)
errors.row(3).set_cell_error(3, "#DIV/0!")
errors.row(4).set_cell_error(3, "#N/A!")
errors.write(5, 3, xlwt.Formula("1/0"))
saved = io.BytesIO()
book.save(saved)

# xlwt saves an empty text as every formula's result. Excel would save the error.
empty_text, division_by_zero = b"\x03\0\0\0\0\0\xff\xff", b"\x02\0\x07\0\0\0\xff\xff"
assert saved.getvalue().count(empty_text) == 1
content = saved.getvalue().replace(empty_text, division_by_zero)
Path(__file__).with_name("legacy.xls.gz").write_bytes(gzip.compress(content, mtime=0))
