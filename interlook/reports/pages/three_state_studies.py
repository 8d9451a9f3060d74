"""The reports of three-state model selection and simulation."""

from interlook.reports import wording as w
from interlook.reports.document import Report, Table, record, tabulate
from interlook.reports.pages.simulations import MAX_SCENARIOS_IN_WORDS
from interlook.reports.pages.three_state import described, parameters_table
from interlook.reports.plots.accuracy import Errors, accuracy_plot
from schemas.three_state_selection import ThreeStateSelectionResult
from schemas.three_state_simulation import ParameterPerformance, ThreeStateSimulationResult


def selection_report(result: ThreeStateSelectionResult) -> Report:
    level = w.level(result.provenance.request["confidence_level"])
    by_name = {model.name: model for model in result.models}
    converged = sum(model.converged for model in result.models)
    summary = [
        f"{len(result.models)} models were fitted to the same {result.n:,} subjects, and "
        f"{converged} reached a maximum."
    ]
    for criterion, name in ("AIC", result.best_by_aic), ("BIC", result.best_by_bic):
        if name is not None:
            summary.append(
                f"The best by {criterion} is {name}. Its first transition is "
                f"{described(by_name[name].first)}; its second is "
                f"{described(by_name[name].second)}."
            )
        elif converged:
            summary.append(
                f"No model is named best by {criterion}: one that reached no maximum fits clearly "
                "better than all that did. The warnings say which, and what to do."
            )
    ranking = tabulate(
        "Models by AIC, with the unranked last",
        result.models,
        {
            "Model": lambda row: row.name,
            "First transition": lambda row: described(row.first),
            "Second transition": lambda row: described(row.second),
            "Log-likelihood": lambda row: w.fixed(row.log_likelihood),
            "AIC": lambda row: w.fixed(row.aic),
            "BIC": lambda row: w.fixed(row.bic),
            "AIC difference": lambda row: w.fixed(row.aic_difference),
            "BIC difference": lambda row: w.fixed(row.bic_difference),
            "Notes": lambda row: (
                f"same as {row.same_as}"
                if row.same_as
                else None
                if row.converged
                else w.words(row.status)
            ),
        },
        "Covariates are those left after elimination. Differences are from the first ranked, and "
        "one under about 2 says little. A model with no maximum has the criteria at which its "
        "search stopped.",
    )
    steps = tabulate(
        "Elimination steps",
        [(model.name, step) for model in result.models for step in model.steps],
        {
            "Model": lambda row: row[0],
            "Removed": lambda row: row[1].removed,
            "From": lambda row: row[1].transition,
            "p": lambda row: w.p_value(row[1].p_value),
            "AIC after": lambda row: w.fixed(row[1].aic),
        },
        detail=True,
    )
    parts = [ranking, steps]
    if best := by_name.get(result.best_by_aic or ""):
        note = "These intervals do not allow for the model having been chosen from the same data."
        parts.insert(
            1, parameters_table(f"Parameters of {best.name}", best.parameters, level, note)
        )
    records = [
        record(model)
        | {
            f"{name}_covariates": "; ".join(getattr(model, name).covariates)
            for name in ("first", "second")
        }
        for model in result.models
    ]
    return Report("Choosing a three-state model", summary, parts, records)


def three_state_simulation_report(result: ThreeStateSimulationResult) -> Report:
    summary = [
        f"Each scenario was simulated {result.replicates:,} times, and its true model fitted."
    ]
    for scenario in result.scenarios[:MAX_SCENARIOS_IN_WORDS]:
        coverages = [row.coverage for row in scenario.parameters if row.coverage is not None]
        covered = (
            " Depending on the parameter, their intervals covered the truth "
            f"{w.span(min(coverages), max(coverages), w.percent)} of the time."
            if coverages
            else ""
        )
        summary.append(
            f"{scenario.label}: {w.percent(scenario.success_rate)} of fits succeeded.{covered}"
        )
    outcomes = tabulate(
        "Fits",
        result.scenarios,
        {
            "Scenario": lambda row: row.label,
            "Subjects": lambda row: w.count(row.sample_size),
            "In states 0, 1, 2": lambda row: ", ".join(map(w.percent, row.state_shares)),
            "Succeeded": lambda row: w.percent(row.success_rate),
            "Outcomes": lambda row: "; ".join(
                f"{w.words(status)}: {count:,}" for status, count in row.statuses.items() if count
            ),
        },
    )
    errors = [
        (
            scenario.label,
            {f"{row.transition} {row.name}": _errors(row) for row in scenario.parameters},
        )
        for scenario in result.scenarios
    ]
    scales = {"fitted": "parameters", "natural": "natural_parameters"}
    return Report(
        "Simulated three-state cohorts",
        summary,
        [
            outcomes,
            accuracy_plot(errors, " (on the fitted scale)"),
            *(_performance(result, scale, member) for scale, member in scales.items()),
        ],
        [
            record(scenario, "scenario_") | {"scale": scale} | record(row)
            for scenario in result.scenarios
            for scale, member in scales.items()
            for row in getattr(scenario, member)
        ],
    )


def _errors(row: ParameterPerformance) -> Errors:
    return Errors(None if row.mean is None or row.true is None else row.mean - row.true, row.rmse)


def _performance(result: ThreeStateSimulationResult, scale: str, member: str) -> Table:
    rows: list[tuple[str, ParameterPerformance]] = [
        (scenario.label, row) for scenario in result.scenarios for row in getattr(scenario, member)
    ]
    return tabulate(
        f"Accuracy on the {scale} scale",
        rows,
        {
            "Scenario": lambda r: r[0],
            "Parameter": lambda r: f"{r[1].transition} {r[1].name}",
            "True": lambda r: w.number(r[1].true),
            "Mean": lambda r: w.number(r[1].mean),
            "RMSE": lambda r: w.number(r[1].rmse),
            "Relative bias": lambda r: w.percent(r[1].relative_bias),
            "CV": lambda r: w.percent(r[1].cv),
            "Coverage (%)": lambda r: w.with_mcse(r[1].coverage, r[1].coverage_mcse),
            "Interval width": lambda r: w.number(r[1].ci_width),
        },
        "Over the successful fits, with the Monte Carlo SE in brackets.",
    )
