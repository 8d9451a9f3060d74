"""Newton's method for many small maximisations at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from interlook.arrays import BoolArray, FloatArray, IntArray

MAX_EVALUATIONS = 200
MAX_STEP = 4.0
# Twice the gain that one more step would bring.
TOLERANCE = 1e-13


@dataclass(frozen=True)
class Curvature:
    """Log-likelihoods (rows,), their gradients (rows, p) and observed information (rows, p, p)."""

    value: FloatArray
    gradient: FloatArray
    information: FloatArray


@dataclass(frozen=True)
class Maximum:
    """`held` marks the parameters that ended on their bound."""

    parameters: FloatArray
    value: FloatArray
    information: FloatArray
    held: BoolArray
    converged: BoolArray

    def variance(self, gradient: FloatArray) -> FloatArray:
        """The delta-method variance of a function of the free parameters."""
        solution, _ = _solve(self.information, gradient, self.held)
        variance: FloatArray = np.sum(solution * gradient, axis=1)
        return np.where(self.converged, variance, np.nan)


def maximise(
    objective: Callable[[FloatArray, IntArray], Curvature],
    start: FloatArray,
    upper: FloatArray,
    wanted: BoolArray,
) -> Maximum:
    """Maximise each `wanted` row from `start` (rows, p), keeping parameters at or below `upper`.

    `objective(parameters, rows)` evaluates just those rows. A row has converged when its
    information is positive definite in the free parameters and a further step would gain nothing.
    """
    count, size = start.shape
    best, value = start.copy(), np.full(count, -np.inf)
    information = np.tile(np.eye(size), (count, 1, 1))
    held, converged = np.zeros(start.shape, dtype=bool), np.zeros(count, dtype=bool)
    step = np.zeros(start.shape)
    rows = np.flatnonzero(wanted)
    for _ in range(MAX_EVALUATIONS):
        if not len(rows):
            break
        trial = np.minimum(best[rows] + step[rows], upper)
        with np.errstate(all="ignore"):
            found = objective(trial, rows)
            gained = found.value >= value[rows] - 1e-13 * (1 + np.abs(found.value))
        gained &= np.isfinite(found.value) & np.isfinite(found.information).all(axis=(1, 2))
        step[rows[~gained]] /= 4
        moved, gradient = rows[gained], found.gradient[gained]
        best[moved], value[moved] = trial[gained], found.value[gained]
        information[moved] = found.information[gained]
        room = upper - best[moved]
        direction, definite, held[moved] = _direction(information[moved], gradient, room <= 0)
        converged[moved] = definite & (np.sum(direction * gradient, axis=1) < TOLERANCE)
        step[moved] = _shorten(direction, room)
        rows = rows[~converged[rows] & np.any(np.abs(step[rows]) > 1e-14, axis=1)]
    return Maximum(best, value, information, held, converged)


def _direction(
    information: FloatArray, gradient: FloatArray, on_bound: BoolArray
) -> tuple[FloatArray, BoolArray, BoolArray]:
    held = on_bound & (gradient > 0)
    direction, definite = _solve(information, gradient, held)
    outward = on_bound & (direction > 0)
    if outward.any():
        held |= outward
        direction, definite = _solve(information, gradient, held)
    return direction, definite, held


def _shorten(direction: FloatArray, room: FloatArray) -> FloatArray:
    """Scale each step down to `MAX_STEP`, and to end a hair past the first bound it meets."""
    reach = np.divide(room + 1e-12, direction, out=np.ones_like(room), where=direction > room)
    longest = np.maximum(np.abs(direction).max(axis=1), MAX_STEP)
    step: FloatArray = direction * np.minimum(reach.min(axis=1), MAX_STEP / longest)[:, None]
    return step


def _solve(matrix: FloatArray, vector: FloatArray, held: BoolArray) -> tuple[FloatArray, BoolArray]:
    """Solve for the free entries, and say where their matrix is positive definite.

    This is Gaussian elimination with negative pivots flipped, so the solution always leads uphill.
    Looping over a few parameters is far quicker than calling LAPACK once for each row.
    """
    size = vector.shape[1]
    free = ~held.T
    work = np.where(free & free[:, None], matrix.transpose(1, 2, 0), np.eye(size)[:, :, None])
    solution = np.where(free, vector.T, 0.0)
    floor = 1e-12 * np.abs(work[np.arange(size), np.arange(size)]) + 1e-100
    definite = np.ones(len(vector), dtype=bool)
    for i in range(size):
        definite &= work[i, i] > floor[i]
        work[i, i] = np.maximum(np.abs(work[i, i]), floor[i])
        factor = work[i + 1 :, i] / work[i, i]
        work[i + 1 :, i + 1 :] -= factor[:, None] * work[i, i + 1 :]
        solution[i + 1 :] -= factor * solution[i]
    for i in reversed(range(size)):
        solution[i] -= np.sum(work[i, i + 1 :] * solution[i + 1 :], axis=0)
        solution[i] /= work[i, i]
    return solution.T, definite
