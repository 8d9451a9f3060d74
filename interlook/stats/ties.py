"""Times that differ only by rounding are the same time."""

import numpy as np

from interlook.arrays import BoolArray, FloatArray

RELATIVE_TOLERANCE = 1.5e-8


def at_most(time: FloatArray | float, limit: FloatArray | float) -> BoolArray:
    """`time <= limit` for non-negative times, counting near-ties."""
    return np.less_equal(time, limit * (1 + RELATIVE_TOLERANCE))


def starts_new_time(ordered: FloatArray) -> BoolArray:
    """Marks, along the last axis of ascending times, the first of each run of ties."""
    new = np.ones(ordered.shape, dtype=bool)
    new[..., 1:] = ~at_most(ordered[..., 1:], ordered[..., :-1])
    return new


def merge_ties(times: FloatArray) -> FloatArray:
    """Replace each non-negative time, in an array of any shape, by the least that it ties with."""
    distinct, position = np.unique(times, return_inverse=True)
    new = starts_new_time(distinct)
    merged: FloatArray = distinct[new][np.cumsum(new) - 1][position]
    return merged.reshape(times.shape)
