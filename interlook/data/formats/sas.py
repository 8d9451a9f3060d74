"""What SAS's two file formats share: a number is a date only by its display format."""

import re

import numpy as np

from interlook.arrays import FloatArray
from interlook.data.columns import NumberColumn
from interlook.data.dates import ORIGINS

_DATE = re.compile(
    r"DATE|(YYMMDD|MMDDYY|DDMMYY)[BCDNPS]?|(E|B|IS)8601DA|WORDDAT[EX]|WEEKDAT[EX]|MONYY|JULIAN"
    r"|NLDATE[LMSW]?|EURDF(DD|DE)"
)
_DATETIME = re.compile(r"DATETIME|DATEAMPM|DTDATE|MDYAMPM|(E|B|IS)8601D[NTXZ]|NLDATM[LMS]?|EURDFDT")
_SECONDS_PER_DAY = 86_400


def sas_numbers(values: FloatArray, display_format: str | None) -> NumberColumn:
    name = (display_format or "").upper().rstrip("0123456789. ")
    if _DATETIME.fullmatch(name):
        values = values / _SECONDS_PER_DAY
    elif not _DATE.fullmatch(name):
        return NumberColumn(values)
    return NumberColumn(np.floor(values) + ORIGINS["sas"], "date")
