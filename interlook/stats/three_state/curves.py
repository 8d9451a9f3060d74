"""What a model predicts for each group of a population, with gradients for the delta method."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from interlook.arrays import FloatArray, IntArray
from interlook.stats.three_state.model import FIRST_PREDICTOR, SECOND_PREDICTOR, SHARE, Law
from interlook.stats.three_state.population import Population
from interlook.stats.three_state.probabilities import ROLES, finding, still_free, tail
from interlook.stats.three_state.quadrature import FINE, integrate

SHORTEST_INTERVAL, LONGEST_INTERVAL = 1e-12, 1e12
# No search differences these values, so they need fewer digits than the likelihood.
TOLERANCE = 3e-5

_POINTS_AT_ONCE = 50_000


class Predicted(NamedTuple):
    """`value` is groups × times, and `gradient` adds an axis of working parameters."""

    value: FloatArray
    gradient: FloatArray

    def se(self, covariance: FloatArray | None) -> FloatArray:
        if covariance is None:
            return np.full_like(self.value, np.nan)
        with np.errstate(all="ignore"):
            variance: FloatArray = ((self.gradient @ covariance) * self.gradient).sum(axis=-1)
            return np.sqrt(np.maximum(variance, 0))


def precursor_since_baseline(population: Population, times: FloatArray) -> Predicted:
    """F(t), which counts those who have since gone on to cancer."""
    return _curve(population, times, "first")


def cancer_since_precursor(population: Population, times: FloatArray) -> Predicted:
    """G(t), times the progressing share."""
    return _curve(population, times, "second")


def cancer_since_baseline(population: Population, times: FloatArray) -> Predicted:
    """P(X + Y ≤ t), were no precursor ever removed."""
    return _curve(population, times, "both")


@np.errstate(all="ignore")
def mean_second_time(population: Population, limit: float) -> Predicted:
    """E(Y | Y ≤ `limit`) in each group. The progressing share cancels."""
    law, limits = population.laws.second, np.full(population.size, limit)

    def log_integrand(rows: IntArray, log_time: FloatArray, _: FloatArray) -> FloatArray:
        return law[rows].log("density", log_time) + log_time

    log_total, scores = np.empty(population.size), np.empty((2, population.size))
    for block in integrate(log_integrand, np.zeros(population.size), limits, FINE):
        log_total[block.rows] = block.log_integral
        slopes = law[block.rows].slopes("density", block.log_time)
        scores[:, block.rows] = (np.array(slopes[:2]) * block.weights).sum(axis=1)
    total = _average(population, log_total, _in_roles(scores, SECOND_PREDICTOR))
    under = _average(population, *_log_cumulative(law, limits, SECOND_PREDICTOR))
    mean = total.value / under.value
    gradient = (total.gradient - mean[..., None] * under.gradient) / under.value[..., None]
    return Predicted(np.minimum(mean, limit), gradient)


@np.errstate(all="ignore")
def log_surveillance_interval(profiles: Population, clear_at: float, risk: float) -> Predicted:
    """The log of the wait after a clear visit by which the risk of cancer reaches `risk`.

    It is infinite where the risk never gets there, and NaN where it cannot be computed.
    """
    laws, everyone = profiles.laws, np.arange(profiles.size)
    left = np.full(profiles.size, clear_at)
    free = still_free(laws.first, left)

    def excess(log_wait: FloatArray, rows: IntArray) -> FloatArray:
        cancer = finding(laws.take(rows), 2, left[rows], np.exp(log_wait), FINE, order=0)
        return cancer.value - free.value[rows] - float(np.log(risk))

    # Go up by factors of ten, so as never to integrate far beyond the answer.
    upper = np.full(profiles.size, np.nan)
    waiting = everyone
    for log_wait in np.log(np.geomspace(SHORTEST_INTERVAL, LONGEST_INTERVAL, 25)):
        gap = excess(np.full(len(waiting), log_wait), waiting)
        upper[waiting[gap >= 0]] = log_wait
        waiting = waiting[~(gap >= 0)]
        endless = waiting[np.isfinite(gap[~(gap >= 0)])]
    log_wait = np.full(profiles.size, np.nan)
    if len(rows := np.flatnonzero(~np.isnan(upper))):
        bracket = upper[rows] - np.log(10), upper[rows]
        root = find_root(excess, bracket, args=(rows,), tolerances={"xatol": 1e-9}, maxiter=60)
        log_wait[rows] = np.where(root.success, root.x, np.nan)

    gradient = np.full((profiles.size, profiles.model.size), np.nan)
    if len(rows := np.flatnonzero(np.isfinite(log_wait))):
        at = log_wait[rows]
        scores = finding(laws.take(rows), 2, left[rows], np.exp(at), FINE, order=1).gradient
        scores[:SECOND_PREDICTOR] -= free.gradient[:, rows]
        slope = (excess(at + 1e-3, rows) - excess(at - 1e-3, rows)) / 2e-3
        gradient[rows] = -(scores[profiles.model.roles] / slope).T * profiles.design[rows]
    log_wait[endless] = np.inf
    return Predicted(log_wait[:, None], gradient[:, None])


@np.errstate(all="ignore")
def _curve(population: Population, times: FloatArray, span: str) -> Predicted:
    shape = len(population.starts), len(times)
    value, gradient = np.zeros(shape), np.zeros((*shape, population.model.size))
    later, step = np.flatnonzero(times > 0), max(1, _POINTS_AT_ONCE // population.size)
    for start in range(0, len(later), step):
        columns = later[start : start + step]
        laws = population.laws.take(np.repeat(np.arange(population.size), len(columns)))
        time = np.tile(times[columns], population.size)
        if span == "both":
            log, scores, _ = finding(laws, 2, np.zeros_like(time), time, TOLERANCE, order=1)
        elif span == "first":
            log, scores = _log_cumulative(laws.first, time, FIRST_PREDICTOR)
        else:
            log, scores = _log_cumulative(laws.second, time, SECOND_PREDICTOR)
            if laws.share is not None:
                log, scores[SHARE] = log + special.log_expit(laws.share), special.expit(-laws.share)
        value[:, columns], gradient[:, columns] = _average(population, log, scores)
    return Predicted(value.clip(0, 1), gradient)


def _log_cumulative(law: Law, time: FloatArray, role: int) -> tuple[FloatArray, FloatArray]:
    terms = tail(law, "cumulative", time)
    return terms.value, _in_roles(terms.gradient, role)


def _in_roles(scores: FloatArray, role: int) -> FloatArray:
    placed = np.zeros((ROLES, scores.shape[1]))
    placed[role : role + 2] = scores
    return placed


def _average(population: Population, log: FloatArray, scores: FloatArray) -> Predicted:
    """The group means of exp(`log`), which runs through the times within each member."""
    model, design = population.model, population.design
    value = np.exp(log)
    slopes = np.where(value > 0, value * scores, 0)[model.roles].T
    weighted = value.reshape(population.size, -1) * design[:, model.first.level_at, None]
    gradient = slopes.reshape(population.size, -1, model.size) * design[:, None]
    return Predicted(*(np.add.reduceat(part, population.starts) for part in (weighted, gradient)))
