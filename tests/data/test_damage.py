"""Whatever comes in, the answer is a valid cohort or an InputError."""

import gzip
import io
import json
import zipfile

import numpy as np
import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interlook.data.storage import dump_table, load_table
from interlook.errors import InputError
from tests.data import samples
from tests.data.samples import interim, read, recurrence, three_state

FILES = {
    "csv": samples.text().encode(),
    "european": samples.text(delimiter=";").replace(".", ",").encode("cp1252"),
    "utf-16": samples.text(delimiter="\t").encode("utf-16"),
    "gzip": gzip.compress(samples.text().encode(), mtime=0),
    "xpt 5": samples.xpt(),
    "xpt 8": samples.xpt(version=8),
    "json": json.dumps(samples.records()).encode(),
    "json lines": samples.json_lines(samples.records()),
    "dataset-json": samples.dataset_json(),
    "dataset-ndjson": samples.dataset_json(lines=True),
}
PIECES = [b"", b"\0", b"\xff", b'"', b",", b"\n", b"[", b"}", b"9" * 30, b"NaN", b"\\ud800", b"-"]

CELLS = st.sampled_from(
    [
        *(0, 1, 2, 3, 2.5, -1, 1e308, 5e-324, 41642, 10**30, True, False, None, [], {"a": 1}),
        *("", "NA", "Inf", "-Inf", "1,234", "1,5", "yes", "a", "A", "\0", "١", "2020", "2020-01"),
        *("2020-01-01", "2020-01-03", "01/02/2020", "13/01/2020", "9999-12-31"),
    ]
)
START, LATER = ["2020-01-01"] * 3, ["2020-01-02", "2020-01-03", "2020-01-04"]
COMMON = {"id": [1, 2, 3], "arm": ["a", "b", "a"], "x": [1, 2, 2], "start_date": START}
VISITS = {"time": [1, 2, 3], "date": LATER, "finding": [0, 1, 0], "state": [0, 1, 2]}
SPANS = {"left": [0, 1, 2], "right": [1, 2, None], "state": [1, 2, 0], "early": [1, 0, 0]}
TIMES = {"time": [2, 3, 4], "event": [1, 0, 1], "follow_up": [5, 5, 5], "end_date": LATER}


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(content) + 1)
        piece = PIECES[rng.integers(len(PIECES))] if rng.random() < 0.5 else rng.bytes(1)
        lost = rng.choice([len(piece), 0, 7, len(content)], p=[0.7, 0.1, 0.1, 0.1])
        content[at : at + lost] = piece
    return bytes(content)


def attempt(function, *arguments, **options):
    """None for a refusal, which must itself be fit to send."""
    try:
        return function(*arguments, **options)
    except InputError as error:
        assert orjson.dumps([error.detail, error.problems])  # noqa: PT017
        return None


def upload_and_analyse(content):
    table, reading = read(content)
    stored = load_table(dump_table(table))
    assert all(part.model_dump_json() for part in (reading, *table.describe()))
    assert stored.sha256 == table.sha256
    return interim(stored)


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(name):
    rng = np.random.default_rng(1)
    cohorts = [attempt(upload_and_analyse, damaged(FILES[name], rng)) for _ in range(200)]
    assert None in cohorts
    assert all((cohort.time >= 0).all() for cohort in filter(None, cohorts))


def test_damaged_workbooks():
    rng = np.random.default_rng(1)
    whole = samples.workbook()
    files = [damaged(whole, rng), b"\xd0\xcf\x11\xe0" + rng.bytes(2000)]
    for part in ("sheet1.xml", "sheet1.xml", "workbook.xml", "sharedStrings.xml"):
        saved = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(saved, "w") as new:
            for name in old.namelist():
                new.writestr(
                    name, damaged(old.read(name), rng) if name.endswith(part) else old.read(name)
                )
        files.append(saved.getvalue())
    assert None in [attempt(upload_and_analyse, content) for content in files]


def test_damaged_sas_data_sets(shared):
    rng = np.random.default_rng(1)
    whole = (shared / "data/whas500.sas7bdat").read_bytes()
    files = [damaged(whole[:end], rng) + whole[end:] for end in (300, 1300, 5000, 9000, 9200)]
    assert None in [attempt(read, content) for content in files]


@st.composite
def spoiled(draw, layout):
    columns = {name: list(cells) for name, cells in (COMMON | layout).items()}
    for name in draw(st.lists(st.sampled_from(list(columns)), max_size=3, unique=True)):
        match draw(st.integers(0, 4)):
            case 0:
                del columns[name]
            case 1:
                columns[name] = [draw(CELLS)] * 3
            case row:
                columns[name][row - 2] = draw(CELLS)
    options = {
        "cutoff": st.sampled_from(["2019-01-01", "2020-01-02", "2021-01-01"]),
        "missing_codes": st.sampled_from([[1], ["a", True]]),
        "where": st.sampled_from([{"x": 2}, {"arm": "a"}]),
    }
    return columns, draw(st.fixed_dictionaries({}, optional=options))


@settings(max_examples=300)
@given(spoiled(TIMES | {"randomisation_date": START}))
def test_an_interim_cohort_is_valid_or_refused(case):
    if cohort := attempt(interim, case[0], **case[1]):
        assert np.isfinite(cohort.time).all()
        assert (cohort.time >= 0).all()
        assert set(cohort.arm) == set(range(len(cohort.arms)))
        assert cohort.follow_up is None or (cohort.time <= cohort.follow_up).all()


@settings(max_examples=400)
@given(spoiled(VISITS) | spoiled(SPANS), st.sampled_from([recurrence, three_state]))
def test_an_interval_cohort_is_valid_or_refused(case, build):
    if cohort := attempt(build, case[0], ["x"], **case[1]):
        assert ((cohort.left >= 0) & (cohort.left <= cohort.right)).all()
        assert ((cohort.state == 0) == np.isinf(cohort.right)).all()
        assert set(cohort.arm) == set(range(len(cohort.arms)))
        assert len(cohort.covariates["x"].values) == len(cohort.left)
