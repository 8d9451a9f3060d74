"""A fit's parameters, criteria and tests, as results show them."""

from collections.abc import Sequence

import numpy as np

from interlook.analyses.three_state.coding import Term
from interlook.analyses.three_state.diagnoses import explain
from interlook.arrays import FloatArray
from interlook.stats.contrasts import two_sided_p_value
from interlook.stats.three_state.elimination import share_test
from interlook.stats.three_state.fitting import Fit
from interlook.stats.three_state.likelihood import Sample
from interlook.stats.three_state.model import SHARE
from interlook.stats.three_state.parameters import (
    NATURAL_NAMES,
    natural,
    natural_se,
    wald_limits,
)
from schemas.three_state import ThreeStateParameter
from schemas.three_state_fit import NaturalParameter, ShareTest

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
    weak = fitted.model.weakly_identified(fitted.working_covariance)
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
            weakly_identified=bool(weak[at]),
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


def share_row(fitted: Fit, sample: Sample) -> ShareTest | None:
    if not (fitted.model.indolent and fitted.converged):
        return None
    statistic, p_value = share_test(fitted, sample)
    return ShareTest(statistic=statistic, p_value=p_value)
