"""How much of an error rate may be used up by each fraction of the information."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy.special import exprel, ndtr, ndtri

Family = Literal["obrien_fleming", "pocock", "hwang_shih_decani", "kim_demets", "final_only"]


@dataclass(frozen=True)
class Spending:
    """`parameter` is gamma for Hwang-Shih-DeCani and the exponent for Kim-DeMets."""

    family: Family
    parameter: float = math.nan

    def spent(self, total: float, fraction: float) -> float:
        """The part of `total` used by a positive information `fraction`; all of it from 1 on."""
        if fraction >= 1:
            return total
        match self.family:
            case "obrien_fleming":
                return float(2 * ndtr(ndtri(total / 2) / math.sqrt(fraction)))
            case "pocock":
                return total * math.log1p((math.e - 1) * fraction)
            case "hwang_shih_decani":
                # exprel keeps (1 − exp(−γt)) / (1 − exp(−γ)) exact through γ = 0.
                gamma = self.parameter
                return float(total * fraction * exprel(-gamma * fraction) / exprel(-gamma))
            case "kim_demets":
                return total * math.pow(fraction, self.parameter)
            case "final_only":
                return 0.0
