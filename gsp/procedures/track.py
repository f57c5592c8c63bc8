"""A race under way: its leader, the systems that are still open, and who advances next."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.procedures.base import Goal
from gsp.procedures.feasibility import Feasibility
from gsp.procedures.intervals import Intervals
from gsp.procedures.looks import Looks
from gsp.procedures.measure import Measure
from gsp.procedures.requests import Simulate, Steps
from gsp.procedures.standings import Standings

# The upper bounds' share of what is spent on single systems.
UPPER_SHARE = 0.8

CHALLENGER_SHARE = 0.05
MAX_CHALLENGERS = 256


class _Rule(NamedTuple):
    """For sampling: any values keep the guarantee."""

    # Standard errors that are taken off a mean to rank it.
    caution: float
    # The most that the champions' look may cost, against one at every rival.
    champion_share: float
    # Runners-up that go with the champion because they share its draws.
    escort: int


# Where draws are shared, a new champion is costly, since it must catch up alone.
_SEPARATE, _SHARED = _Rule(0.5, 0.5, 0), _Rule(3.0, 2.0, 4)


class Track:
    """Its leaders are the `top` systems that would be selected now, if they prove feasible."""

    # Whether it asks for the observations themselves.
    raw = False

    def __init__(self, standings: Standings, goal: Goal, looks: Looks, alpha: float) -> None:
        """`alpha` is what the bounds on single systems may spend."""
        self.standings, self.goal, self.looks = standings, goal, looks
        upper = looks.level(UPPER_SHARE * alpha / goal.top / (1 + len(goal.limits)))
        lower = looks.level((1 - UPPER_SHARE) * alpha / standings.k, mature_only=True)
        self.bounds = Intervals(Measure.objective(standings, goal), looks, upper, lower)
        self.feasibility = Feasibility(standings, goal, looks, upper, lower)
        self._rule = _SHARED if goal.draw_cost else _SEPARATE
        # A cautious estimate of each mean, and the replications to its next look.
        self.score = np.full(standings.k, -np.inf)
        self.step = looks.next_count(standings.size)
        self.leaders = self.rivals = standings.alive[:0]
        # Most systems fall far behind, and are passed over while the leaders stay above them all.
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
            if standings.size[0]:
                standings.stage, standings.round = 2, standings.round + 1
            advancing = self._affordable(advancing)
            yield from self.advance(advancing, waiting)
            self.update(advancing)
            advancing, waiting = self.choose()

    def advance(self, systems: Ints, waiting: Ints | None) -> Steps[None]:
        yield from self.standings.sample(
            systems, self.step[systems], partial(self.forecast, systems, waiting)
        )

    def forecast(self, advancing: Ints, waiting: Ints | None) -> Simulate:
        if waiting is not None and len(waiting):
            return self._look_after(waiting, self.standings.size[waiting])
        return self._look_after(advancing, self.standings.size[advancing] + self.step[advancing])

    def update(self, systems: Ints) -> None:
        """Find the leaders, and the systems that may beat one of them by more than delta."""
        standings, bounds, feasibility = self.standings, self.bounds, self.feasibility
        size = standings.size[systems]
        error = np.sqrt(standings.variance(systems) / size)
        self.score[systems] = standings.mean[systems] - self._rule.caution * error
        self.step[systems] = self.looks.next_count(size)
        all_moved = bounds.update(systems) | feasibility.update(systems)
        bases = {intervals.basis for intervals in (bounds, *feasibility.bounds)}
        standings.basis = next(b for b in ("approximate", "normal", "bounded") if b in bases)

        self.leaders = self.leaders_among(self._plausible(self._near))
        is_lost = all_moved or self.floor(self.leaders) <= self._highest_far
        if is_lost and len(self._near) < standings.k:
            self._near, self._highest_far = np.arange(standings.k), -np.inf
            self.leaders = self.leaders_among(self._plausible(self._near))
        near = self._near[~feasibility.excluded[self._near]] if self.goal.limits else self._near
        upper, floor = bounds.upper[near], self.floor(self.leaders)
        places = np.searchsorted(near, self.leaders)
        lead = self.leads(near, upper)
        lead[places] = 0
        is_open = lead > self.goal.delta
        self.rivals = near[is_open]
        is_open[places] = True
        standings.reopen(near[is_open])
        self._report(near, lead)

        kept = 2 * np.count_nonzero(upper >= floor) + 1024
        if 2 * kept < len(near) and (cut := np.partition(upper, -kept)[-kept]) < floor:
            self._highest_far = max(self._highest_far, cut)
            self._near = near[upper > self._highest_far]

    def leaders_among(self, systems: Ints) -> Ints:
        """Those with the highest lower bounds, as far as they have one."""
        best = systems[largest(self.bounds.lower[systems], self.goal.top)]
        return best[self.bounds.lower[best] > -np.inf]

    def leads(self, systems: Ints, upper: Floats) -> Floats:
        """How far each may be ahead of some leader."""
        return upper - self.floor(self.leaders)

    def floor(self, leaders: Ints) -> float:
        is_full = len(leaders) == self.goal.top
        return float(self.bounds.lower[leaders].min()) if is_full else -np.inf

    def unproven(self, least_size: int = 0) -> Ints:
        """The leaders that need more replications before they can be selected."""
        leaders = self.leaders
        is_long = self.standings.size[leaders] >= max(
            self.looks.size[self.looks.mature], least_size
        )
        return np.sort(leaders[~(is_long & self.feasibility.certified[leaders])])

    def choose(self) -> tuple[Ints, Ints | None]:
        """The systems that advance one look, and those that wait for them. None once it is over.

        Either the field advances, to bring upper bounds down, or the champions, to raise the lower
        ones.
        """
        rivals, top = self.rivals, self.goal.top
        if not len(rivals):
            return self.unproven(), None
        field, field_cost = self.hindmost(rivals), self._cost(rivals)
        ranked = self._ranked(top + MAX_CHALLENGERS)
        champions, challengers = ranked[:top], ranked[top:]
        if top > 1 or self.goal.limits:
            needed = (
                self.bounds.lower[champions] + self.goal.delta < self.bounds.upper[rivals].max()
            )
            champions = champions[needed]
        if not len(champions):
            return field, None
        champions = self.hindmost(champions)
        cost = self._cost(champions)
        share = self._rule.champion_share
        if self.goal.draw_cost:  # A bound moves less with each look, by the root of its size.
            share *= np.sqrt(self.standings.size[field[0]] / self.standings.size[champions[0]])
        if cost > share * field_cost:
            return field, None
        # Cheap challengers go with them, since each would otherwise take its own round.
        extra = np.cumsum(self.step[challengers], dtype=float) * (1 + self.goal.draw_cost)
        goes = cost + extra <= CHALLENGER_SHARE * field_cost
        if len(self.leaders) == top:
            goes &= self.score[challengers] >= self.score[self.leaders].min()
        abreast = self.step[challengers] == self.step[champions[0]]
        goes |= abreast & (np.cumsum(abreast) <= self._rule.escort)
        advancing = np.sort(np.concatenate([champions, challengers[goes]]))
        return advancing, field[~np.isin(field, advancing, kind="table")]

    def hindmost(self, systems: Ints) -> Ints:
        """Those with the fewest looks."""
        size = self.standings.size[systems]
        return systems[size < self.looks.size[self.looks.reached(size.min()) + 1]]

    def _cost(self, systems: Ints) -> float:
        """Of their next looks."""
        step = self.step[systems]
        if not self.goal.draw_cost:
            return float(step.sum())
        distinct = np.unique(step[step > step.min()]).sum() + step.min()
        return float(step.sum() + self.goal.draw_cost * distinct)

    def _plausible(self, systems: Ints) -> Ints:
        return systems[self.feasibility.plausible[systems]] if self.goal.limits else systems

    def _ranked(self, count: int) -> Ints:
        systems = self._plausible(self.standings.alive)
        return systems[largest(self.score[systems], count)]

    def _report(self, near: Ints, lead: Floats) -> None:
        """Leave in the standings what a stop at this point could say."""
        standings, chosen = self.standings, self.leaders
        is_proven = not len(self.unproven())
        if not is_proven and self.goal.limits:
            chosen = Track.leaders_among(self, near[self.feasibility.certified[near]])
            lead = self.bounds.upper[near] - self.floor(chosen)
            lead[np.searchsorted(near, chosen)] = 0
            is_proven = True
        floor = self.floor(chosen)
        hides_far = len(self._near) < standings.k and floor <= self._highest_far
        gap = float(np.max(lead, initial=self._highest_far - floor if hides_far else 0))
        standings.certified_gap = gap if is_proven and gap < np.inf and len(chosen) else None
        standings.contenders = None if hides_far else near[lead >= 0]
        if gap == np.inf:
            chosen = self._ranked(self.goal.top)
        standings.shortlist = chosen[np.argsort(-standings.mean[chosen], kind="stable")]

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
