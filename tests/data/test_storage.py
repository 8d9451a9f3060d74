import struct

import pytest

from interlook.data.storage import dump_table, load_table
from tests.data.samples import interim, places, read, refusal

# Written out by hand: users keep these, so every later version must go on reading it.
HEADER = (
    b'{"format_version":1,"engine_version":"0.1.0","names":["time","event"],"labels":null,'
    b'"kinds":["text","boolean"],"sizes":[8,7,16],"decimal":"comma","date_origin":null,'
    b'"notices":[{"code":"short_rows","message":"m"}]}'
)
VERSION_1 = b"".join(
    [
        b"INTERLOOK TABLE\n" + struct.pack("<Q", len(HEADER)) + HEADER,
        struct.pack("<2i", 2, 5) + b"1.234\x002" + struct.pack("<2d", 1, 0),
    ]
)


def test_format_version_1_is_read():
    table = load_table(VERSION_1)
    cohort = interim(table, pooled=True)
    assert (cohort.time.tolist(), cohort.event.tolist()) == ([1234, 2], [True, False])
    assert table.row_numbers.tolist() == [2, 5]
    assert [notice.code for notice in cohort.notices] == ["short_rows"]


def test_a_stored_table_still_places_errors_in_the_file():
    table, _ = read("Title\n\ntime;event\n1,5;1\n\n-2;0\n")
    stored = load_table(dump_table(table))
    assert (stored.sha256, stored.describe()) == (table.sha256, table.describe())
    assert places(refusal(interim, stored)) == [(6, "time")]


def test_a_newer_or_damaged_table_is_not_misread():
    newer = VERSION_1.replace(b'"format_version":1', b'"format_version":2')
    assert refusal(load_table, newer).code == "unsupported_version"
    with pytest.raises(ValueError, match="length"):
        load_table(VERSION_1[:-1])
