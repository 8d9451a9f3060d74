"""The reports of design calculations."""

from interlook.reports import wording as w
from interlook.reports.document import Report, record, tabulate
from interlook.reports.plots.boundaries import design_plot
from interlook.reports.plots.continuing import continuing_plot
from schemas.designs import ArmDroppingResult, BoundariesResult, DroppingRule, RmseResult


def rmse_report(result: RmseResult) -> Report:
    best = min(result.estimators, key=lambda row: row.rmse)
    table = tabulate(
        "Error of each method, in percentage points",
        result.estimators,
        {
            "Method": lambda row: f"{row.method} ({w.METHODS[row.method]})",
            "Bias": lambda row: w.points(row.bias, 2),
            "SD": lambda row: w.points(row.sd, 2),
            "RMSE": lambda row: w.points(row.rmse, 2),
        },
        "These assume exponential event times, steady enrolment and no losses, which favours pr.",
    )
    summary = (
        f"The true proportion is {w.percent(result.event_proportion)}, and about "
        f"{w.count(result.ongoing)} subjects are part-way through follow-up at the interim. "
        f"The least root mean squared error is {w.points(best.rmse, 2)} points, by {best.method}."
    )
    return Report(
        "Expected error at an interim", [summary], [table], [*map(record, result.estimators)]
    )


def arm_dropping_report(result: ArmDroppingResult) -> Report:
    rules: dict[str, DroppingRule] = {"horizon": result}
    if result.landmark:
        rules["landmark"] = result.landmark
    side = "at most" if result.better == "lower" else "at least"
    table = tabulate(
        "Rule",
        rules.items(),
        {
            "At the": lambda row: row[0],
            "Unacceptable": lambda row: w.percent(row[1].unacceptable_rate),
            "Hoped for": lambda row: w.percent(row[1].hoped_for_rate),
            "Completers": lambda row: w.count(row[1].completers),
            f"Events, {side}": lambda row: w.count(row[1].critical_events),
            "Critical value": lambda row: w.percent(row[1].critical_value, 2),
            "Level": lambda row: w.percent(row[1].level),
            "Power": lambda row: w.percent(row[1].power),
        },
    )
    return Report(
        "A rule for dropping an arm",
        [_rule_in_words(when, rule, side) for when, rule in rules.items()],
        [table, continuing_plot(result)] if result.curve else [table],
        [
            {"at": when} | {name: getattr(rule, name) for name in DroppingRule.model_fields}
            for when, rule in rules.items()
        ],
    )


def _rule_in_words(when: str, rule: DroppingRule, side: str) -> str:
    if rule.critical_events is None:
        return f"At the {when} there is no rule. {rule.reason}"
    return (
        f"An arm continues if {side} {rule.critical_events:,} of {rule.completers:,} subjects have "
        f"an event by the {when}. An unacceptable arm ({w.percent(rule.unacceptable_rate)}) then "
        f"continues with a chance of {w.percent(rule.level)}, and a hoped-for one "
        f"({w.percent(rule.hoped_for_rate)}) with a chance of {w.percent(rule.power)}."
    )


def boundaries_report(result: BoundariesResult) -> Report:
    request = result.provenance.request
    summary = [
        f"Over {len(result.looks)} planned analyses, the one-sided chance of a false claim of "
        f"benefit is at most {w.level(request['alpha'])}. For {w.level(request['power'])} power "
        f"the trial needs {w.number(result.inflation_factor, 4)} times the information of a single "
        f"analysis. On average it stops at {w.percent(result.expected_fraction_design)} of that if "
        f"the design effect is true, and at {w.percent(result.expected_fraction_null)} if there is "
        "no effect."
    ]
    if result.sample_size is not None:
        summary.append(
            f"That takes {w.count(result.sample_size)} subjects in an experimental arm and "
            f"{w.count(result.reference_sample_size)} in the reference arm."
        )
    table = tabulate(
        "Bounds at each look",
        result.looks,
        {
            "Look": lambda row: w.count(row.look),
            "Information": lambda row: w.percent(row.information_fraction),
            "Efficacy z": lambda row: w.fixed(row.efficacy_z, 3),
            "One-sided p": lambda row: w.p_value(row.efficacy_p_value),
            "Futility z": lambda row: w.optional(row.futility_z, lambda z: w.fixed(z, 3)),
            "Alpha spent": lambda row: w.number(row.alpha_spent),
            "Stops for efficacy": lambda row: w.percent(row.efficacy_probability_design),
            "Stops for futility": lambda row: w.optional(
                row.futility_probability_design, w.percent
            ),
        },
        "Chances of stopping are under the design effect. Futility bounds do not bind.",
    )
    return Report(
        "Group-sequential bounds",
        summary,
        [table, design_plot(result.looks)],
        [*map(record, result.looks)],
    )
