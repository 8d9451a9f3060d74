"""Stored datasets: a description, and the table that was read from the file."""

import hashlib
from collections.abc import Iterator

import orjson

from interlook.data.storage import dump_table
from interlook.data.table import Table
from schemas.datasets import Reading
from schemas.uploads import Dataset
from worker.store import Record, Store, moment


def add_dataset(
    store: Store, owner: str, name: str | None, upload: bytes, table: Table, reading: Reading
) -> Dataset:
    description = {
        "name": name,
        "sha256": hashlib.sha256(upload).hexdigest(),
        "size": len(upload),
        "rows": table.rows,
        "columns": [column.model_dump(mode="json") for column in table.describe()],
        "reading": reading.model_dump(mode="json"),
    }
    return _dataset(
        store.add("dataset", owner, table.sha256, orjson.dumps(description), dump_table(table))
    )


def read_dataset(store: Store, owner: str, id: str) -> Dataset:
    return _dataset(store.record("dataset", owner, id))


def list_datasets(store: Store, owner: str, cursor: str | None) -> Iterator[tuple[str, Dataset]]:
    return ((at, _dataset(record)) for at, record in store.records("dataset", owner, cursor))


def _dataset(record: Record) -> Dataset:
    return Dataset(
        id=record["id"],
        created_at=moment(record["created_at"]),
        data_sha256=record["data_sha256"],
        **orjson.loads(record["description"]),
    )
