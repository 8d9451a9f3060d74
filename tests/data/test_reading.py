import gzip
import json
import tracemalloc

import pytest

from interlook.data.inline import table_from_inline
from interlook.data.storage import dump_table, load_table
from interlook.limits import Limits
from schemas.data import Data
from tests.data import samples
from tests.data.samples import LIMITS, interim, read, recurrence, refusal, text

FORMATS = {
    "csv": lambda: text().encode(),
    "excel": samples.workbook,
    "xpt": samples.xpt,
    "dataset_json": samples.dataset_json,
    "dataset_ndjson": lambda: samples.dataset_json(lines=True),
    "json": lambda: json.dumps(samples.records(), indent=1).encode(),
    "json_lines": lambda: samples.json_lines(samples.records()),
}


@pytest.mark.parametrize("gzipped", [False, True])
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_values_and_hashes_of_inline_data(name, gzipped):
    content = FORMATS[name]()
    table, reading = read(gzip.compress(content) if gzipped else content)
    inline = table_from_inline(Data(rows=samples.records()), LIMITS)
    cohort = interim(load_table(dump_table(table)))

    assert (reading.format, reading.gzipped) == (name, gzipped)
    assert cohort.time.tolist() == [12.5, 1234.5, 30, 0]
    assert cohort.event.tolist() == [True, False, True, False]
    assert cohort.arms == ("Médicament", "None", "Placebo")
    assert (table.sha256, cohort.sha256) == (inline.sha256, interim(inline).sha256)
    assert [(column.type, column.missing) for column in table.describe()] == [
        *[("text", 0)] * 2,
        *[("number", 0)] * 2,
        ("date", 1),
    ]


def test_hashes_change_with_the_values_that_they_cover():
    clean, unused, used = (
        read(text().replace(*change))[0]
        for change in (("", ""), ("02-13", "02-14"), ("12.5", "13"))
    )
    assert len({clean.sha256, unused.sha256, used.sha256}) == 3
    assert interim(clean).sha256 == interim(unused).sha256 != interim(used).sha256


def test_the_hash_of_a_cohort_ignores_names_codings_and_rows_left_out():
    plain = interim({"time": [1, 2], "event": [1, 0]})
    adam = "PARAMCD,AVAL,CNSR\nOS,1.0,0\nPFS,9,0\nOS,2,3\n"
    assert interim(adam, where={"PARAMCD": "OS"}).sha256 == plain.sha256


def test_the_four_cdisc_files_are_one_table(shared):
    tables = [read(path.read_bytes())[0] for path in sorted((shared / "data/cdisc").iterdir())]
    assert [table.rows for table in tables] == [254] * 4
    assert len({table.sha256 for table in tables}) == 1
    assert {int(interim(table).event.sum()) for table in tables} == {152}


@pytest.mark.parametrize(
    ("name", "options", "subjects", "events"),
    [
        ("bcos", {}, 94, 56),
        ("diabetes", {}, 731, 731),
        ("mice", {"variables": {"left": "l", "right": "u"}}, 144, 62),
        ("hemophilia", {"variables": {"left": "L", "right": "R"}, "no_event_code": 0}, 544, 267),
    ],
)
def test_public_interval_files_load_as_they_are(shared, name, options, subjects, events):
    cohort = recurrence((shared / f"data/interval/{name}.csv").read_bytes(), **options)
    assert (len(cohort.state), cohort.state.sum()) == (subjects, events)


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (b"", "no_rows", "no rows"),
        (b"time,event\n", "no_rows", "no rows"),
        (b"[]", "no_rows", "no rows"),
        (b"%PDF-1.7", "unsupported_format", "PDF"),
        (b"**COMPRESSED** **COMPRESSED**", "unsupported_format", "CPORT"),
        (b"<html><table>", "unsupported_format", "HTML"),
        (bytes(range(256)) * 4, "unsupported_format", "known format"),
        (gzip.compress(text().encode())[:-9], "unreadable_file", "cut short"),
        (text().encode() * 200 + bytes(600), "unreadable_file", "zero bytes"),
    ],
    ids=range(9),
)
def test_what_is_no_table_is_refused_with_its_cause(content, code, cause):
    error = refusal(read, content)
    assert error.code == code
    assert cause in error.detail


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("limit", "size"), [("rows", 4), ("columns", 5)])
def test_every_format_stops_just_past_a_limit(name, limit, size):
    content = FORMATS[name]()
    error = refusal(read, content, Limits(**{f"max_{limit}": size - 1}))
    assert error.code == "limit_exceeded"
    assert f"INTERLOOK_MAX_{limit.upper()}" in error.detail
    assert read(content, Limits(max_rows=4, max_columns=5))[0].rows == 4


def test_a_gzip_bomb_is_refused_without_being_held():
    bomb = gzip.compress(b"1,0\n" * 250_000) * 40
    tracemalloc.start()
    error = refusal(read, bomb, Limits(max_unpacked_bytes=30_000_000))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert error.code == "too_large"
    assert peak < 2_000_000


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (text(), {"max_body_bytes": 50}),
        (samples.workbook(), {"max_unpacked_bytes": 5000}),
        (samples.json_lines({f"c{row}": 1} for row in range(100)), {"max_unpacked_bytes": 50_000}),
        ("a" + "," * 500 + "b\n" + "1\n" * 100, {"max_unpacked_bytes": 50_000}),
    ],
    ids=["body", "workbook", "sparse records", "short rows"],
)
def test_size_is_capped_as_sent_and_as_unpacked(content, limit):
    assert refusal(read, content, Limits(**limit)).code == "too_large"
