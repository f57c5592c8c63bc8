"""Signs that the guarantee's assumptions do not hold."""

import math
from collections.abc import Iterator

import numpy as np

from gsp.arrays import Bools
from gsp.runtime.driver import Run
from gsp.simulation.problem import Problem
from gsp.text import label

# Skewness beyond this, and two standard errors more, counts as far from normal.
_SKEWNESS = 1.0
# Among many systems, a few look skewed by chance.
_SHARE = 0.05


def diagnose(run: Run, problem: Problem, best: int | None) -> Iterator[str]:
    standings = run.standings
    if run.usage.ignores_rng:
        yield (
            "The simulator draws random numbers from elsewhere than its `rng` argument, such as "
            "`random` or `numpy.random`. The seed will not reproduce this run, and crn has no "
            "effect. Take every draw from `rng`."
        )
    if standings.first_skewness is None:
        return

    def which(mask: Bools) -> str:
        index = best if best is not None and mask[best] else int(np.argmax(mask))
        return (
            f"{np.count_nonzero(mask):,} of {len(mask):,} systems, such as system {index} "
            f"({label(problem.systems[index], 60)}),"
        )

    n = standings.first_size
    constant = np.isnan(standings.first_skewness)
    if constant.any():
        yield (
            f"{which(constant)} gave constant output in the first {n} replications. That is fine "
            "if they are deterministic. If a rare event can change it, raise n1 until the event "
            "shows, or return the average of many runs as one replication."
        )
    skewed = np.abs(standings.first_skewness) > _limit(n)
    if np.mean(skewed) < _SHARE or np.count_nonzero(skewed) < 2:
        skewed[:] = False
    if best is not None:
        size = standings.size[best]
        squares, cubes = standings.tally.squares[best], standings.tally.cubes[best]
        with np.errstate(all="ignore"):
            skewed[best] |= _limit(size) < abs(math.sqrt(size) * cubes / squares**1.5) < math.inf
    if skewed.any():
        yield (
            f"{which(skewed)} gave outputs that are far from normal (skewed or with outliers), and "
            "the guarantee assumes normal ones. Return the average of several runs as one "
            "replication, or raise n1."
        )


def _limit(n: int) -> float:
    return _SKEWNESS + 2 * math.sqrt(6 / n)
