"""One comparison, followed through the looks that really took place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from interlook.stats.sequential.boundaries import Design
from interlook.stats.sequential.crossing import has_grown
from interlook.stats.sequential.outlook import Outlook


class Status(Enum):
    INTERIM = auto()
    FINAL = auto()
    # A final look with no more information than an earlier one.
    FINAL_STALLED = auto()
    # The rest test nothing and spend nothing.
    STALLED = auto()
    SKIPPED = auto()
    AFTER_FINAL = auto()


_FINAL = (Status.FINAL, Status.FINAL_STALLED)


@dataclass(frozen=True)
class Observation:
    """`information` is None where nothing was tested. `z` is needed from a change of size on.

    `new_max_information` is the target set at this look in the light of its z.
    """

    information: float | None
    z: float = math.nan
    new_max_information: float | None = None
    final: bool = False


@dataclass(frozen=True)
class Point:
    """A look, past or projected. `statistic` is z, weighted if the size has changed."""

    status: Status
    fraction: float = math.nan
    statistic: float = math.nan
    efficacy: float = math.nan
    futility: float = math.nan
    alpha_spent: float = math.nan

    @property
    def final(self) -> bool:
        return self.status in _FINAL

    @property
    def tested(self) -> bool:
        return self.final or self.status is Status.INTERIM


@dataclass(frozen=True)
class Track:
    """`interval` is the repeated interval of the benefit at the last look observed."""

    observed: tuple[Point, ...]
    projected: tuple[Point, ...]
    max_information: float
    weighted: bool
    interval: tuple[float, float] | None
    outlook: Outlook | None


@dataclass(frozen=True)
class _Sum:
    """The Cui-Hung-Wang statistic: score increments, each scaled to fill its planned share.

    `total` has variance `fraction` under the null, and mean `slope` times the benefit.
    """

    information: float = 0.0
    score: float = 0.0
    fraction: float = 0.0
    total: float = 0.0
    slope: float = 0.0

    def fraction_at(self, information: float, target: float) -> float:
        progress = (information - self.information) / (target - self.information)
        return self.fraction + (1 - self.fraction) * progress

    def extended(self, information: float, z: float, fraction: float) -> "_Sum":
        added, score = information - self.information, z * math.sqrt(information)
        weight = math.sqrt((fraction - self.fraction) / added)
        total = self.total + weight * (score - self.score)
        return _Sum(information, score, fraction, total, self.slope + weight * added)


@dataclass(frozen=True)
class _Walk:
    """The looks, placed but not yet bounded. `reached` is the last fraction tested."""

    points: list[Point]
    today: _Sum
    reached: float
    target: float
    weighted: bool


def follow(design: Design, max_information: float, looks: Sequence[Observation]) -> Track:
    """The bounds at `looks`, the last of which is today's, and at the planned looks to come."""
    walk = _walk(max_information, looks)
    points, today, target = walk.points, walk.today, walk.target
    ended = any(point.final for point in points)
    to_come = [] if ended else _projected(design, len(looks), walk.reached)
    bounded = _with_bounds(design, [*points, *to_come])
    observed, projected = tuple(bounded[: len(looks)]), tuple(bounded[len(looks) :])
    present = observed[-1]
    interval = outlook = None
    if present.tested:
        reach = present.efficacy * math.sqrt(today.fraction)
        interval = ((today.total - reach) / today.slope, (today.total + reach) / today.slope)
    if present.status is Status.INTERIM:
        outlook = _outlook(today, target, projected)
    return Track(observed, projected, target, walk.weighted, interval, outlook)


def close_looks(max_information: float, looks: Sequence[Observation]) -> int:
    """How many tested looks are within 1% of the one before. These are slow to integrate."""
    points = _walk(max_information, looks).points
    fractions = [point.fraction for point in points if point.status is Status.INTERIM]
    return sum(after < before * 1.01 for before, after in pairwise(fractions))


def _walk(max_information: float, looks: Sequence[Observation]) -> _Walk:
    points: list[Point] = []
    target, weighted = max_information, False
    tested = today = _Sum()
    for look in looks:
        if any(point.final for point in points):
            points.append(Point(Status.AFTER_FINAL))
        elif look.information is None:
            points.append(Point(Status.SKIPPED))
        else:
            status, today = _place(tested, look.information, look, target, weighted)
            statistic = today.total / math.sqrt(today.fraction) if weighted else look.z
            points.append(Point(status, today.fraction, statistic))
            if status is Status.INTERIM:
                tested = today
                if look.new_max_information is not None:
                    target, weighted = look.new_max_information, True
    return _Walk(points, today, tested.fraction, target, weighted)


def _place(
    last: _Sum, information: float, look: Observation, target: float, weighted: bool
) -> tuple[Status, _Sum]:
    """What kind of look this is, after the `last` one that was tested, and its statistic."""
    fraction = last.fraction_at(information, target)
    if not (has_grown(last.information, information) and has_grown(last.fraction, fraction)):
        if weighted:
            # There is no increment to weight, and the plain z would not keep the level.
            return Status.STALLED, replace(last, total=math.nan)
        status = Status.FINAL_STALLED if look.final else Status.STALLED
        return status, _Sum().extended(information, look.z, information / target)
    status = Status.FINAL if look.final or not has_grown(fraction, 1) else Status.INTERIM
    if not weighted:
        return status, _Sum().extended(information, look.z, fraction)
    # The last weight is fixed in advance, whatever information the new size really brought.
    return status, last.extended(information, look.z, 1.0 if status is Status.FINAL else fraction)


def _projected(design: Design, looks_taken: int, reached: float) -> list[Point]:
    later = design.fractions[looks_taken:-1]
    interims = [Point(Status.INTERIM, t) for t in later if has_grown(reached, t)]
    return [*interims, Point(Status.FINAL, 1.0)]


def _with_bounds(design: Design, points: Sequence[Point]) -> list[Point]:
    # A stalled final look stands at 1 here only so that the interim looks stay interim.
    fractions = [
        1.0 if point.status is Status.FINAL_STALLED else point.fraction
        for point in points
        if point.tested
    ]
    bounds = design.bounds(fractions)
    steps = np.diff(bounds.alpha_spent, prepend=0)
    rows = zip(bounds.efficacy, bounds.futility, bounds.alpha_spent, steps, strict=True)
    bounded = []
    for point in points:
        if point.tested:
            efficacy, futility, spent, step = map(float, next(rows))
            if point.status is Status.FINAL_STALLED:
                # Its correlation with earlier looks is unknown; Bonferroni holds under any.
                efficacy = futility = float(-ndtri(step))
            point = replace(point, efficacy=efficacy, futility=futility, alpha_spent=spent)
        bounded.append(point)
    return bounded


def _outlook(today: _Sum, target: float, projected: Sequence[Point]) -> Outlook:
    fractions, efficacy, futility = np.array(
        [(point.fraction, point.efficacy, point.futility) for point in projected]
    ).T
    ahead = fractions - today.fraction
    return Outlook(
        benefit=today.score / today.information,
        information=today.information,
        added=ahead / ahead[-1] * (target - today.information),
        efficacy=(efficacy * np.sqrt(fractions) - today.total) / np.sqrt(ahead),
        futility=(futility * np.sqrt(fractions) - today.total) / np.sqrt(ahead),
    )
