"""The three-state simulation job: simulate cohorts from a model, and fit that model to each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, get_args

import numpy as np

from interlook.analyses.base import (
    Chunk,
    Inputs,
    JobAnalysis,
    Plan,
    chunk_rng,
    split_replicates,
)
from interlook.analyses.provenance import provenance
from interlook.analyses.simulations import scenario_label, sums_by_scenario
from interlook.analyses.three_state import costs
from interlook.analyses.three_state.summaries import natural_name
from interlook.analyses.three_state.typed import Known, typed_model
from interlook.arrays import FloatArray
from interlook.stats.intervals import normal_quantile
from interlook.stats.monte_carlo import (
    Figure,
    mean,
    power_sums,
    root_mean_square,
    standard_deviation,
    with_mcse,
)
from interlook.stats.three_state.fitting import Fit, Form, Verdict, fit
from interlook.stats.three_state.parameters import natural, natural_se, wald_limits
from interlook.stats.three_state.simulate import Schedule, simulate
from schemas.base import Notice
from schemas.three_state_simulation import (
    ParameterPerformance,
    ThreeStateScenario,
    ThreeStateScenarioSummary,
    ThreeStateSimulationRequest,
    ThreeStateSimulationResult,
)

_VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
# Stands in for a natural-scale value that overflowed, so that it spoils the sums it belongs in.
_HUGE = np.finfo(np.float64).max


def _prepare(
    request: ThreeStateSimulationRequest, inputs: Inputs
) -> Plan[ThreeStateSimulationResult]:
    truths, each = [], []
    for index, scenario in enumerate(request.scenarios):
        known = typed_model(scenario.first, scenario.second, inputs.limits, f"scenarios.{index}.")
        size, model = scenario.sample_size, known.model
        names = scenario.first.distribution, scenario.second.distribution
        drawing = 3e-8 * size * scenario.visits.count
        truths.append(known)
        each.append(drawing + costs.fit_seconds(size, model.size, *names, model.indolent))
    seconds = request.replicates * sum(each)
    inputs.limits.require("job_seconds", seconds, "replicates")
    shares = [
        (index, count)
        for index, cost in enumerate(each)
        for count in split_replicates(request.replicates, cost)
    ]

    def run_chunk(number: int) -> Chunk:
        index, count = shares[number]
        rng, level = chunk_rng(request, number), request.confidence_level
        return _run(request.scenarios[index], truths[index], count, level, rng)

    def combine(chunks: Iterable[Chunk]) -> ThreeStateSimulationResult:
        by_scenario = sums_by_scenario((index for index, _ in shares), chunks)
        with np.errstate(all="ignore"):
            scenarios = [
                _summary(request.scenarios[index], index, truths[index], sums)
                for index, sums in by_scenario
            ]
        return ThreeStateSimulationResult(
            replicates=request.replicates,
            scenarios=scenarios,
            warnings=list(_notices(scenarios)),
            provenance=provenance(ANALYSIS.name, request),
        )

    return Plan(len(shares), seconds, run_chunk, combine)


def _run(
    scenario: ThreeStateScenario, truth: Known, count: int, level: float, rng: np.random.Generator
) -> Chunk:
    model, schedule = truth.model, Schedule(**scenario.visits.model_dump())
    first, second = (Form(each.distribution, each.columns) for each in (model.first, model.second))
    states, fits = np.zeros(3), []
    for _ in range(count):
        sample = simulate(model, truth.reported, scenario.sample_size, schedule, rng)
        states += np.bincount(sample.state, minlength=3)
        fits.append(fit(sample, first, second, model.indolent))
    with np.errstate(all="ignore"):
        outcomes = np.stack([_outcomes(fitted, truth, level) for fitted in fits], axis=-1)
        return {
            "states": states,
            "verdicts": np.array([sum(f.verdict == kind for f in fits) for kind in _VERDICTS]),
            "success": power_sums(np.array([fitted.converged for fitted in fits])),
            "parameters": power_sums(outcomes.clip(-_HUGE, _HUGE)),
        }


def _outcomes(fitted: Fit, truth: Known, level: float) -> FloatArray:
    """Scales × (error, covered, width) × parameters, and NaN for a fit that failed."""
    model, true, se = truth.model, truth.reported, fitted.se
    estimates = np.where(fitted.converged, fitted.estimates, np.nan)
    lower, upper = wald_limits(model, estimates, se, level)
    reported = estimates - true, (lower <= true) & (true <= upper), upper - lower
    error = natural(model, estimates) - natural(model, true)
    margin = normal_quantile(level) * natural_se(model, estimates, se)
    outcomes = np.array([reported, (error, np.abs(error) <= margin, 2 * margin)])
    outcomes[:, 1:, np.isnan(se)] = np.nan
    return outcomes


def _summary(
    scenario: ThreeStateScenario, index: int, truth: Known, sums: Chunk
) -> ThreeStateScenarioSummary:
    terms = truth.coding.terms(truth.model)
    names = [term.name for term in terms], [natural_name(term) for term in terms]
    values = truth.reported, natural(truth.model, truth.reported)
    reported, on_natural_scale = (
        [
            ParameterPerformance(
                transition=term.transition,
                name=names[scale][at],
                **_performance(values[scale][at], *sums["parameters"][scale, :, at]),
            )
            for at, term in enumerate(terms)
        ]
        for scale in (0, 1)
    )
    return ThreeStateScenarioSummary(
        label=scenario_label(scenario.label, index),
        sample_size=scenario.sample_size,
        statuses={kind: n for kind, n in zip(_VERDICTS, sums["verdicts"], strict=True) if n},
        state_shares=(sums["states"] / sums["states"].sum()).tolist(),
        parameters=reported,
        natural_parameters=on_natural_scale,
        **with_mcse(success_rate=mean(sums["success"])),
    )


def _performance(
    true: np.float64, error: FloatArray, covered: FloatArray, width: FloatArray
) -> dict[str, Any]:
    def relative(figure: Figure) -> Figure:
        return Figure(figure.value / true, figure.mcse / abs(true))

    bias = mean(error)
    return {"true": true} | with_mcse(
        mean=Figure(true + bias.value, bias.mcse),
        rmse=root_mean_square(error),
        relative_bias=relative(bias),
        cv=relative(standard_deviation(error)),
        coverage=mean(covered),
        ci_width=mean(width),
    )


def _notices(scenarios: Sequence[ThreeStateScenarioSummary]) -> Iterator[Notice]:
    for scenario in scenarios:
        if others := {kind: n for kind, n in scenario.statuses.items() if kind != "maximum"}:
            listed = ", ".join(f"{count:,} {kind}" for kind, count in others.items())
            yield Notice(
                code="fits_without_maximum",
                message=f"{scenario.label}: some fits ended otherwise than at a proper maximum "
                f"({listed}). They are left out of coverage and width and, unless they converged, "
                "of every other figure.",
            )


ANALYSIS: JobAnalysis[ThreeStateSimulationRequest, ThreeStateSimulationResult] = JobAnalysis(
    name="three-state-simulation",
    summary="Simulate surveillance cohorts, to see how well a three-state model can be estimated",
    request_type=ThreeStateSimulationRequest,
    result_type=ThreeStateSimulationResult,
    example={
        "replicates": 10,
        "seed": 1,
        "scenarios": [
            {
                "sample_size": 1000,
                "visits": {"count": 4, "earliest": 0, "latest": 20},
                "first": {
                    "distribution": "weibull",
                    "parameters": {"log_shape": 0.69, "log_scale": 3.5, "w": 4.5},
                },
                "second": {"distribution": "exponential", "parameters": {"log_rate": -3.2}},
            }
        ],
    },
    prepare=_prepare,
)
