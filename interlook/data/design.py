"""Covariates as the columns of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.data.cohorts import Covariate


@dataclass(frozen=True)
class Design:
    """`matrix` is subjects by columns, with no intercept, and NaN where a covariate is missing.

    `source` is the covariate behind each column, and `complete` the subjects with nothing missing.
    """

    matrix: FloatArray
    names: tuple[str, ...]
    source: tuple[str, ...]
    complete: BoolArray


def design_matrix(covariates: Sequence[Covariate], subjects: int = 0) -> Design:
    """Code categories against their first level. `subjects` sizes a design with no covariate."""
    size = len(covariates[0].values) if covariates else subjects
    blocks, complete = [np.empty((size, 0))], np.ones(size, dtype=bool)
    names: list[str] = []
    source: list[str] = []
    for covariate in covariates:
        values = covariate.values[:, None]
        complete &= ~np.isnan(covariate.values)
        if covariate.levels is None:
            blocks.append(values)
            names.append(covariate.name)
        else:
            indicators = values == np.arange(1, len(covariate.levels))
            blocks.append(np.where(np.isnan(values), np.nan, indicators))
            names += [f"{covariate.name}={level}" for level in covariate.levels[1:]]
        source += [covariate.name] * blocks[-1].shape[1]
    return Design(np.hstack(blocks), tuple(names), tuple(source), complete)
