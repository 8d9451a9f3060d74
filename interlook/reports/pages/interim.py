"""The report of an interim estimate or its bootstrap."""

from interlook.reports import wording as w
from interlook.reports.document import Report, tabulate
from interlook.reports.pages import estimates
from interlook.reports.plots.incidence import kaplan_meier_plot
from schemas.interim import InterimResult


def interim_report(result: InterimResult) -> Report:
    unit, level = result.provenance.request["time_unit"], estimates.level_of(result)
    counts = tabulate(
        "Follow-up",
        result.counts,
        {
            "Arm": lambda row: row.arm,
            "In follow-up": lambda row: w.count(row.n),
            "Completed": lambda row: w.count(row.completed),
            "Ongoing": lambda row: w.count(row.ongoing),
            "Lost": lambda row: w.count(row.lost),
            "Events": lambda row: w.count(row.events),
            "Censored before the horizon": lambda row: w.count(row.censored_before_horizon),
            "Not yet started": lambda row: w.count(row.awaiting or None),
        },
    )
    models = tabulate(
        "Parametric fits",
        result.cure_models,
        {
            "Arm": lambda row: row.arm,
            "Method": lambda row: row.label,
            "Distribution": lambda row: row.distribution,
            "Susceptible": lambda row: w.percent(row.susceptible_share),
            "Shape": lambda row: w.number(row.shape),
            f"Scale ({unit})": lambda row: w.number(row.scale),
            "Log-likelihood": lambda row: w.fixed(row.log_likelihood),
        },
        detail=True,
    )
    curves = kaplan_meier_plot("Cumulative incidence (Kaplan-Meier)", result.curves, unit, level)
    return Report(
        title="Event proportion at an interim analysis",
        summary=list(estimates.summary(result, "an event")),
        parts=[curves, counts, *estimates.main_parts(result), models],
        records=estimates.records(result),
    )
