"""A table of typed columns, whatever format it came in."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    rows: int
