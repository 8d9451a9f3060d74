"""Faults in what a caller sent, as opposed to faults of ours."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

MAX_PROBLEMS = 20


@dataclass(frozen=True)
class Problem:
    """One cause, placed by a request `field` or by the `row` and `column` that the user sees."""

    message: str
    field: str | None = None
    row: int | None = None
    column: str | None = None


class InputError(Exception):
    """The request or its data cannot be used. `code` is stable: clients branch on it."""

    def __init__(self, code: str, detail: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.problems = tuple(islice(problems, MAX_PROBLEMS)) or (Problem(detail),)


def field_error(field: str, message: str, code: str = "invalid_request") -> InputError:
    """An error whose one cause is a member of the request."""
    return InputError(code, message, [Problem(message, field=field)])
