"""What a reader must know before relying on an interim estimate."""

from collections.abc import Iterator, Sequence

from interlook.analyses.estimates import describe_rows, row_notices
from schemas.base import Notice
from schemas.estimates import Estimate, KaplanMeierCurve, labels_of
from schemas.interim import CureModel, InterimRequest, ParametricMethod

FEW_AT_RISK = 10

_BIAS = {
    "ar": Notice(
        code="biased_low",
        message="`ar` counts subjects with unfinished follow-up as event-free, so it is biased "
        "low. Base decisions on `km`.",
    ),
    "pd": Notice(
        code="biased_either_way",
        message="`pd` can be biased in either direction, by an amount that depends on "
        "`min_follow_up` and on when events occur. Base decisions on `km`.",
    ),
}


def interim_notices(
    request: InterimRequest,
    estimates: Sequence[Estimate],
    curves: Sequence[KaplanMeierCurve],
    models: Sequence[CureModel],
) -> Iterator[Notice]:
    yield from row_notices(estimates)
    names = {method.name for method in request.methods}
    yield from (notice for name, notice in _BIAS.items() if name in names)
    if lost := [row for row in estimates if row.excluded]:
        most = {row.arm: row.excluded for row in sorted(lost, key=lambda row: row.excluded)}
        yield Notice(
            code="lost_left_out",
            message=f"`ac` leaves out {sum(most.values()):,} subjects who were lost before the "
            "time, but keeps those whose event came first, which biases it upward.",
        )
    sparse = {curve.arm for curve in curves if curve.numbers_at_risk.at_risk[-1] < FEW_AT_RISK}
    fragile = describe_rows(
        row
        for row in estimates
        if row.method == "km" and row.time == request.horizon and row.arm in sparse
        if row.estimate is not None and not row.extrapolated
    )
    if fragile:
        yield Notice(
            code="few_at_risk",
            message=f"Fewer than {FEW_AT_RISK} subjects are at risk at the horizon, so the "
            f"interval may be too narrow: {fragile}.",
        )
    with_cure = {
        label
        for method, label in zip(request.methods, labels_of(request.methods), strict=True)
        if isinstance(method, ParametricMethod) and method.cure
    }
    at_one = {(m.arm, m.label) for m in models if m.label in with_cure and m.susceptible_share == 1}
    if bounded := describe_rows(row for row in estimates if (row.arm, row.label) in at_one):
        yield Notice(
            code="no_cured_share",
            message="The cure model fits best with everyone susceptible, and the delta-method SE "
            f"takes that as known; the bootstrap does not: {bounded}.",
        )
