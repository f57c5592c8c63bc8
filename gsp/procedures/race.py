"""Good selection by confidence bounds. docs/race.md has the proof and the tuning."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from gsp.arrays import Ints, largest
from gsp.procedures.base import Feature, Goal, Procedure
from gsp.procedures.intervals import Intervals
from gsp.procedures.looks import Looks, looks_from
from gsp.procedures.parameters import N1, whole
from gsp.procedures.requests import Simulate, Steps
from gsp.procedures.standings import Standings

# The upper bounds' share of alpha.
UPPER_SHARE = 0.8

# The sampling rule's: any values keep the guarantee.
CAUTION = 0.5
CHAMPION_SHARE = 0.5
CHALLENGER_SHARE = 0.05
MAX_CHALLENGERS = 256


@dataclass(frozen=True)
class Race(Procedure):
    """Sample until one system's lower bound is within ``delta`` of every other's upper bound.

    It guarantees good selection, with or without common random numbers. It allows for skewed
    outputs and rare events, and uses a problem's bounds. Stopped early, it still certifies a gap.

    Parameters
    ----------
    n1 : int, optional
        Replications of each system at the first look. Each further look has 1.5 times as many.
        By default ``20_000 // k`` for ``k`` systems, but from 10 to 50.
    n_winner : int
        Replications that a system needs before it can win.
    """

    n1: Annotated[int | None, N1] = None
    n_winner: Annotated[int, whole("replications before a system can win", 2, 10**9)] = 100

    supports = Feature.COMMON_NUMBERS | Feature.ANY_TIME | Feature.ANY_SHAPE

    def steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        """It can also go on from another procedure's replications, if each system has `n1`."""
        looks = looks_from(self.n1 or min(max(20_000 // standings.k, 10), 50), self.n_winner)
        track = _Track(standings, goal, looks)
        advancing, waiting = standings.alive, None
        if standings.size.all():
            track.update(advancing)
            advancing, waiting = track.choose()
        while len(advancing):
            count = track.next_count(advancing)
            if goal.budget is not None:
                advancing, count = _affordable(standings, advancing, count, goal.budget)
            yield from standings.sample(
                advancing, count, partial(track.forecast, advancing, waiting)
            )
            track.update(advancing)
            advancing, waiting = track.choose()


class _Track:
    def __init__(self, standings: Standings, goal: Goal, looks: Looks) -> None:
        self.standings, self.goal, self.looks = standings, goal, looks
        upper = looks.level(UPPER_SHARE * goal.alpha)
        lower = looks.level((1 - UPPER_SHARE) * goal.alpha / standings.k, mature_only=True)
        self.bounds = Intervals(standings, goal, looks, upper, lower)
        # A cautious estimate of each mean, for the sampling rule.
        self.score = np.full(standings.k, -np.inf)
        self.leader = -1
        # Most systems fall far behind, and are passed over while the leader stays above them all.
        self._near = standings.alive
        self._highest_far = -np.inf

    def next_count(self, systems: Ints) -> Ints:
        size = self.standings.size[systems]
        return np.asarray(self.looks.size[self.looks.reached(size) + 1] - size)

    def forecast(self, advancing: Ints, waiting: Ints | None) -> Simulate:
        systems = advancing if waiting is None else waiting
        start = self.standings.size[systems]
        if waiting is None:
            start = start + self.next_count(systems)
        end = self.looks.size[self.looks.reached(start) + 1]
        return self.standings.forecast(systems, start, end - start)

    def update(self, systems: Ints) -> None:
        """Find the leader, and the systems that may beat it by more than delta."""
        standings, bounds = self.standings, self.bounds
        error = np.sqrt(standings.variance(systems) / standings.size[systems])
        self.score[systems] = standings.mean[systems] - CAUTION * error
        all_moved = bounds.update(systems)
        standings.basis = bounds.basis
        if all_moved or bounds.lower[self._near].max() <= self._highest_far > -np.inf:
            self._near, self._highest_far = np.arange(standings.k), -np.inf
        near = self._near
        self.leader = int(near[np.argmax(bounds.lower[near])])
        lower = bounds.lower[self.leader]
        if lower == -np.inf:
            self.leader, standings.certified = -1, None
            standings.reopen(near)
            return
        upper = bounds.upper[near]
        lead = np.where(near == self.leader, -np.inf, upper - lower)
        gap = max(0.0, float(lead.max()))
        standings.certified = (self.leader, gap) if gap < np.inf else None
        standings.reopen(near[(lead > self.goal.delta) | (near == self.leader)])

        kept = 2 * np.count_nonzero(upper >= lower) + 1024
        if 2 * kept < len(near):
            self._highest_far = max(self._highest_far, np.partition(upper, -kept)[-kept])
            self._near = near[upper > self._highest_far]

    def choose(self) -> tuple[Ints, Ints | None]:
        """The systems that advance one look, and those that wait for them. None once it is over.

        Either the field advances, to bring upper bounds down, or the champion, to raise the lower
        one.
        """
        standings, alive = self.standings, self.standings.alive
        rivals = alive[alive != self.leader]
        if not len(rivals):
            return rivals, None
        standings.stage, standings.round = 2, standings.round + 1
        size = standings.size[rivals]
        next_look = self.looks.size[self.looks.reached(size.min()) + 1]
        field = rivals[size < next_look]
        field_cost = float(self.next_count(rivals).sum())

        ranked = alive[largest(self.score[alive], 1 + MAX_CHALLENGERS)]
        cost = np.cumsum(self.next_count(ranked), dtype=float)
        if cost[0] > CHAMPION_SHARE * field_cost:
            return field, None
        # Cheap challengers go with the champion, since each would otherwise take its own round.
        goes = cost <= max(cost[0], CHALLENGER_SHARE * field_cost)
        if self.leader >= 0:
            goes &= self.score[ranked] >= self.score[self.leader]
        advancing = np.sort(ranked[goes])
        return advancing, field[~np.isin(field, advancing)]


def _affordable(standings: Standings, systems: Ints, count: Ints, budget: int) -> tuple[Ints, Ints]:
    """The most promising batches that fit the budget. If none does, the runtime stops the run."""
    left = budget - standings.size.sum()
    if count.sum() <= left or not standings.size.all():
        return systems, count
    order = largest(standings.mean[systems], len(systems))
    fitting = np.sort(order[np.cumsum(count[order]) <= left])
    return (systems[fitting], count[fitting]) if len(fitting) else (systems, count)
