"""The three analyses from Python, on synthetic data: python with_python.py [URL]"""

import json
import os
import sys
from pathlib import Path
from typing import Any

import httpx

EXAMPLES = Path(__file__).parents[1]
URL = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
KEY = os.environ.get("INTERLOOK_API_KEY")

client = httpx.Client(
    base_url=URL, headers={"Authorization": f"Bearer {KEY}"} if KEY else {}, timeout=120
)


def call(method: str, path: str, **options: Any) -> Any:
    response = client.request(method, path, **options)
    if response.is_error:
        sys.exit(response.json()["detail"])
    return response.json()


def request(file: str, spec: str) -> Any:
    dataset = call("POST", "/v1/datasets", content=(EXAMPLES / file).read_bytes())
    body = json.loads((EXAMPLES / "specs" / f"{spec}.json").read_text())
    return body | {"data": {"dataset_id": dataset["id"]}}


def show(result: Any, table: str, *names: str) -> None:
    for row in result[table]:
        print(*(row[name] for name in (*names, "estimate", "ci_lower", "ci_upper")), sep="\t")
    for warning in result["warnings"]:
        print("Warning:", warning["message"])


for name in ("interim", "recurrence"):
    result = call("POST", f"/v1/estimates/{name}", json=request(f"{name}.csv", name))
    show(result, "estimates", "arm", "label")

job = call("POST", "/v1/jobs/three-state-fit", json=request("three-state.csv", "three-state-fit"))
while job["status"] in ("queued", "running"):
    job = call("GET", f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=30"})
show(call("GET", f"/v1/jobs/{job['id']}/result"), "parameters", "transition", "name")
