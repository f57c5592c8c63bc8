"""The fixed sample sizes at which a system is looked at, and each look's share of alpha."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from gsp import checks
from gsp.arrays import Floats, Ints

GROWTH = 1.5


@dataclass(frozen=True)
class Level:
    """For each look, the chance that a bound may fail, and Student's quantile for it."""

    error: Floats
    quantile: Floats


@dataclass(frozen=True, eq=False)
class Looks:
    size: Ints
    # They add up to at most 1.
    weight: Floats
    # The first look after which a system can win.
    mature: int

    def level(self, alpha: float, *, mature_only: bool = False) -> Level:
        """Spread alpha over the looks. Those that get none of it have a meaningless level."""
        error = alpha * (np.roll(self.weight, self.mature) if mature_only else self.weight)
        return Level(error, -special.stdtrit(self.size - 1, error))

    def reached(self, size: Ints) -> Ints:
        """The latest look that each sample size has come to."""
        return np.searchsorted(self.size, size, side="right") - 1


@lru_cache
def looks_from(n1: int, n_winner: int) -> Looks:
    t = np.arange(math.ceil(math.log(4 * checks.MAX_REPLICATIONS / n1, GROWTH)))
    size = np.array([math.ceil(n1 * GROWTH**power) for power in t.tolist()])
    return Looks(size, 6 / ((t + 6) * (t + 7)), int(np.searchsorted(size, n_winner)))
