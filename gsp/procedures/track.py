"""A race under way: its leader, the systems that are still open, and who advances next."""

from functools import partial

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.procedures.base import Goal
from gsp.procedures.intervals import Intervals
from gsp.procedures.looks import Looks
from gsp.procedures.requests import Simulate, Steps
from gsp.procedures.standings import Standings

# The upper bounds' share of what is spent on single systems.
UPPER_SHARE = 0.8

# The sampling rule's: any values keep the guarantee.
CAUTION = 0.5
CHAMPION_SHARE = 0.5
CHALLENGER_SHARE = 0.05
MAX_CHALLENGERS = 256


class Track:
    # Whether it asks for the observations themselves.
    raw = False

    def __init__(self, standings: Standings, goal: Goal, looks: Looks, alpha: float) -> None:
        """`alpha` is what the bounds on single systems may spend."""
        self.standings, self.goal, self.looks = standings, goal, looks
        upper = looks.level(UPPER_SHARE * alpha)
        lower = looks.level((1 - UPPER_SHARE) * alpha / standings.k, mature_only=True)
        self.bounds = Intervals(standings, goal, looks, upper, lower)
        # A cautious estimate of each mean, and the replications to its next look.
        self.score = np.full(standings.k, -np.inf)
        self.step = looks.next_count(standings.size)
        self.leader = -1
        # Most systems fall far behind, and are passed over while the leader stays above them all.
        self._near = standings.alive
        self._highest_far = -np.inf

    def run(self) -> Steps[None]:
        """It can also go on from another procedure's replications, if each system has a look."""
        standings = self.standings
        advancing, waiting = standings.alive, None
        if standings.size.all():
            self.update(advancing)
            advancing, waiting = self.choose()
        while len(advancing):
            advancing = self._affordable(advancing)
            yield from self.advance(advancing, waiting)
            self.update(advancing)
            advancing, waiting = self.choose()
            if len(advancing):
                standings.stage, standings.round = 2, standings.round + 1

    def advance(self, systems: Ints, waiting: Ints | None) -> Steps[None]:
        yield from self.standings.sample(
            systems, self.step[systems], partial(self.forecast, systems, waiting)
        )

    def forecast(self, advancing: Ints, waiting: Ints | None) -> Simulate:
        if waiting is not None and len(waiting):
            return self._look_after(waiting, self.standings.size[waiting])
        return self._look_after(advancing, self.standings.size[advancing] + self.step[advancing])

    def update(self, systems: Ints) -> None:
        """Find the leader, and the systems that may beat it by more than delta."""
        standings, bounds = self.standings, self.bounds
        size = standings.size[systems]
        error = np.sqrt(standings.variance(systems) / size)
        self.score[systems] = standings.mean[systems] - CAUTION * error
        self.step[systems] = self.looks.next_count(size)
        all_moved = bounds.update(systems)
        standings.basis = bounds.basis

        self.leader = self.leader_among(self._near)
        if self._highest_far > -np.inf and (all_moved or self._floor() <= self._highest_far):
            self._near, self._highest_far = np.arange(standings.k), -np.inf
            self.leader = self.leader_among(self._near)
        near, floor = self._near, self._floor()
        if self.leader < 0:
            standings.certified = None
            standings.reopen(near)
            return
        upper = bounds.upper[near]
        lead = self.leads(near, upper - floor)
        is_leader = near == self.leader
        lead[is_leader] = 0
        gap = float(lead.max())
        is_mature = standings.size[self.leader] >= self.looks.size[self.looks.mature]
        standings.certified = (self.leader, gap) if gap < np.inf and is_mature else None
        standings.reopen(near[(lead > self.goal.delta) | is_leader])

        kept = 2 * np.count_nonzero(upper >= floor) + 1024
        if 2 * kept < len(near):
            self._highest_far = max(self._highest_far, np.partition(upper, -kept)[-kept])
            self._near = near[upper > self._highest_far]

    def leader_among(self, systems: Ints) -> int:
        """That with the highest lower bound, or -1 while none has one."""
        best = int(systems[np.argmax(self.bounds.lower[systems])])
        return best if self.bounds.lower[best] > -np.inf else -1

    def leads(self, systems: Ints, apart: Floats) -> Floats:
        """How far each may be ahead of the leader. `apart` is what single bounds say."""
        return apart

    def choose(self) -> tuple[Ints, Ints | None]:
        """The systems that advance one look, and those that wait for them. None once it is over.

        Either the field advances, to bring upper bounds down, or the champion, to raise the lower
        one.
        """
        alive = self.standings.alive
        rivals = alive[alive != self.leader]
        if not len(rivals):
            return rivals, None
        field, field_cost = self.hindmost(rivals), float(self.step[rivals].sum())

        ranked = alive[largest(self.score[alive], 1 + MAX_CHALLENGERS)]
        cost = np.cumsum(self.step[ranked], dtype=float)
        if cost[0] > CHAMPION_SHARE * field_cost:
            return field, None
        # Cheap challengers go with the champion, since each would otherwise take its own round.
        goes = cost <= max(cost[0], CHALLENGER_SHARE * field_cost)
        if self.leader >= 0:
            goes[1:] &= self.score[ranked[1:]] >= self.score[self.leader]
        advancing = np.sort(ranked[goes])
        return advancing, field[~np.isin(field, advancing)]

    def hindmost(self, systems: Ints) -> Ints:
        """Those with the fewest looks."""
        size = self.standings.size[systems]
        return systems[size < self.looks.size[self.looks.reached(size.min()) + 1]]

    def _floor(self) -> float:
        return float(self.bounds.lower[self.leader]) if self.leader >= 0 else -np.inf

    def _look_after(self, systems: Ints, size: Ints) -> Simulate:
        count = self.looks.next_count(size)
        then = partial(self._look_after, systems, size + count)
        return self.standings.forecast(systems, size, count, then, self.raw)

    def _affordable(self, systems: Ints) -> Ints:
        """The most promising that fit the budget. If none does, the runtime stops the run."""
        standings = self.standings
        if self.goal.budget is None:
            return systems
        count, left = self.step[systems], self.goal.budget - standings.size.sum()
        if count.sum() <= left or not standings.size.all():
            return systems
        order = largest(standings.mean[systems], len(systems))
        fitting = np.sort(order[np.cumsum(count[order]) <= left])
        return systems[fitting] if len(fitting) else systems
