"""Jobs, as their owners see them: submitted, read, listed and cancelled."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from interlook.analyses.base import Inputs, Plan
from interlook.data.storage import dump_table
from interlook.errors import InputError
from schemas.jobs import Job
from worker.store import NotFoundError, Record, Store, as_record, is_id, key, moment


@dataclass(frozen=True)
class Idempotency:
    """Digests of an `Idempotency-Key` and of what was sent with it. Both are empty without one."""

    key: str = ""
    body: str = ""

    @classmethod
    def of(cls, header: str, kind: str, body: bytes) -> "Idempotency":
        sent = hashlib.sha256(kind.encode() + b"\n")
        sent.update(body)
        return cls(hashlib.sha256(header.encode()).hexdigest(), sent.hexdigest())

    def require_same_body(self, record: Record) -> None:
        if record["body_sha256"] != self.body:
            raise InputError(
                "idempotency_conflict", "This Idempotency-Key was used with a different request."
            )


@dataclass(frozen=True)
class Submission:
    """`request` is the document as it was sent, with its seed added and its inline data removed."""

    kind: str
    request: Mapping[str, Any]
    inputs: Inputs
    plan: Plan[Any]
    request_id: str
    idempotency: Idempotency = Idempotency()


def submit_job(store: Store, owner: str, submission: Submission, max_unfinished: int) -> Job:
    """Store a job with its own copy of all that it reads, so that no deletion can break it."""
    inputs, idempotency = submission.inputs, submission.idempotency
    stored = {
        "request": submission.request,
        "results": inputs.results,
        "limits": inputs.limits.model_dump(),
    }
    fields: dict[str, str | int] = {
        "kind": submission.kind,
        "chunks": submission.plan.chunks,
        "data_sha256": submission.plan.data_sha256 or "",
        "body_sha256": idempotency.body,
        "request_id": submission.request_id,
    }
    record = store.add(
        "job",
        owner,
        idempotency.key,
        max_unfinished,
        json.dumps(stored),
        b"" if inputs.table is None else dump_table(inputs.table),
        *(part for pair in fields.items() for part in pair),
    )
    idempotency.require_same_body(record)
    return _job(record)


def earlier_job(store: Store, owner: str, idempotency: Idempotency) -> Job | None:
    """The job that this idempotency key made before, if any."""
    id = store.redis.hget(key("owner", owner, "idempotency"), idempotency.key)
    record = as_record(store.redis.hgetall(key("job", id.decode()))) if id else None
    if not record:
        return None
    idempotency.require_same_body(record)
    return _job(record)


def read_job(store: Store, owner: str, id: str) -> Job:
    return _job(store.record("job", owner, id))


def list_jobs(store: Store, owner: str, cursor: str | None) -> Iterator[tuple[str, Job]]:
    return ((position, _job(record)) for position, record in store.records("job", owner, cursor))


def cancel_job(store: Store, owner: str, id: str) -> Job:
    """A job that has already ended stays as it is."""
    reply = store.change("cancel", id, owner) if is_id(id) else None
    if not reply:
        raise NotFoundError("job")
    return _job(as_record(reply))


def _job(record: Record) -> Job:
    chunks, done = int(record["chunks"]), int(record["done"])
    times = {
        name: moment(record[name]) if name in record else None
        for name in ("created_at", "started_at", "finished_at")
    }
    failed = record["status"] == "failed"
    return Job.model_validate(
        {
            "id": record["id"],
            "kind": record["kind"],
            "status": record["status"],
            # Combining counts as one more chunk, so that only a finished job shows 1.
            "progress": 1 if record["status"] == "succeeded" else done / (chunks + 1),
            "chunks": chunks,
            "finished_chunks": done,
            "data_sha256": record["data_sha256"] or None,
            "error": {"code": record["error_code"], "message": record["error_message"]}
            if failed
            else None,
            **times,
        }
    )
