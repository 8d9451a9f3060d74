"""What the simulation jobs share: sums by scenario, and the accuracy that follows from them."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from numpy.typing import NDArray

from interlook.analyses.base import Chunk
from interlook.arrays import FloatArray
from interlook.stats.monte_carlo import mean, root_mean_square, standard_deviation, with_mcse


def add_chunks(chunks: Iterable[Chunk]) -> Chunk:
    """Running sums, array by array, so that memory does not grow with the replicates."""
    total: dict[str, NDArray[Any]] = {}
    for chunk in chunks:
        total = {name: total.get(name, 0) + sums for name, sums in chunk.items()}
    return total


def sums_by_scenario(
    scenarios: Iterable[int], chunks: Iterable[Chunk]
) -> Iterator[tuple[int, Chunk]]:
    """`scenarios` has the position of each chunk's scenario, in ascending order."""
    for index, group in groupby(zip(scenarios, chunks, strict=True), itemgetter(0)):
        yield index, add_chunks(chunk for _, chunk in group)


def scenario_label(given: str | None, index: int) -> str:
    return given or f"Scenario {index + 1}"


def accuracy(sums: FloatArray, truth: float, has_interval: bool = True) -> dict[str, float]:
    """The members of an `Accuracy`.

    `sums` are the power sums of each trial's error, and of whether it covered, failed and
    extrapolated.
    """
    error, covered, failed, extrapolated = sums
    return {"mean": truth + mean(error).value} | with_mcse(
        bias=mean(error),
        sd=standard_deviation(error),
        rmse=root_mean_square(error),
        coverage=mean(covered * has_interval),
        not_estimable=mean(failed),
        extrapolated=mean(extrapolated),
    )
