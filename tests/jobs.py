"""Requests for the tests of the service, and what they give when nothing disturbs them."""

import json
from functools import cache

from interlook.analyses.base import Inputs
from interlook.analyses.registry import ANALYSES
from interlook.data.inline import table_from_inline

SIMULATION = "interim-simulation"
BOOTSTRAP = "interim-bootstrap"

TRIAL = {
    "id": [f"subject-{number}" for number in range(8)],
    "arm": ["A", "A", "A", "A", "B", "B", "B", "B"],
    "time": [2, 4, 6, 12, 3, 5, 11, 12],
    "event": [1, 0, 1, 0, 1, 0, 0, 0],
}
TRIAL_CSV = "".join(
    ",".join(map(str, row)) + "\n" for row in [TRIAL, *zip(*TRIAL.values(), strict=True)]
).encode()
ESTIMATE = {"data": {"columns": TRIAL}, "horizon": 10, "methods": ["km"]}
TINY_JOB = {**ESTIMATE, "replicates": 200, "seed": 1}


def on_dataset(request, dataset_id):
    return {**request, "data": {"dataset_id": dataset_id}}


def simulation(chunks, replicates=2_000, seed=1):
    """A job with a chunk for each scenario. At 2,000 replicates a chunk takes about 50 ms."""
    scenario = ANALYSES[SIMULATION].example["scenarios"][0]
    scenarios = [scenario] * chunks
    return {"replicates": replicates, "seed": seed, "methods": ["km"], "scenarios": scenarios}


# Thousands of chunks of about a second: it is always cancelled, and never seen to end.
ENDLESS_JOB = simulation(200, replicates=1_000_000)


def undisturbed(kind, body):
    """The result of running the analysis in this process."""
    return json.loads(_run(kind, json.dumps(body)))


@cache
def _run(kind, body):
    request = ANALYSES[kind].request_type.model_validate(json.loads(body))
    data, limits = getattr(request, "data", None), Inputs().limits
    inputs = Inputs(data and table_from_inline(data, limits))
    return ANALYSES[kind].run(request, inputs).model_dump_json()
