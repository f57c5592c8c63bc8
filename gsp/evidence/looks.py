"""The fixed sample sizes at which a race looks at a system, and each look's share of alpha."""

import math

import numpy as np

from gsp import checks
from gsp.arrays import Bools, Floats, Ints
from gsp.evidence import bounded
from gsp.evidence.schedule import Level, Schedule

GROWTH = 1.5
# The weights would add up to 1 over endless looks. There are at most 69, which leaves 0.08: for an
# early look, and for what must be proven again after a system is dropped.
_EARLY_SIZE, _EARLY_WEIGHT = 4, 0.02
_SPENT = 0.92
_N1, _N_QUIET = 50, 150


def first_look(k: int) -> int:
    """By default. With many systems, a long first look would be most of the cost."""
    return min(max(20_000 // k, 10), _N1)


class Looks(Schedule):
    def __init__(
        self,
        n1: int,
        n_winner: int,
        n_quiet: int = _N_QUIET,
        is_early: bool = False,
        skipped: int = 0,
        population: int | None = None,
    ) -> None:
        """The sizes are n1 1.5^t from t = `skipped` on, after a very short one if `is_early`.

        If replications are drawn from a `population` without replacement, the last look has it all.
        """
        count = math.ceil(math.log(4 * checks.MAX_REPLICATIONS / n1, GROWTH))
        sizes = [math.ceil(n1 * GROWTH**t) for t in range(skipped, count)]
        if population:
            sizes = [size for size in sizes if size < population] + [population]
            n_winner, is_early = min(n_winner, population), False
        self.population = population
        self.size: Ints = np.array([_EARLY_SIZE] * is_early + sizes)
        self._following = np.append(self.size, self.size[-1])
        self._first = int(is_early)
        self._mature = int(np.searchsorted(self.size, max(n_winner, sizes[0])))
        self.n_winner, self.n_quiet = int(self.size[self._mature]), n_quiet

    @classmethod
    def of(cls, k: int, n1: int | None, n_winner: int, population: int | None = None) -> "Looks":
        """A user's `n1` also scales the wait for a sample that has not varied."""
        if n1:
            return cls(n1, n_winner, _N_QUIET * n1 // _N1, population=population)
        return cls(first_look(k), n_winner, _N_QUIET, k >= 20_000, population=population)

    def level(self, alpha: float, *, for_winner: bool = False) -> "LookLevel":
        t = np.arange(len(self.size)) - (self._mature if for_winner else self._first)
        later = np.maximum(t, 0)
        errors = alpha * np.where(t < 0, _EARLY_WEIGHT, 6 / ((later + 6) * (later + 7)))
        if self.population:  # The last look is exact, so the few before it share what 69 would.
            errors *= _SPENT * alpha / (errors[:-1][t[:-1] >= 0].sum() or alpha)
        return LookLevel(self, errors, float(errors[t >= 0].sum()))

    def covers(self, size: Ints) -> Bools:
        return np.asarray(self.size[self.reached(size)] == size)

    def reached(self, size: Ints) -> Ints:
        """The latest look that each sample size has come to."""
        return np.searchsorted(self.size, size, side="right") - 1

    def next_count(self, size: Ints) -> Ints:
        """The replications from each sample size to the next look, or 0 after the last."""
        return np.asarray(self._following[self.reached(size) + 1] - size)


class LookLevel(Level):
    def __init__(self, looks: Looks, errors: Floats, error: float) -> None:
        from scipy import special  # Workers import this module, and need no SciPy.

        self._looks, self.errors, self.error = looks, errors, error
        self._quantiles: Floats = -special.stdtrit(np.maximum(looks.size - 1, 1), errors)

    def quantile(self, size: Ints) -> Floats:
        return self._quantiles[self._looks.reached(size)]

    def lower_chance(self, mean: Floats, size: Ints) -> Floats:
        errors, population = self.errors[self._looks.reached(size)], self._looks.population
        if population:
            return bounded.lower_bound_of_share(mean, size, errors, population)
        return bounded.lower_bound_of_chance(mean, size, errors)

    def error_at(self, size: Ints) -> Floats | float:
        return self.errors[self._looks.reached(size)] if self._looks.population else self.error
