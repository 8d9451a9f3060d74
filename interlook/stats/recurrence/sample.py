"""The subjects of one arm or stratum, under one or more sets of case weights."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from interlook.arrays import BoolArray, FloatArray, IntArray
from interlook.stats.kaplan_meier import KaplanMeier
from interlook.stats.npmle import Npmle, npmle_replicates
from interlook.stats.risk_table import risk_table
from interlook.stats.ties import at_most


@dataclass(frozen=True)
class IntervalSample:
    """Recurrence lies in (`left`, `right`], and `right` is infinite where none was seen.

    `weight` has shape (replicates, subjects) and holds whole numbers: a result equals that for the
    rows repeated. `stratum` is negative, and `covariates` (subjects, columns) NaN, where missing.
    """

    left: FloatArray
    right: FloatArray
    weight: FloatArray
    early: BoolArray | None = None
    first_visit: FloatArray | None = None
    stratum: IntArray | None = None
    covariates: FloatArray | None = None

    @cached_property
    def event(self) -> BoolArray:
        return np.isfinite(self.right)

    @cached_property
    def follow_up(self) -> FloatArray:
        """The time of the visit that found a recurrence, or else of the last visit."""
        return np.where(self.event, self.right, self.left)

    @cached_property
    def midpoint(self) -> FloatArray:
        return (self.left + self.follow_up) / 2

    @cached_property
    def size(self) -> FloatArray:
        size: FloatArray = self.weight.sum(axis=1)
        return size

    @cached_property
    def recurrences(self) -> FloatArray:
        return self.weight @ self.event.astype(np.float64)

    @cached_property
    def kaplan_meier(self) -> KaplanMeier:
        """On mid-points."""
        return KaplanMeier(risk_table(self.midpoint, self.event, self.weight))

    @cached_property
    def npmle(self) -> dict[int, Npmle]:
        """The fit for each replicate that has any subject."""
        filled = np.flatnonzero(self.size)
        fits = npmle_replicates(self.left, self.right, self.weight[filled])
        return dict(zip(filled.tolist(), fits, strict=True))

    def greatest(self, values: FloatArray) -> FloatArray:
        """The greatest of `values` among each replicate's subjects; −∞ if it has none."""
        greatest: FloatArray = np.where(self.weight > 0, values, -np.inf).max(axis=1)
        return greatest

    def subset(self, keep: BoolArray) -> "IntervalSample":
        """Where nobody is kept, one subject of no weight stays, so that no array is empty."""
        if keep.all():
            return self
        members = np.flatnonzero(keep)
        if members.size == 0:
            nobody = self.take(np.zeros(1, dtype=np.intp))
            return nobody.weighted(np.zeros_like(nobody.weight))
        return self.take(members)

    def take(self, members: IntArray) -> "IntervalSample":
        taken: dict[str, Any] = {
            field.name: values.take(members, axis=1 if field.name == "weight" else 0)
            for field in fields(self)
            if (values := getattr(self, field.name)) is not None
        }
        return IntervalSample(**taken)

    def weighted(self, weight: FloatArray) -> "IntervalSample":
        return replace(self, weight=weight)


def straddles(sample: IntervalSample, horizon: float) -> BoolArray:
    return sample.event & ~at_most(horizon, sample.left) & ~at_most(sample.right, horizon)


def pool(samples: Sequence[IntervalSample]) -> IntervalSample:
    """The intervals of several arms as one sample."""
    return IntervalSample(
        left=np.concatenate([sample.left for sample in samples]),
        right=np.concatenate([sample.right for sample in samples]),
        weight=np.hstack([sample.weight for sample in samples]),
    )
