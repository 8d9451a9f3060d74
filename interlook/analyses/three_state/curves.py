"""Predicted curves and means, with delta-method or bootstrap bands, as results show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from interlook.analyses.three_state.coding import Profiles, Values
from interlook.analyses.three_state.delta import COLLAPSED, WEAK_SHAPE, collapsed
from interlook.analyses.three_state.reach import Reach
from interlook.arrays import FloatArray
from interlook.stats.intervals import confidence_limits
from interlook.stats.three_state import curves
from interlook.stats.three_state.population import Population
from schemas.three_state import CurveOptions, IncidenceCurve, MeanSecondTime, ThreeStatePrediction

DEFAULT_STEPS = 25
COHORT_LABEL = "Cohort average"

_CURVES = {
    "state_1_since_baseline": (curves.precursor_since_baseline, (0,)),
    "state_2_since_state_1": (curves.cancer_since_precursor, (1,)),
    "state_2_since_baseline": (curves.cancer_since_baseline, (0, 1)),
}
_BAND = ("estimate", "se", "ci_lower", "ci_upper")
_UNCOMPUTED = "Some values could not be computed."


class Bands(NamedTuple):
    """`values` is 4 × groups × columns: estimate, SE and both limits.

    `withheld` says for each group why some of its SEs and limits were left out, if any were.
    """

    values: FloatArray
    withheld: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """What is predicted for each group. Its columns are each curve's times, then the mean."""

    times: FloatArray
    mean_limit: float | None

    @property
    def width(self) -> int:
        return len(_CURVES) * len(self.times) + 1

    def predict(
        self,
        populations: Sequence[Population],
        covariance: FloatArray | None = None,
        determined: tuple[bool, bool] = (True, True),
    ) -> FloatArray:
        """Estimates and SEs, as 2 × groups × columns. NaN where a transition is undetermined."""
        tables = []
        for population in filter(lambda each: each.size, populations):
            table = np.full((2, len(population.starts), self.width), np.nan)
            for at, (curve, needs) in enumerate(_CURVES.values()):
                if all(determined[side] for side in needs):
                    found = curve(population, self.times)
                    table[..., self._columns(at)] = found.value, found.se(covariance)
            if determined[1] and self.mean_limit:
                found = curves.mean_second_time(population, self.mean_limit)
                table[..., -1:] = found.value, found.se(covariance)
            tables.append(table)
        return np.concatenate(tables, axis=1)

    def delta_bands(self, table: FloatArray, level: float, weak_shape: bool) -> Bands:
        """Adds the limits to `predict`'s table: log-log for a curve, and logit for the mean.

        SEs and limits are withheld where a band collapses and, given a `weak_shape` in the second
        transition, wherever they depend on that transition.
        """
        estimate, se = table
        limits = np.empty_like(table)
        limit, endless = self.mean_limit or 1.0, np.full_like(estimate, np.inf)
        limits[:] = confidence_limits(estimate, se, endless, "log_log", level)
        share, share_se = table[..., -1] / limit
        limits[..., -1] = confidence_limits(share, share_se, endless[:, -1], "logit", level)
        limits[..., -1] *= limit
        after_start = np.append(np.tile(self.times > 0, len(_CURVES)), True)
        on_second = np.append(
            np.repeat([1 in needs for _, needs in _CURVES.values()], len(self.times)), True
        )
        unfounded = on_second & weak_shape
        pointlike = collapsed(*limits) & after_start & ~unfounded
        values = np.concatenate([table, limits])
        values[1:, pointlike | unfounded] = np.nan
        reasons = [[WEAK_SHAPE] * weak_shape + [COLLAPSED] * bool(at.any()) for at in pointlike]
        return Bands(values, [" ".join(each) for each in reasons])

    def rows(
        self, bands: Bands, has_cohort: bool, profiles: Profiles, reason: str | None
    ) -> list[ThreeStatePrediction]:
        groups: list[tuple[str, Values | None]] = [(COHORT_LABEL, None)] * has_cohort
        groups += zip(profiles.labels, profiles.values, strict=True)
        rows = []
        for (label, values), band, withheld in zip(
            groups, bands.values.swapaxes(0, 1), bands.withheld, strict=True
        ):
            members: dict[str, Any] = {"mean_second_time": None}
            for at, name in enumerate(_CURVES):
                part = band[:, self._columns(at)]
                members[name] = None if np.isnan(part[0]).all() else IncidenceCurve(**_named(part))
            if self.mean_limit:
                mean = MeanSecondTime(limit=self.mean_limit, **_named(band[:, -1]))
                members["mean_second_time"] = mean
            extreme = bool(np.isnan(band[0] if self.mean_limit else band[0, :-1]).any())
            row = ThreeStatePrediction(
                label=label,
                covariates=values,
                time=self.times.tolist(),
                reason=" ".join(filter(None, [reason, withheld, _UNCOMPUTED * extreme])) or None,
                **members,
            )
            rows.append(row)
        return rows

    def _columns(self, curve: int) -> slice:
        return slice(curve * len(self.times), (curve + 1) * len(self.times))


def grid_for(options: CurveOptions, reach: Reach | None) -> Grid:
    if reach is None:
        return Grid(np.array(options.times or (), dtype=np.float64), options.mean_time_limit)
    steps = np.linspace(0, reach.follow_up, DEFAULT_STEPS + 1)
    times = np.array(options.times or steps, dtype=np.float64)
    return Grid(times, options.mean_time_limit or reach.interval or reach.follow_up)


def _named(band: FloatArray) -> dict[str, Any]:
    return dict(zip(_BAND, band.tolist(), strict=True))
