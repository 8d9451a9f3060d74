"""What every estimator of an event proportion returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from interlook.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Proportion:
    """An estimate at one time. Each array has an entry for each replicate, NaN where undefined.

    `binomial_size` is the number of trials that an exact interval may assume: the denominator of a
    simple share, and otherwise what stands in for it when the estimate is 0 or 1. `reasons` maps
    each cause of a NaN to the replicates that it applies to.
    """

    estimate: FloatArray
    se: FloatArray
    n: FloatArray
    events: FloatArray
    binomial_size: FloatArray
    extrapolated: BoolArray
    reasons: Mapping[str, BoolArray] = field(default_factory=dict)

    def reason(self, replicate: int = 0) -> str | None:
        return next((text for text, applies in self.reasons.items() if applies[replicate]), None)
