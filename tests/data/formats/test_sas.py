import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.data.samples import interim, read, refusal, xpt


@pytest.mark.parametrize("version", [5, 8])
def test_numbers_agree_to_the_bit_with_pyreadstat(version):
    rng = np.random.default_rng(1)
    values = [0, 1, -1, np.nan, *(rng.normal(size=500) * 10.0 ** rng.integers(-30, 30, 500))]
    content = xpt(pd.DataFrame({"x": values}), version)
    expected, _ = pyreadstat.read_xport(io.BytesIO(content))
    np.testing.assert_array_equal(read(content)[0].column(0).values, expected["x"])
    np.testing.assert_array_equal(read(content)[0].column(0).values, values)


def test_version_8_keeps_long_names_past_its_section_of_long_labels():
    frame = pd.DataFrame({"days_to_the_event": [3.0], "site": ["001"]})
    table, _ = read(xpt(frame, 8, column_labels=["A long label " * 9, "Site"]))
    assert table.names == ("days_to_the_event", "site")
    assert (table.rows, table.describe()[1].label) == (1, "Site")


@pytest.mark.parametrize("rows", [1, 9, 10, 11])
def test_padding_is_not_taken_for_rows(rows):
    assert read(xpt(pd.DataFrame({"x": np.arange(rows, dtype=float)})))[0].rows == rows


def test_dates_datetimes_and_unformatted_day_numbers():
    frame = pd.DataFrame({"STARTDT": [19725.0], "ADT": [19727.5 * 86_400], "CNSR": [0.0]})
    for formats in ({"STARTDT": "YYMMDD10.", "ADT": "DATETIME20."}, {"ADT": "E8601DT19."}):
        content = xpt(frame, variable_format=formats)
        assert interim(content).time.tolist() == [3]
        assert interim(content, cutoff="2014-01-03").time.tolist() == [2]


def test_special_missing_values_are_missing():
    content = xpt(pd.DataFrame({"x": [np.nan, 1.0]}))
    special = content[:-80] + b"A" + content[-79:]
    assert read(special)[0].describe()[0].missing == 1


def test_text_in_a_windows_code_page():
    content = xpt(pd.DataFrame({"arm": ["B?"], "time": [1.0], "event": [1.0]}))
    assert interim(content.replace(b"B?", b"B\xe9")).arms == ("Bé",)


@pytest.mark.parametrize("lost", [1, 80, 170])
def test_a_transport_file_that_was_cut_short_is_refused(lost):
    content = xpt(pd.DataFrame(np.ones((30, 7)), columns=list("abcdefg")))
    assert "cut short" in refusal(read, content[:-lost]).detail


def test_a_second_data_set_is_not_read_as_rows():
    content = xpt()
    assert "several data sets" in refusal(read, content + content[240:]).detail


def test_whas500_loads_as_it_is_but_not_in_part(shared):
    content = (shared / "data/whas500.sas7bdat").read_bytes()
    cohort = interim(content, variables={"time": "LENFOL", "event": "FSTAT", "arm": "AFB"})
    assert (cohort.arms, len(cohort.time), cohort.event.sum()) == (("0", "1"), 500, 215)
    assert refusal(read, content[:-8192]).code == "unreadable_file"
