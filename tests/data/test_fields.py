"""Values as people type them."""

import numpy as np
import pytest

from tests.data.samples import interim, notices, places, read, recurrence, refusal


def durations(starts, ends, **request):
    columns = {"start_date": starts, "end_date": ends, "event": [1] * len(starts)}
    return interim(columns, **request)


@pytest.mark.parametrize(
    "flags",
    [["yes", "No"], ["Y", "n"], ["TRUE", "FALSE"], ["1.0", "0.0"], [True, False], [1.0, "0"]],
)
def test_event_flags(flags):
    assert interim({"time": [1, 2], "event": flags}).event.tolist() == [True, False]


@pytest.mark.parametrize("missing", ["", " ", "NA", "n/a", "NaN", ".", ".A", "NULL", None, np.nan])
def test_missing_ends(missing):
    cohort = recurrence({"left": [missing, 3], "right": [2, missing]})
    assert (cohort.left.tolist(), cohort.right.tolist()) == ([0, 3], [2, np.inf])


@pytest.mark.parametrize("endless", ["Inf", "+inf", "Infinity", "∞", np.inf])
def test_no_event_as_infinity(endless):
    assert recurrence({"left": ["-Inf", 3], "right": [2, endless]}).state.tolist() == [1, 0]


@pytest.mark.parametrize("bad", ["1e999", "1_0", "0x10", "12 days", "1,2,3", True, [1], 10**400])
def test_near_numbers_are_refused(bad):
    assert places(refusal(recurrence, {"left": [0, 0], "right": [2, bad]})) == [(2, "right")]


def test_declared_missing_codes_and_real_labels():
    data = {"left": [0, 0], "right": [1, 2], "age": [-99, 60], "region": ["NA", "EU"]}
    cohort = recurrence(data, ["age", "region"], missing_codes=[-99], not_missing=["NA"])
    np.testing.assert_array_equal(cohort.covariates["age"].values, [np.nan, 60])
    assert cohort.covariates["region"].levels == ("EU", "NA")


@pytest.mark.parametrize(
    "ids", [["007", "07", "7"], ["1.1", "1.10", "1.100"], [2**53, 2**53 + 1, 2**53 + 2]]
)
def test_distinct_ids_stay_distinct(ids):
    assert len(interim({"id": ids, "time": [1, 2, 3], "event": [1, 1, 1]}).time) == 3


def test_numbers_as_labels_have_one_spelling_and_their_own_order():
    typed = interim("id;arm;time;event\n1,0;10,0;1;1\n2,0;2,50;2;0\n3,0;10;3;0\n")
    plain = interim({"id": [1, 2, 3], "arm": [10, 2.5, 10], "time": [1, 2, 3], "event": [1, 0, 0]})
    assert typed.arms == plain.arms == ("2.5", "10")
    assert typed.sha256 == plain.sha256


@pytest.mark.parametrize(
    "date",
    [
        *("2014-01-03", "2014/1/3", "20140103", 20140103, "2014-01-03T23:59:59+01:00"),
        *("03JAN2014", "03jan14", "3-Jan-2014", "3 January 2014", "Jan 3, 2014"),
        *("03JAN2014:08:30:00", "2014-01-03 8:30 PM", 41642),
    ],
)
def test_forms_of_a_date(date):
    assert durations([date], ["2014-01-12"]).time.tolist() == [10]


@pytest.mark.parametrize(("origin", "number"), [("sas", 19726), ("unix", 16073), ("excel", 41642)])
def test_declared_day_numbers(origin, number):
    cohort = durations([number], ["2014-01-12"], date_origin=origin)
    assert cohort.time.tolist() == [10]
    assert "date_origin_inferred" not in notices(cohort)


def test_day_numbers_that_fit_two_origins_are_not_guessed():
    assert "date_origin" in refusal(durations, [19726], ["2014-01-12"]).detail
    assert "excel" in notices(durations([41642], ["2014-01-12"]))["date_origin_inferred"]


def test_one_date_decides_the_order_for_its_column():
    ends = ["2014-03-01"] * 2
    assert durations(["01/02/2014", "13/02/2014"], ends).time.tolist() == [29, 17]
    assert durations(["01/02/2014", "2/13/2014"], ends).time.tolist() == [59, 17]
    mixed = refusal(durations, ["13/02/2014", "14/02/2014", "02/13/2014"], [*ends, "2014-03-01"])
    assert places(mixed) == [(3, "start_date")]


def test_a_row_that_where_leaves_out_still_decides_the_order():
    content = "start_date,end_date,event\n01.02.2014,2014-03-01,1\n13.02.2014,2014-03-01,0\n"
    assert interim(content, where={"event": 1}).time.tolist() == [29]


def test_an_order_is_never_guessed():
    starts, ends = ["01/01/2014", "01/02/2014"], ["2014-03-01"] * 2
    error = refusal(durations, starts, ends)
    assert (error.code, places(error)) == ("ambiguous_date_order", [(2, "start_date")])
    assert "date_order" in error.detail
    assert durations(starts, ends, date_order="day_first").time.tolist() == [60, 29]
    assert durations(starts, ends, date_order="month_first").time.tolist() == [60, 59]


def test_dates_that_a_spreadsheet_half_converted_are_doubted():
    cohort = durations(["2014-01-02", "13/02/2014"], ["2014-03-01"] * 2)
    assert "mixed_date_forms" in notices(cohort)


@pytest.mark.parametrize(
    "partial", ["2014-01", "2014", "JAN2014", "UNJAN2014", "UN-UNK-2014", "2014-01-UN", "01/2014"]
)
def test_partial_dates_are_refused_by_row(partial):
    error = refusal(durations, ["2014-01-03", partial], ["2014-03-01"] * 2)
    assert places(error) == [(2, "start_date")]
    assert "partial" in error.detail
    assert "partial" in refusal(durations, [partial], ["2014-03-01"]).detail


def test_an_impossible_date_is_refused():
    assert "not a date" in refusal(durations, ["2014-02-30"], ["2014-03-01"]).detail


def test_the_upload_says_what_each_column_became():
    table, _ = read("a,b,c,d,e,f\n001,Y,13/01/2014,01/02/2014,1.5,\n002,N,NA,01/03/2014,.,\n")
    columns = table.describe()
    assert [(column.type, column.missing) for column in columns] == [
        *[("text", 0), ("boolean", 0), ("date", 1)],
        *[("date", 0), ("number", 1), ("empty", 2)],
    ]
    assert "leading zeros" in columns[0].note
    assert "day first" in columns[2].note
    assert "date_order" in columns[3].note
