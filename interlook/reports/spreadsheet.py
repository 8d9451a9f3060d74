"""A report's main table as CSV."""

import csv
import io

from interlook.reports.document import Report
from schemas.base import Result

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def render_csv(report: Report, result: Result) -> str:
    """Each row carries the warnings' codes, so that they travel with the numbers."""
    warnings = " ".join(dict.fromkeys(warning.code for warning in result.warnings))
    names = list(dict.fromkeys(name for row in report.records for name in row))
    text = io.StringIO()
    # Quoted, text stays in one cell even where a spreadsheet splits on semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow([*names, "warnings"])
    writer.writerows(
        [*(_cell(row.get(name)) for name in names), warnings] for row in report.records
    )
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
