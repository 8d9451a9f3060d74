"""A fit's parameters, criteria and warnings, as results show them."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from interlook.analyses.three_state.coding import Term
from interlook.arrays import BoolArray, FloatArray
from interlook.stats.contrasts import two_sided_p_value
from interlook.stats.three_state.fitting import Fit, Verdict
from interlook.stats.three_state.likelihood import Sample
from interlook.stats.three_state.model import FIRST_SHAPE, SECOND_SHAPE, SHARE
from interlook.stats.three_state.parameters import (
    NATURAL_NAMES,
    natural,
    natural_se,
    wald_limits,
)
from schemas.base import Notice
from schemas.three_state import ThreeStateParameter
from schemas.three_state_fit import NaturalParameter

_FEW_CASES_PER_PARAMETER = 5
# In working units: a 95% interval that spans a factor of 50 in a shape, or in the share's odds.
_WEAK_SE = 1.0

EXPLANATIONS: dict[Verdict, str] = {
    "no_findings": "No subject was found in state 1 or 2, so neither transition can be estimated.",
    "no_state_2_cases": "No subject was found in state 2, so the second transition cannot be "
    "estimated: the likelihood is greatest if it never happens.",
    "no_state_1_cases": "No subject was found in state 1, so the second transition cannot be "
    "estimated: the likelihood is greatest if it is instant.",
    "collinear_covariates": "Some covariates are constant, or combinations of others ({names}). "
    "For the second transition only subjects with a finding count. Remove them.",
    "unbounded_likelihood": "The likelihood has no maximum: it keeps rising as parameters run off "
    "({names}). Try fewer covariates or categories, or a simpler distribution.",
    "flat_likelihood": "The likelihood is flat, so the data do not settle some parameters "
    "({names}). Try fewer covariates, or a simpler distribution.",
    "singular_hessian": "The Hessian is singular: the data settle only a combination of some "
    "parameters ({names}). A shape needs visits or intervals that differ between subjects.",
    "not_converged": "The search did not reach a maximum. Try a simpler model.",
    "share_at_boundary": "The likelihood is greatest when every precursor progresses, where Wald "
    "intervals do not hold. Fit without `indolent` for the same estimates with standard errors, "
    "or ask for `profile_likelihood` to see how low the share could be.",
}

_ENDLESS = "The likelihood does not fall far enough on one side to give a profile limit."
_UNFOUND = "A profile limit could not be found."


def criteria(fitted: Fit, subjects: int) -> dict[str, float]:
    size, deviance = fitted.model.size, -2 * fitted.log_likelihood
    return {
        "log_likelihood": fitted.log_likelihood,
        "aic": deviance + 2 * size,
        "bic": deviance + np.log(subjects) * size,
    }


def settled_estimates(fitted: Fit) -> FloatArray:
    """NaN throughout a transition that has a parameter which the data do not settle."""
    in_first = np.arange(fitted.model.size) < fitted.model.first.size
    return np.where(np.where(in_first, *fitted.determined), fitted.estimates, np.nan)


def parameter_rows(
    fitted: Fit, terms: Sequence[Term], level: float, profiled: FloatArray | None = None
) -> list[ThreeStateParameter]:
    """`profiled` is parameters × 2."""
    estimates, se = settled_estimates(fitted), fitted.se
    lower, upper = wald_limits(fitted.model, estimates, se, level)
    p_values = np.where(fitted.model.roles == SHARE, np.nan, two_sided_p_value(estimates, se))
    explanation = explain(fitted, terms)
    rows = []
    for at, term in enumerate(terms):
        limits = np.full(2, np.nan) if profiled is None else profiled[at]
        missing = None
        if profiled is not None and not np.isfinite(limits).all():
            missing = _UNFOUND if np.isnan(limits).any() else _ENDLESS
        row = ThreeStateParameter(
            transition=term.transition,
            name=term.name,
            estimate=estimates[at],
            se=se[at],
            ci_lower=lower[at],
            ci_upper=upper[at],
            p_value=p_values[at],
            profile_lower=limits[0],
            profile_upper=limits[1],
            reason=explanation or missing,
        )
        rows.append(row)
    return rows


def natural_name(term: Term) -> str:
    return term.name if term.is_slope else NATURAL_NAMES[term.name]


def natural_rows(
    fitted: Fit, terms: Sequence[Term], level: float, profiled: FloatArray | None
) -> list[NaturalParameter]:
    model, estimates = fitted.model, settled_estimates(fitted)
    profiled = np.full((model.size, 2), np.nan) if profiled is None else profiled
    values = natural(
        model, np.array([estimates, *wald_limits(model, estimates, fitted.se, level), *profiled.T])
    )
    se = natural_se(model, estimates, fitted.se)
    members = "estimate", "ci_lower", "ci_upper", "profile_lower", "profile_upper"
    return [
        NaturalParameter(
            transition=term.transition,
            name=natural_name(term),
            measure=getattr(model, term.transition).distribution.effect if term.is_slope else None,
            se=se[at],
            **dict(zip(members, values[:, at], strict=True)),
        )
        for at, term in enumerate(terms)
    ]


def explain(fitted: Fit, terms: Sequence[Term]) -> str | None:
    if fitted.verdict == "maximum":
        return None
    return EXPLANATIONS[fitted.verdict].format(names=_listed(terms, fitted.troubled))


def fit_notices(fitted: Fit, terms: Sequence[Term], sample: Sample) -> Iterator[Notice]:
    model = fitted.model
    if explanation := explain(fitted, terms):
        yield Notice(code=fitted.verdict, message=f"{explanation} Standard errors are null.")
    if fitted.working_covariance is None:
        return
    rarer = min((1, 2), key=sample.count)
    if sample.count(rarer) < _FEW_CASES_PER_PARAMETER * (model.size - model.first.size):
        yield Notice(
            code="few_cases",
            message=f"The second transition rests on {sample.count(rarer):.0f} found in state "
            f"{rarer}: fewer than {_FEW_CASES_PER_PARAMETER} for each of its parameters.",
        )
    nonlinear = np.isin(model.roles, (FIRST_SHAPE, SECOND_SHAPE, SHARE))
    if (weak := nonlinear & (fitted.working_covariance.diagonal() > _WEAK_SE**2)).any():
        yield Notice(
            code="weakly_identified",
            message=f"The data say little about {_listed(terms, weak)}, so Wald intervals and "
            "delta-method bands may mislead. Ask for `profile_likelihood` and `replicates`.",
        )
    if fitted.maxima > 1:
        yield Notice(
            code="several_maxima",
            message="Another start led to a different maximum that is almost as high. The highest "
            "is reported, but its standard errors do not reflect the other.",
        )


def _listed(terms: Sequence[Term], marked: BoolArray) -> str:
    return ", ".join(f"{term.transition} {term.name}" for term in compress(terms, marked))
