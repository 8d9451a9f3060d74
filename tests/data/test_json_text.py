import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interlook.data.json_text import parse_json
from interlook.limits import Limits
from tests.data.samples import LIMITS, places, refusal

tricky = st.text('[]{}",\\a', max_size=6)
documents = st.recursive(
    tricky, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(tricky, inner, max_size=3)
)


def depth(value):
    if isinstance(value, str):
        return 0
    return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)


@given(documents)
def test_depth_is_exact_whatever_the_strings_hold(inner):
    document = [[inner]]
    body = json.dumps(document).encode()
    assert parse_json(body, Limits(max_json_depth=depth(document))) == document
    error = refusal(parse_json, body, Limits(max_json_depth=depth(document) - 1))
    assert error.code == "limit_exceeded"


@pytest.mark.parametrize("item", [b"0,", b"{},", b'"a",'])
def test_far_too_many_rows_are_refused_before_parsing(item):
    error = refusal(parse_json, b"[" + item * 200_000 + b"never parsed", Limits(max_rows=1000))
    assert "INTERLOOK_MAX_ROWS" in error.detail


@pytest.mark.parametrize(
    "body",
    [
        b'{"data": {"rows": [{"time": 1}, {"time": NaN}]}}',
        b'{"data": {"columns": {"time": [1, -Infinity]}}}',
    ],
)
def test_nan_in_inline_data_is_placed(body):
    assert places(refusal(parse_json, body, LIMITS)) == [(2, "time")]


def test_nan_elsewhere_names_its_member():
    assert refusal(parse_json, b'{"horizon": NaN}', LIMITS).problems[0].field == "horizon"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "not valid"),
        (b'{"secret": 1,\n}', "line "),
        (b'{"secret": "\\ud800"}', "surrogate"),
        (b'{"secret NaN": "\\ud800"}', "surrogate"),
        (b'{"secret": "\xff"}', "UTF-8"),
        (b'{"secret": 1e999}', "not valid"),
    ],
)
def test_bad_json_is_explained_and_not_echoed(body, cause):
    error = refusal(parse_json, body, LIMITS)
    assert error.code == "invalid_json"
    assert cause in error.detail
    assert "secret" not in error.detail
