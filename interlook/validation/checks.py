"""Running a case, and setting its answers beside ours."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from interlook.analyses.base import Inputs
from interlook.analyses.registry import ANALYSES
from interlook.data.inline import table_from_inline
from interlook.limits import Limits
from interlook.reports.document import Table, tabulate


@dataclass(frozen=True)
class Case:
    """`answers` maps a path in the result, such as `estimates.0.se`, to the reference as printed.

    A decimal must match to within one in its last digit, unless the case has a `tolerance`. A
    fraction or whole number must match to rounding error, and "null" must be null.
    """

    name: str
    source: str
    analysis: str
    request: Mapping[str, Any]
    answers: Mapping[str, str]
    tolerance: float | None = None


@dataclass(frozen=True)
class Check:
    case: Case
    figure: str
    reference: str
    ours: float | None

    @property
    def passed(self) -> bool:
        if self.reference == "null" or self.ours is None:
            return self.reference == "null" and self.ours is None
        last_digit = 10.0**-self._decimals if self._decimals else 1e-9
        return abs(self.ours - Fraction(self.reference)) <= (self.case.tolerance or last_digit)

    @property
    def ours_printed(self) -> str:
        return "null" if self.ours is None else f"{self.ours:z.{(self._decimals or 5) + 1}f}"

    @property
    def _decimals(self) -> int:
        return len(self.reference.partition(".")[2])


def each(path: str, references: str) -> dict[str, str]:
    """Answers for the entries of a list: `path` has `{}` where the position goes."""
    return {path.format(index): value for index, value in enumerate(references.split())}


def members(path: str, **references: str) -> dict[str, str]:
    """Answers for the members of one object."""
    return {f"{path}.{name}": value for name, value in references.items()}


def check_result(case: Case, result: Mapping[str, Any]) -> Iterator[Check]:
    for path, reference in case.answers.items():
        node: Any = result
        for step in path.split("."):
            node = node[int(step) if step.isdigit() else step]
        yield Check(case, path, reference, node)


def check_cases(cases: Iterable[Case]) -> list[Check]:
    """Each case goes through request validation and the data layer, as a user's would."""
    checks: list[Check] = []
    for case in cases:
        analysis = ANALYSES[case.analysis]
        request = analysis.request_type.model_validate(case.request)
        data = getattr(request, "data", None)
        result = analysis.run(request, Inputs(table_from_inline(data, Limits()) if data else None))
        checks += check_result(case, result.model_dump(mode="json"))
    return checks


def checks_table(checks: Iterable[Check]) -> Table:
    return tabulate(
        "Known answers",
        checks,
        {
            "Case": lambda check: f"{check.case.name} ({check.case.source})" * _is_first(check),
            "Figure": lambda check: check.figure,
            "Reference": lambda check: check.reference,
            "Ours": lambda check: check.ours_printed,
            "Match": lambda check: "yes" if check.passed else "NO",
        },
    )


def _is_first(check: Check) -> bool:
    return check.figure == next(iter(check.case.answers))
