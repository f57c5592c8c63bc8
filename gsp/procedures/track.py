"""A race under way: its leader, the systems that are still open, and who advances next."""

from functools import partial

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.procedures.base import Goal
from gsp.procedures.feasibility import Feasibility
from gsp.procedures.intervals import Intervals
from gsp.procedures.looks import Looks
from gsp.procedures.measure import Measure
from gsp.procedures.requests import Simulate, Steps
from gsp.procedures.sampling import MAX_CHALLENGERS, Field, Sampling
from gsp.procedures.standings import Standings

# The upper bounds' share of what is spent on single systems.
UPPER_SHARE = 0.8

# With this many in the field, reviewing them takes longer than a champion's early looks. Looks that
# cost under _SPRINT_SHARE of the field's then follow each other, among the best _SPRINTERS alone.
_CROWD, _SPRINTERS, _SPRINT_SHARE = 50_000, 8192, 0.002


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
        self.sampling = Sampling(standings, goal, looks)
        self.leaders = self.rivals = standings.alive[:0]
        # Most systems fall far behind, and are passed over while the leaders stay above them all.
        self._near = standings.alive
        self._highest_far = -np.inf
        # Whether the last round moved every bound, as a newly seen tail does.
        self._all_moved = False

    def run(self) -> Steps[None]:
        """It can also go on from another procedure's replications, if each system has a look."""
        standings = self.standings
        advancing, waiting = standings.alive, None
        if standings.size.all():
            self._take_in(advancing)
            self.review()
            advancing, waiting = self.choose()
        while len(advancing):
            yield from self._round(advancing, waiting)
            if waiting is not None and len(waiting) >= _CROWD and not self.goal.keeps_old_batches:
                yield from self._sprint(waiting)
            self.review()
            advancing, waiting = self.choose()

    def advance(self, systems: Ints, waiting: Ints | None) -> Steps[None]:
        yield from self.standings.sample(
            systems, self.sampling.step[systems], partial(self.forecast, systems, waiting)
        )

    def forecast(self, advancing: Ints, waiting: Ints | None) -> Simulate:
        size = self.standings.size
        if waiting is not None and len(waiting):
            return self._look_after(waiting, size[waiting])
        return self._look_after(advancing, size[advancing] + self.sampling.step[advancing])

    def review(self) -> None:
        """Find the leaders, and the systems that may beat one of them by more than delta."""
        standings, bounds, feasibility = self.standings, self.bounds, self.feasibility
        bases = {intervals.basis for intervals in (bounds, *feasibility.bounds)}
        standings.basis = next(b for b in ("approximate", "normal", "bounded") if b in bases)

        self.leaders = self.leaders_among(self._plausible(self._near))
        if self.floor(self.leaders) <= self._highest_far and len(self._near) < standings.k:
            self._recall_far()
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
        if not len(self.rivals):
            return self.unproven(), None
        field = self.sampling.field(self.rivals)
        advancing = self._champions(self.standings.alive, self.rivals, field)
        if not len(advancing):
            return field.systems, None
        return advancing, field.systems[~np.isin(field.systems, advancing, kind="table")]

    def _round(self, advancing: Ints, waiting: Ints | None) -> Steps[None]:
        standings = self.standings
        if standings.size[0]:
            standings.stage, standings.round = 2, standings.round + 1
        advancing = self._affordable(advancing)
        yield from self.advance(advancing, waiting)
        self._take_in(advancing)

    def _take_in(self, systems: Ints) -> None:
        self.sampling.update(systems)
        self._all_moved = self.bounds.update(systems) | self.feasibility.update(systems)
        if self._all_moved:
            self._recall_far()

    def _recall_far(self) -> None:
        self._near, self._highest_far = np.arange(self.standings.k), -np.inf

    def _sprint(self, waiting: Ints) -> Steps[None]:
        """Cheap rounds of champions. It ends when the last review no longer fits the bounds."""
        field, places = self.sampling.field(waiting), len(self.leaders)
        pool = self.sampling.ranked(self._plausible(self.standings.alive), _SPRINTERS)
        pool = np.union1d(pool, self.leaders)
        while not self._all_moved:
            self.leaders = Track.leaders_among(self, self._plausible(pool))
            advancing = self._champions(pool, pool, field, _SPRINT_SHARE)
            if len(self.leaders) != places or not len(advancing):
                return
            yield from self._round(advancing, field.systems)

    def _champions(self, systems: Ints, rivals: Ints, field: Field, most: float = np.inf) -> Ints:
        """Those of these systems that advance before the field, if any."""
        top, sampling = self.goal.top, self.sampling
        ranked = sampling.ranked(self._plausible(systems), top + MAX_CHALLENGERS)
        champions, challengers = ranked[:top], ranked[top:]
        if top > 1 or self.goal.limits:
            highest = self.bounds.upper[rivals].max(initial=-np.inf)
            champions = champions[self.bounds.lower[champions] + self.goal.delta < highest]
        if not len(champions):
            return champions
        champions = sampling.hindmost(champions)
        if sampling.cost(champions) > min(sampling.share(champions, field), most) * field.cost:
            return champions[:0]
        bar = sampling.score(self.leaders).min() if len(self.leaders) == top else -np.inf
        return np.union1d(champions, sampling.company(champions, challengers, field, bar))

    def _plausible(self, systems: Ints) -> Ints:
        return systems[self.feasibility.plausible[systems]] if self.goal.limits else systems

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
            chosen = self.sampling.ranked(self._plausible(standings.alive), self.goal.top)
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
        count, left = self.sampling.step[systems], self.goal.budget - standings.size.sum()
        if count.sum() <= left or not standings.size.all():
            return systems
        order = largest(standings.mean[systems], len(systems))
        fitting = np.sort(order[np.cumsum(count[order]) <= left])
        return systems[fitting] if len(fitting) else systems
