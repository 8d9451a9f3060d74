"""Jobs, as workers see them: steps that are leased, run and stored once."""

import io
import json
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from interlook.analyses.base import Chunk, Inputs
from interlook.data.storage import load_table
from interlook.limits import Limits
from worker.store import Store, key

COMBINE = "combine"


class StepAbandonedError(Exception):
    """The job has ended or changed engine, or another worker has finished the step."""


@dataclass(frozen=True)
class Step:
    """A leased step. `name` is a chunk's index, or `COMBINE`."""

    lease: str
    job_id: str
    name: str
    kind: str
    request_id: str


def claim_step(store: Store) -> Step | None:
    """Lease the next step of the job whose turn it is, among those of this engine."""
    reply = store.change("claim", store.engine, secrets.token_hex(8), store.settings.lease_seconds)
    if reply is None:
        return None
    lease, kind, request_id = (part.decode() for part in reply)
    job_id, name, *_ = lease.split()
    return Step(lease, job_id, name, kind, request_id)


def renew_lease(store: Store, step: Step) -> bool:
    """False once the step is no longer wanted."""
    return bool(store.change("renew", step.lease, store.settings.lease_seconds))


def is_unfinished(store: Store, job_id: str) -> bool:
    return bool(store.redis.sismember(key("active"), job_id))


def read_input(store: Store, job_id: str) -> tuple[dict[str, Any], Inputs]:
    """The job's request, and what it reads, under the limits that it was accepted with."""
    text, table = store.redis.hmget(key("job", job_id, "input"), "json", "table")
    if text is None:
        raise StepAbandonedError
    stored = json.loads(text)
    limits = Limits.model_validate(stored["limits"])
    return stored["request"], Inputs(
        load_table(table) if table else None, stored["results"], limits
    )


def read_chunks(store: Store, job_id: str, chunks: int) -> Iterator[Chunk]:
    """One at a time, so that memory does not grow with their number."""
    for index in range(chunks):
        reads = store.redis.pipeline(transaction=False)
        reads.hget(key("job", job_id, "chunks"), index).hget(key("job", job_id), "engine")
        content, engine = reads.execute()
        if content is None or engine != store.engine.encode():
            raise StepAbandonedError
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            yield dict(arrays)


def dump_chunk(chunk: Chunk) -> bytes:
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, **chunk)
    return content.getvalue()


def store_chunk(store: Store, step: Step, chunks: int, content: bytes) -> bool:
    """False, like the next two, if the step was no longer wanted."""
    return bool(store.change("store_chunk", step.lease, chunks, content))


def store_result(store: Store, step: Step, result_json: str) -> bool:
    return bool(store.change("store_result", step.lease, result_json))


def fail_job(store: Store, step: Step, code: str, message: str) -> bool:
    return bool(store.change("fail", step.lease, code, message.encode(errors="replace")))
