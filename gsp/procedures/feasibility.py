"""Which systems meet the limits on their outputs' means."""

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.procedures.base import Goal
from gsp.procedures.intervals import Intervals
from gsp.procedures.looks import Level, Looks
from gsp.procedures.measure import Measure
from gsp.procedures.standings import Standings


class Feasibility:
    def __init__(
        self, standings: Standings, goal: Goal, looks: Looks, upper: Level, lower: Level
    ) -> None:
        self._standings, self._goal = standings, goal
        self.bounds = [
            Intervals(Measure.limited(standings, goal, limit), looks, upper, lower)
            for limit in goal.limits
        ]
        # Shown to break a limit; shown to be within every tolerance; that, or likely to be.
        self.excluded = np.zeros(standings.k, bool)
        self.certified, self.plausible = np.ones((2, standings.k), bool)

    def update(self, systems: Ints) -> bool:
        """Take in some systems' new looks. Return whether that moved the others' bounds too."""
        if not self.bounds:
            return False
        moved = [bounds.update(systems) for bounds in self.bounds]
        if any(moved):
            systems = np.flatnonzero(self._standings.size)
        excluded, certified = np.zeros(len(systems), bool), np.ones(len(systems), bool)
        for limit, bounds in zip(self._goal.limits, self.bounds, strict=True):
            least = -limit.value if limit.is_upper else limit.value
            excluded |= bounds.upper[systems] < least
            certified &= bounds.lower[systems] >= least - limit.tolerance
        likely = violation(self._standings, self._goal, systems) < 0.5
        self.excluded[systems] = excluded
        self.certified[systems] = certified & ~excluded
        self.plausible[systems] = (certified | likely) & ~excluded
        return any(moved)


def violation(standings: Standings, goal: Goal, systems: Ints) -> Floats:
    """How far each system's sample means pass the limits at worst, in tolerances."""
    worst = np.full(len(systems), -np.inf)
    for limit in goal.limits:
        least = -limit.value if limit.is_upper else limit.value
        mean = Measure.limited(standings, goal, limit).mean(systems)
        worst = np.maximum(worst, (least - mean) / limit.tolerance)
    return worst
