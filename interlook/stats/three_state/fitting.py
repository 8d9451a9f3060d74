"""Maximum likelihood with no starting values, and a verdict on what was found."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.stats.three_state.distributions import Distribution
from interlook.stats.three_state.likelihood import Likelihood, Sample
from interlook.stats.three_state.model import SHARE_LIMIT, Model, Transition, jacobian
from interlook.stats.three_state.search import search
from interlook.stats.three_state.trust_region import Point, Summit

Verdict = Literal[
    "maximum",
    "share_at_boundary",
    "no_findings",
    "no_state_2_cases",
    "no_state_1_cases",
    "collinear_covariates",
    "unbounded_likelihood",
    "flat_likelihood",
    "singular_hessian",
    "not_converged",
]

# A standard error above 100 in working units, which are log shapes and log hazards per SD.
_FLAT_CURVATURE = 1e-4
# A search that went this far, in those units, and found level ground was running off.
_FAR_OUT = 6.0
# The share of a column's variance that the columns before it leave unexplained, at which it is
# held out of the search, and at which it alone can make the likelihood look flat.
_ALIASED, _NEARLY_ALIASED = 1e-10, 1e-4


class Form(NamedTuple):
    """A transition as asked for: its distribution and its columns of the covariates."""

    distribution: Distribution
    columns: tuple[int, ...] = ()


@dataclass(frozen=True)
class Fit:
    """`working_covariance` is None unless the verdict is `maximum`.

    `troubled` marks the parameters behind any other verdict. `maxima` counts the distinct local
    maxima that the starts led to.
    """

    model: Model
    working: FloatArray
    log_likelihood: float
    verdict: Verdict
    troubled: BoolArray
    working_covariance: FloatArray | None = None
    maxima: int = 1

    @property
    def converged(self) -> bool:
        return self.verdict in ("maximum", "share_at_boundary")

    @property
    def determined(self) -> tuple[bool, bool]:
        """For each transition, whether the data settle all of its parameters."""
        unsettled, middle = self.troubled & (not self.converged), self.model.first.size
        return not unsettled[:middle].any(), not unsettled[middle:].any()

    @property
    def estimates(self) -> FloatArray:
        estimates: FloatArray = self.model.reported(self.working)
        if self.verdict == "share_at_boundary":
            estimates[-1] = 1.0
        return estimates

    @property
    def covariance(self) -> FloatArray | None:
        if self.working_covariance is None:
            return None
        slopes = jacobian(self.model.reported, self.working)
        covariance = slopes @ self.working_covariance @ slopes.T
        return (covariance + covariance.T) / 2

    @property
    def se(self) -> FloatArray:
        covariance = self.covariance
        return (
            np.full(self.model.size, np.nan)
            if covariance is None
            else np.sqrt(covariance.diagonal())
        )


def fit(sample: Sample, first: Form, second: Form, indolent: bool = False) -> Fit:
    model, found = scaled_model(sample, first, second, indolent), sample[sample.state > 0]
    if not len(found.left):
        return Fit(model, np.zeros(model.size), 0.0, "no_findings", np.ones(model.size, dtype=bool))
    likelihood = Likelihood(model, sample)
    unexplained = np.ones(model.size)
    # Those never found with anything say nothing about the second transition.
    for transition, part, subjects in zip(
        (model.first, model.second), model.parts, (sample, found), strict=True
    ):
        unexplained[part] = _unexplained(transition, subjects)
    aliased = unexplained < _ALIASED
    summits = search(likelihood, sample, aliased)
    best = summits[0].point
    verdict, troubled = _judge(likelihood, summits[0], aliased)
    if not (found.count(1) and found.count(2)):
        verdict = "no_state_2_cases" if found.count(1) else "no_state_1_cases"
        troubled = troubled | aliased | (np.arange(model.size) >= model.first.size)
    elif aliased.any() or (troubled & (unexplained < _NEARLY_ALIASED)).any():
        verdict, troubled = "collinear_covariates", aliased | troubled
    result = Fit(model, best.at, best.value, verdict, troubled, maxima=len(summits))
    if verdict == "maximum":
        covariance = np.linalg.inv(-best.hessian).astype(np.float64)
        return replace(result, working_covariance=covariance)
    return result


def scaled_model(sample: Sample, first: Form, second: Form, indolent: bool) -> Model:
    """Scaled to the data, so that no unit of time or of a covariate changes the search."""
    found = sample[sample.state > 0]
    if not len(found.left):
        return Model(Transition(*first), Transition(*second), indolent)
    lags = (found.right - found.left) / 2
    return Model(_scaled(first, sample, found.right), _scaled(second, found, lags), indolent)


def _scaled(form: Form, subjects: Sample, times: FloatArray) -> Transition:
    values = subjects.covariates[:, form.columns]
    centre, spread = values.mean(axis=0), values.std(axis=0)
    constant = spread <= 1e-12 * np.abs(centre)
    time_scale = float(np.exp(np.log(times).mean()))
    return Transition(*form, time_scale, centre, np.where(constant, 1 + np.abs(centre), spread))


def _unexplained(transition: Transition, subjects: Sample) -> FloatArray:
    """The share of a slope's column that those before it leave, where that is tiny. Else 1."""
    shares = np.ones(transition.size)
    if transition.columns:
        columns = transition.design(subjects.covariates)[:, transition.own :]
        residual = columns.T @ columns / len(columns)
        for at, column in enumerate(columns.T):
            share = residual[at, at]
            # A category's columns nearly add up when its reference is rare: no fault of coding.
            if share < _ALIASED or (share < _NEARLY_ALIASED and len(np.unique(column)) > 2):
                shares[transition.own + at] = share
            if share >= _ALIASED:
                residual = residual - np.outer(residual[at], residual[at]) / share
    return shares


def _judge(likelihood: Likelihood, summit: Summit, fixed: BoolArray) -> tuple[Verdict, BoolArray]:
    """Whether a summit is a proper maximum and, if not, why and in which parameters."""
    model, point = likelihood.model, summit.point
    if not np.isfinite(point.value):
        return "not_converged", np.ones(model.size, dtype=bool)
    full_share = np.zeros(model.size, dtype=bool)
    full_share[-1] = model.indolent and point.at[-1] > SHARE_LIMIT / 3
    at_limit = model.space().at_limit(point.at) & ~full_share
    free = np.flatnonzero(~(fixed | full_share | at_limit))
    curvature, axes = np.linalg.eigh(-point.hessian[free[:, None], free])
    flat = np.zeros((model.size, np.count_nonzero(curvature < _FLAT_CURVATURE)))
    flat[free] = axes[:, : flat.shape[1]]
    troubled = at_limit | (np.linalg.norm(flat, axis=1) > 0.02)
    if at_limit.any():
        return "unbounded_likelihood", troubled
    if not summit.arrived:
        return "not_converged", np.ones(model.size, dtype=bool)
    if flat.size:
        return _kind_of_flat(likelihood, point, flat), troubled
    return ("share_at_boundary" if full_share.any() else "maximum"), full_share


def _kind_of_flat(likelihood: Likelihood, point: Point, flat: FloatArray) -> Verdict:
    """Look along the flat directions: does the likelihood fall on neither side, one or both?"""
    limits = likelihood.model.space().limits

    def falls(step: FloatArray) -> bool:
        return likelihood((point.at + step).clip(-limits, limits)).value < point.value - 1e-4

    outward = flat @ (flat.T @ point.at)
    if np.linalg.norm(outward) > _FAR_OUT:
        return "unbounded_likelihood" if falls(-outward) else "flat_likelihood"
    kinds: tuple[Verdict, ...] = ("flat_likelihood", "unbounded_likelihood", "singular_hessian")
    return kinds[falls(3 * flat[:, 0]) + falls(-3 * flat[:, 0])]
