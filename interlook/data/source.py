"""A table seen through a request: the rows that it keeps, and the column for each role."""

import difflib
from collections.abc import Sequence

import numpy as np

from interlook.arrays import BoolArray, FloatArray
from interlook.data.cells import Labels, combined_digest, digest, look_alikes
from interlook.data.dates import DAYS_PER_UNIT, day_number
from interlook.data.fields import Field
from interlook.data.table import ADAM_NAMES, Table, name_key
from interlook.errors import InputError, Problem, field_error
from interlook.limits import Limits
from schemas.base import Notice
from schemas.data import ArmedData, DataRequest, Variables, as_list


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _warn_of_near_misses(field: Field, matches: BoolArray) -> None:
    cells = field.cells
    kept = {
        cells.levels[code] for code in np.unique(cells.codes[matches & ~cells.missing]).tolist()
    }
    for group in look_alikes(cells.levels):
        if kept & set(group) and (missed := [level for level in group if level not in kept]):
            field.warn(
                "similar_values_left_out",
                f"where left out rows with {listed(missed)}, unlike a kept value only in letter "
                "case or spacing. To keep them, give a list of values.",
            )
            return


class Source:
    """Gathers, as roles are read, their columns, the notices and the hash of the values."""

    def __init__(
        self, table: Table, request: DataRequest, variables: Variables, limits: Limits
    ) -> None:
        self.table = table
        self.request = request
        self.limits = limits
        self.mapped: dict[str, str] = variables.model_dump(exclude_none=True)
        self.columns: dict[str, str] = {}
        self.notices = list(table.notices)
        self.rows = np.arange(table.rows)
        self.days_per_unit = DAYS_PER_UNIT[request.time_unit]
        self.cutoff = None if request.cutoff is None else day_number(request.cutoff)
        self._digests: dict[str, bytes] = {}
        for role, name in self.mapped.items():
            # One request can then serve a blinded file, which has no arm column.
            if not (role == "arm" and isinstance(request, ArmedData) and request.pooled):
                self._position(name, f"variables.{role}")
        self._apply_where()
        self._require_one_parameter()

    def named(self, name: str, member: str) -> Field:
        """The column that the request's `member` names."""
        position = self._position(name, member)
        column = self.table.column(position)
        name = self.table.names[position]
        return Field(name, column, self.rows, self.table, self.request, self.notices)

    def column_named(self, name: str, member: str) -> str:
        """That column's own spelling of its name."""
        return self.table.names[self._position(name, member)]

    def column_name(self, role: str, *also: str) -> str | None:
        """`also` are default names that hold for this layout only."""
        if role in self.mapped:
            return self.mapped[role]
        taken = {name_key(name) for name in self.mapped.values()}
        for name in (role, *ADAM_NAMES.get(role, ()), *also):
            if self.table.positions(name) and name_key(name) not in taken:
                return name
        return None

    def find(self, role: str, *also: str) -> Field | None:
        name = self.column_name(role, *also)
        if name is None:
            return None
        field = self.named(name, f"variables.{role}")
        twins = [other for other in self.table.names if name_key(other) == name_key(name)]
        if len(twins) > 1 and role not in self.mapped and role not in self.columns:
            field.warn(
                "similar_columns",
                f"it alone was read, of {listed(twins)}. Name it in variables.{role} to confirm.",
            )
        self.columns[role] = field.name
        return field

    def require(self, role: str, otherwise: str = "") -> Field:
        field = self.find(role)
        if field is None:
            raise self.absent(role, otherwise)
        return field

    def absent(self, role: str, otherwise: str = "") -> InputError:
        return field_error(
            f"variables.{role}",
            f"No column was found for {role}. Name it in variables.{role}{otherwise}. "
            f"The columns are {listed(self.table.names, 30)}.",
            code="missing_column",
        )

    def keep(self, rows: BoolArray) -> None:
        """Narrow the rows. Fields found before this still hold the old ones."""
        self.rows = self.rows[rows]

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code=code, message=message))

    def record(self, role: str, values: FloatArray | Labels) -> None:
        self._digests[role] = digest(values)

    def sha256(self) -> str:
        return combined_digest(self._digests.items())

    def dates(self, field: Field | None, role: str) -> FloatArray:
        """NaN throughout if there is no such column."""
        if field is None:
            return np.full(len(self.rows), np.nan)
        days = field.dates()
        self.record(role, days)
        return days

    def start_field(self) -> Field | None:
        field = self.find("start_date")
        if field is None and self.cutoff is not None:
            raise field_error(
                "cutoff",
                "A cutoff needs each subject's start date, and no such column was found. Name it "
                "in variables.start_date.",
                code="missing_column",
            )
        return field

    def _position(self, name: str, member: str) -> int:
        names = self.table.names
        positions = self.table.positions(name)
        if len(positions) == 1:
            return positions[0]
        if positions:
            code = "ambiguous_column"
            message = (
                f"More than one column is called {name!r}: {listed([names[p] for p in positions])}."
                f" Rename one, or give its exact name in {member}."
            )
        else:
            code = "unknown_column"
            by_key = {name_key(other[:100]): other for other in names}
            close = difflib.get_close_matches(name_key(name), by_key, n=1)
            hint = f" Did you mean {by_key[close[0]][:100]!r}?" if close else ""
            message = f"There is no column {name!r}.{hint} The columns are {listed(names, 30)}."
        raise InputError(code, message, [Problem(message, field=member, column=name)])

    def _apply_where(self) -> None:
        for name, wanted in self.request.where.items():
            field = self.named(name, f"where.{name}")
            matches = field.matches(as_list(wanted))
            if not matches.any():
                few = 0 < len(field.cells.levels) <= 12 and name_key(name) in ("paramcd", "param")
                held = f" It holds {listed(field.cells.levels)}." if few else ""
                message = f"No row is left with that value of {field.name}.{held}"
                raise field_error(f"where.{name}", message, code="no_rows")
            _warn_of_near_misses(field, matches)
            self.keep(matches)

    def _require_one_parameter(self) -> None:
        if not self.table.positions("PARAMCD") or "paramcd" in map(name_key, self.request.where):
            return
        field = self.named("PARAMCD", "where")
        if len(parameters := field.cells.levels) > 1:
            message = (
                f"{field.name} holds several endpoints: {listed(parameters)}. Choose one with "
                f'"where": {{"{field.name}": "{parameters[0][:60]}"}}.'
            )
            row = field.row_number(int(np.argmax(field.cells.codes == 1)))
            problem = Problem(message, field="where", row=row, column=field.name)
            raise InputError("several_parameters", message, [problem])
