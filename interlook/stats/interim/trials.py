"""Simulated single-arm trials, as they stand at an interim cut-off."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interlook.arrays import BoolArray, FloatArray
from interlook.stats.interim.estimators import InterimSample
from interlook.stats.interim.families import Family


@dataclass(frozen=True)
class EventTimes:
    """The event times of susceptible subjects."""

    family: Family
    shape: float
    log_scale: float

    def share_by(self, time: float) -> float:
        survival, _, _ = self.family.tail(np.array(self.shape * (np.log(time) - self.log_scale)))
        return float(1 - survival)

    def quantile(self, share: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.exp(self.log_scale + self.family.quantile(share) / self.shape)


@dataclass(frozen=True)
class TrialDesign:
    """The interim is set by `completers`, or if that is None by `cutoff_time`.

    `loss_proportion` is the chance of being lost by the horizon, at a constant hazard.
    """

    sample_size: int
    enrolment_rate: float
    treatment_period: float
    horizon: float
    data_lag: float
    completers: int | None
    cutoff_time: float | None
    event_proportion: float
    event_times: EventTimes
    loss_proportion: float


@dataclass(frozen=True)
class InterimTrials:
    """Each array has an entry for each trial. `short` marks those with too few completers."""

    sample: InterimSample
    analysis_time: FloatArray
    randomised: FloatArray
    short: BoolArray


def simulate_trials(rng: np.random.Generator, design: TrialDesign, trials: int) -> InterimTrials:
    """Times run from the opening of enrolment, which is a Poisson process."""
    size, horizon = (trials, design.sample_size), design.horizon
    enrolled = np.cumsum(rng.standard_exponential(size), axis=1) / design.enrolment_rate
    onset = _onsets(rng, design, size)
    observable: FloatArray | float = horizon
    completes = None
    if design.loss_proportion > 0:
        lost_at = rng.standard_exponential(size) * horizon / -np.log1p(-design.loss_proportion)
        observable = np.minimum(lost_at, horizon)
        completes = lost_at >= np.minimum(onset, horizon)

    short = np.zeros(trials, dtype=bool)
    if design.completers is None:
        cutoff = np.full(trials, design.cutoff_time)
        follow_up = cutoff[:, None] - enrolled - design.treatment_period
    else:
        last = np.full(trials, design.completers - 1)
        if completes is not None:
            last = np.count_nonzero(np.cumsum(completes, axis=1) < design.completers, axis=1)
            short = last == design.sample_size
        trigger = enrolled[np.arange(trials), last - short]
        cutoff = trigger + design.treatment_period + horizon
        follow_up = trigger[:, None] - enrolled + horizon
    analysis_time = cutoff + design.data_lag
    randomised = np.count_nonzero(enrolled <= analysis_time[:, None], axis=1).astype(np.float64)

    # Subjects are in order of enrolment, so those in follow-up in any trial come first.
    started = np.count_nonzero(follow_up > 0, axis=1)
    columns = np.s_[:, : max(started.max(), 1)]
    follow_up, onset = np.maximum(follow_up[columns], 0), onset[columns]
    seen_until = np.minimum(follow_up, np.broadcast_to(observable, size)[columns])
    sample = InterimSample(
        time=np.minimum(onset, seen_until),
        event=onset <= seen_until,
        follow_up=follow_up,
        weight=(follow_up > 0).astype(np.float64),
        awaiting=randomised - started,
    )
    return InterimTrials(sample, analysis_time, randomised, short)


def compact(sample: InterimSample, horizon: float) -> InterimSample:
    """Simulated trials in fewer columns: all who reach the horizon event-free become one subject.

    Every estimator gives the same answer on it, sooner.
    """
    assert sample.weight is not None
    assert sample.follow_up is not None
    reached = (sample.time == horizon) & ~sample.event
    others = (sample.weight > 0) & ~reached
    counts = np.count_nonzero(others, axis=1)
    filled = np.arange(counts.max() + 1) < counts[:, None]
    source, target = np.flatnonzero(others), np.flatnonzero(filled)

    def pack(values: NDArray[Any], padding: float) -> NDArray[Any]:
        packed = np.full(filled.shape, padding, dtype=values.dtype)
        packed.ravel()[target] = values.take(source)
        return packed

    weight = filled.astype(np.float64)
    weight[:, -1] = np.count_nonzero(reached, axis=1)
    time, follow_up = pack(sample.time, horizon), pack(sample.follow_up, horizon)
    return InterimSample(time, pack(sample.event, False), follow_up, weight, sample.awaiting)


def _onsets(rng: np.random.Generator, design: TrialDesign, size: tuple[int, int]) -> FloatArray:
    """Event times, and infinity for subjects with none by the horizon."""
    draw = rng.random(size)
    by_horizon = np.flatnonzero(draw < design.event_proportion)
    rank = draw.take(by_horizon) / design.event_proportion
    times = design.event_times.quantile(rank * design.event_times.share_by(design.horizon))
    onset = np.full(size, np.inf)
    onset.put(by_horizon, np.minimum(times, design.horizon))
    return onset
