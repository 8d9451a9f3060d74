"""Synthetic surveillance cohorts, as in the paper's study."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from interlook.arrays import FloatArray
from interlook.stats.three_state.likelihood import Sample
from interlook.stats.three_state.model import Model


@dataclass(frozen=True)
class Schedule:
    """Each subject plans `count` visits, uniform between `earliest` and `latest`."""

    count: int
    earliest: float
    latest: float

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        shares = 1 - rng.random((size, self.count))
        return np.sort(self.earliest + (self.latest - self.earliest) * shares, axis=1)


def simulate(
    model: Model, reported: FloatArray, size: int, schedule: Schedule, rng: np.random.Generator
) -> Sample:
    """A cohort whose covariates are independent and standard normal."""
    columns = max((*model.first.columns, *model.second.columns), default=-1) + 1
    covariates = rng.standard_normal((size, columns))
    return observe(model, reported, covariates, schedule.draw(size, rng), rng)


def observe(
    model: Model,
    reported: FloatArray,
    covariates: FloatArray,
    visits: FloatArray,
    rng: np.random.Generator,
) -> Sample:
    """Draw both times, and follow each subject's sorted `visits` to the first finding."""
    size = len(visits)
    laws = model.laws(model.working(reported), model.design(covariates))
    onset, lag = (law.quantile(rng.uniform(1e-300, 1, size)) for law in (laws.first, laws.second))
    if laws.share is not None:
        lag[rng.random(size) >= special.expit(laws.share)] = np.inf
    clear = (visits < onset[:, None]).sum(axis=1)
    edges = np.hstack([np.zeros((size, 1)), visits, np.full((size, 1), np.inf)])
    left, right = edges[np.arange(size), clear], edges[np.arange(size), clear + 1]
    state = np.where(np.isfinite(right), 1 + (onset + lag <= right), 0)
    return Sample(left, right, state, covariates, np.ones(size))
