import json
import logging
import sys

from worker.logs import JsonFormatter


def test_a_fault_is_logged_by_its_type_and_place_but_not_its_text():
    try:
        float("subject-1015")
    except ValueError:
        record = logging.LogRecord("any", logging.ERROR, "", 0, "Failed", (), sys.exc_info())
    line = JsonFormatter("api").format(record)
    entry = json.loads(line)
    assert entry["exception"] == "ValueError"
    assert entry["frames"][0].startswith(__file__)
    assert "subject-1015" not in line
