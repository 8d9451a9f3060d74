"""Observed against expected counts.

Follow-up ends at a finding, so the visits that a subject would have gone on to are unknown, and
with them the plain chance of each final state. Both comparisons here do without those visits.
"""

from typing import NamedTuple

import numpy as np

from interlook.arrays import FloatArray
from interlook.stats.three_state.curves import TOLERANCE
from interlook.stats.three_state.likelihood import Sample
from interlook.stats.three_state.model import Law, Laws
from interlook.stats.three_state.probabilities import any_finding, finding
from interlook.stats.ties import RELATIVE_TOLERANCE, starts_new_time

_GROUPS = 5


class Counts(NamedTuple):
    """Group i covers (`edges[i]`, `edges[i + 1]`]."""

    edges: FloatArray
    subjects: FloatArray
    observed: FloatArray
    expected: FloatArray


@np.errstate(all="ignore")
def precursors_by_period(first: Law, sample: Sample) -> Counts:
    """Transitions out of state 0, against the hazard that subjects ran while still in it.

    A transition seen in an interval is shared among the periods by the model, as is the hazard run
    before it. Their difference is the conditional mean of a martingale residual.
    """
    found = sample.state > 0
    end = np.where(found, sample.right, sample.left)
    edges = _edges(sample.right[found])
    edges[-1] = end.max()

    def hazard(time: FloatArray) -> FloatArray:
        log_time = np.log(np.where(time > 0, time, edges[-1]))
        return np.where(time > 0, -first.log("survival", log_time), 0)

    by_edge, by_left, by_end = hazard(edges[:, None]), hazard(sample.left), hazard(end)
    within = (by_edge.clip(by_left, by_end) - by_left)[:, found]
    whole = within[-1]
    shares = np.diff(np.expm1(-within), axis=0) / np.expm1(-whole)
    run_within = shares - np.diff(within, axis=0) / np.expm1(whole)
    run_before = np.diff(np.minimum(by_edge, by_left), axis=0)
    expected = run_before.sum(axis=1) + run_within.sum(axis=1)
    entered = (end > edges[:-1, None]).sum(axis=1)
    return Counts(edges, entered, shares.sum(axis=1), expected)


@np.errstate(all="ignore")
def cancers_by_interval_length(laws: Laws, sample: Sample) -> Counts:
    """Among subjects with a finding, the cancers against their chances given their intervals."""
    rows = np.flatnonzero(sample.state > 0)
    laws, left, right = laws.take(rows), sample.left[rows], sample.right[rows]
    log_cancer = finding(laws, 2, left, right - left, TOLERANCE, order=0).value
    chance = np.minimum(np.exp(log_cancer - any_finding(laws.first, left, right).value), 1)
    edges = _edges(right - left)
    group = np.searchsorted(edges[1:] * (1 + RELATIVE_TOLERANCE), right - left)
    counted = np.ones(len(rows)), sample.state[rows] == 2, chance
    return Counts(edges, *np.array([np.bincount(group, by, len(edges) - 1) for by in counted]))


def _edges(values: FloatArray) -> FloatArray:
    """0, then the distinct quantiles that cut `values` into near-equal groups."""
    cuts = np.quantile(values, np.arange(1, _GROUPS + 1) / _GROUPS, method="inverted_cdf")
    return np.append(0.0, cuts[starts_new_time(cuts)])
