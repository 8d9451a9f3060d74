import datetime
import io
import zipfile

import openpyxl
import pytest

from tests.data.samples import (
    HEADER,
    ROWS,
    interim,
    places,
    read,
    recurrence,
    refusal,
    text,
    workbook,
)

DATA = [HEADER, *ROWS]


def test_notes_are_passed_over_for_the_one_sheet_of_data():
    content = workbook(Notes=[["Read me"], ["Name", "Meaning"], ["time", "days"]], Data=DATA)
    table, reading = read(content)
    assert (reading.sheet, reading.sheets) == ("Data", ["Notes", "Data"])
    assert table.sha256 == read(text())[0].sha256


def test_a_choice_of_sheet_is_never_guessed():
    content = workbook(March=DATA[:3], June=DATA)
    error = refusal(read, content)
    assert (error.code, error.problems[0].field) == ("ambiguous_sheet", "sheet")
    assert [read(content, sheet=sheet)[0].rows for sheet in ("june", "1")] == [4, 2]
    assert "'March', 'June'" in refusal(read, content, sheet="May").detail


@pytest.mark.parametrize("fault", ["#DIV/0!", "=B5+1", "soon"])
def test_a_cell_with_no_usable_value_is_not_taken_for_no_event(fault):
    rows = [[], [None, "Title"], [None, "left", "right"], [None, 1, None], [None, 2, fault]]
    assert places(refusal(recurrence, workbook(Data=rows))) == [(5, "right")]


def test_dates_as_cells_text_and_day_numbers():
    rows = [
        ["start_date", "end_date", "event"],
        [datetime.datetime(2014, 1, 3, 9, 30), 41643, True],
        ["03JAN2014", 41652.75, "no"],
    ]
    assert interim(workbook(Data=rows)).time.tolist() == [2, 11]


def test_a_small_file_that_would_fill_the_memory_is_refused():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["ALL90000"] = "x"
    book.save(saved)
    assert refusal(read, saved.getvalue()).code == "unreadable_file"


def test_a_zip_archive_is_not_a_workbook():
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("trial.csv", text())
    assert "zip archive" in refusal(read, saved.getvalue()).detail


def test_the_child_ignores_packages_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "schemas").mkdir()
    (tmp_path / "schemas/__init__.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    assert read(workbook())[0].rows == 4
