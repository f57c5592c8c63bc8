"""Which systems a race samples next. Any rule would keep the guarantee: this one sets the cost.

In each round either the *field* advances a look, to bring the rivals' upper bounds down, or the
*champions* do, to raise the leaders' lower ones.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.errors import InputError
from gsp.evidence.bounds import Bounded
from gsp.evidence.certificate import Certificate, highest_lower
from gsp.evidence.incremental import Certifier
from gsp.procedures.base import Goal
from gsp.procedures.requests import Simulate
from gsp.procedures.standings import Standings

# To bound the master's memory, no more observations are kept. Each pair then keeps the bound that
# it has, and only the bounds on single systems go on narrowing.
MAX_OBSERVATIONS = 100_000_000
MAX_CHALLENGERS = 256
_CHALLENGER_SHARE, _LISTED_SHARE = 0.05, 0.25
# Standard errors that are taken off a mean to rank it.
_CAUTION = 0.5
# With a crowd in the field, a certificate takes longer than a champion's early looks. Looks that
# cost under _SPRINT_SHARE of the field's then follow each other, among the best _SPRINTERS alone.
_SPRINTERS, _SPRINT_SHARE = 8192, 0.002

# The systems that advance a look, and those that are likely to follow them.
Round = tuple[Ints, Ints | None]


class Rule(NamedTuple):
    # The champions' look may cost this share of one at every rival, and no more than `worth` times
    # the ratio of their standard errors.
    share: float = 0.5
    worth: float = 4.0
    # Runners-up that go with the champion because they share its draws; and what those draws cost.
    escort: int = 0
    draw_cost: int = 0
    crowd: float = 50_000

    @classmethod
    def for_draws(cls, draw_cost: int) -> "Rule":
        # Four systems fill a tile of the kernel.
        return cls(math.inf, 3.0, 3, draw_cost) if draw_cost else cls()


class Field(NamedTuple):
    """The rivals with the fewest looks, the size of one, and the cost of a look at every rival."""

    systems: Ints
    size: int
    cost: float


class Allocator:
    def __init__(self, standings: Standings, goal: Goal, certifier: Certifier, rule: Rule) -> None:
        self._standings, self._goal, self._certifier = standings, goal, certifier
        looks = self._looks = certifier.looks
        self._rule, self._draw_cost = rule, rule.draw_cost
        self._is_raw = standings.samples.needs_observations
        # The replications to each system's next look.
        self.step = looks.next_count(standings.size)
        self._cautious = np.full(standings.k, -np.inf)
        # Each system's latest look and mean; and how far each look moved the last means to take it.
        self._look, self._mean = np.zeros(standings.k, np.int8), np.zeros(standings.k)
        self._drift = np.zeros(len(looks.size))

    def update(self, systems: Ints) -> None:
        size, mean = self._standings.size[systems], self._standings.mean[systems]
        error = np.sqrt(self._standings.variance(systems) / size)
        self._cautious[systems] = mean - _CAUTION * error
        self.step[systems] = self._looks.next_count(size)
        if self._draw_cost:
            look = self._looks.reached(size)
            moves, counts = np.bincount(look, mean - self._mean[systems]), np.bincount(look)
            taken = np.flatnonzero(counts)
            self._drift[taken] = moves[taken] / counts[taken]
            self._look[systems], self._mean[systems] = look, mean

    def nominate(self, systems: Ints) -> Ints:
        """Those that the certificate is to try as leaders."""
        return highest_lower(self._certifier.intervals, systems, self._goal.top)

    def favourites(self) -> Ints:
        return self.ranked(self._certifier.plausible(self._standings.alive), self._goal.top)

    def keeps_observations(self, count: Ints) -> bool:
        paths, goal = self._standings.samples.paths, self._goal
        total = paths[0].total + count.sum() if paths else 0
        if total * len(paths) > MAX_OBSERVATIONS:
            del paths[goal.columns :]  # Only the report needs those.
        if total > MAX_OBSERVATIONS:
            self._is_raw = False
            if not goal.is_about_mean:
                raise InputError(
                    f"delta = {goal.given_delta} is too small for these outputs: a quantile or a "
                    f"ratio needs every observation, and at most {MAX_OBSERVATIONS:,} are kept"
                )
        return self._is_raw

    def rounds(self, certificate: Certificate) -> Iterator[Round]:
        """One or more, before the next certificate."""
        rivals, leaders = certificate.rivals, certificate.leaders
        if not len(rivals):
            yield certificate.lagging if certificate.is_settled else certificate.unproven, None
            return
        field = self.field(rivals)
        advancing = self._champions(self._standings.alive, rivals, leaders, field)
        if not len(advancing):
            yield field.systems, None
            return
        waiting = field.systems[~np.isin(field.systems, advancing, kind="table")]
        yield advancing, waiting
        if len(waiting) >= self._rule.crowd:
            yield from self._sprint(self.field(waiting), leaders)

    def completed(self, systems: Ints) -> Ints:
        """With the baseline, unless that is ahead; and without any that has had every instance."""
        baseline, size = self._goal.baseline, self._standings.size
        if baseline is not None and size[baseline] <= size[systems].max():
            systems = np.union1d(systems, [baseline])
        if self._goal.instances and not len(systems := systems[self.step[systems] > 0]):
            return self.hindmost(self._standings.alive)
        return systems

    def fits_budget(self, systems: Ints) -> bool:
        budget = self._goal.budget
        return budget is None or self._standings.size.sum() + self.step[systems].sum() <= budget

    def affordable(self, systems: Ints) -> Ints:
        """The most promising that fit the budget. If none does, the runtime stops the run."""
        standings, budget = self._standings, self._goal.budget
        if budget is None or self.fits_budget(systems):
            return systems
        left = budget - standings.size.sum()
        order = largest(standings.mean[systems], len(systems))
        fitting = np.sort(order[np.cumsum(self.step[systems[order]]) <= left])
        return systems[fitting] if len(fitting) else systems

    def forecast(self, advancing: Ints, waiting: Ints | None) -> Simulate:
        size = self._standings.size
        if waiting is not None and len(waiting):
            return self._look_after(waiting, size[waiting])
        return self._look_after(advancing, size[advancing] + self.step[advancing])

    def _look_after(self, systems: Ints, size: Ints) -> Simulate:
        count = self._looks.next_count(size)
        then = partial(self._look_after, systems, size + count)
        return self._standings.forecast(systems, size, count, then, self._is_raw)

    def _sprint(self, field: Field, leaders: Ints) -> Iterator[Round]:
        """Cheap rounds of champions. It ends once the last certificate is out of date."""
        certifier, places = self._certifier, len(leaders)
        pool = self.ranked(certifier.plausible(self._standings.alive), _SPRINTERS)
        pool = np.union1d(pool, leaders)
        while not certifier.has_moved_all:
            leaders = highest_lower(certifier.intervals, certifier.plausible(pool), self._goal.top)
            advancing = self._champions(pool, pool, leaders, field, _SPRINT_SHARE)
            if len(leaders) != places or not len(advancing):
                return
            yield advancing, field.systems

    def _champions(
        self, systems: Ints, rivals: Ints, leaders: Ints, field: Field, most: float = np.inf
    ) -> Ints:
        """Those of these systems that advance before the field, if any."""
        goal, intervals = self._goal, self._certifier.intervals
        ranked = self.ranked(self._certifier.plausible(systems), goal.top + MAX_CHALLENGERS)
        champions, challengers = ranked[: goal.top], ranked[goal.top :]
        if goal.top > 1 or goal.limits:
            highest = intervals.upper[rivals].max(initial=-np.inf)
            floor = intervals.lower[champions]
            champions = champions[floor + goal.tolerance(floor, highest) < highest]
        champions = champions[self.step[champions] > 0]
        if not len(champions):
            return champions
        champions = self.hindmost(champions)
        if self.cost(champions) > min(self.share(champions, field), most) * field.cost:
            return champions[:0]
        bar = self.score(leaders).min() if len(leaders) == goal.top else -np.inf
        return np.union1d(champions, self.company(champions, challengers, field, bar))

    def score(self, systems: Ints) -> Floats:
        """A cautious estimate of each mean, less the luck of the draws that systems share."""
        score: Floats = self._cautious[systems]
        if self._draw_cost:
            score -= np.cumsum(self._drift)[self._look[systems]]
        return score

    def ranked(self, systems: Ints, count: int) -> Ints:
        return systems[largest(self.score(systems), count)]

    def hindmost(self, systems: Ints) -> Ints:
        """Those with the fewest looks."""
        size = self._standings.size[systems]
        last = size.argmin()
        return np.extract(size < size[last] + max(self.step[systems[last]], 1), systems)

    def field(self, rivals: Ints) -> Field:
        systems = self.hindmost(rivals)
        return Field(systems, int(self._standings.size[systems[0]]), self.cost(rivals))

    def cost(self, systems: Ints) -> float:
        """Of their next looks, in replications."""
        step = self.step[systems]
        if not self._draw_cost:
            return float(step.sum())
        distinct = np.unique(step[step > step.min()]).sum() + step.min()
        return float(step.sum() + self._draw_cost * distinct)

    def share(self, champions: Ints, field: Field) -> float:
        """The most that their look is worth, against the field's.

        Each look moves a bound by a fixed part of its width, and a long sample's is already small.
        """
        if isinstance(self._certifier.bounds[0], Bounded):  # Its two sides can differ far more.
            intervals, mean = self._certifier.intervals, self._standings.mean
            below = mean[champions[0]] - intervals.lower[champions[0]]
            above = np.mean(intervals.upper[field.systems] - mean[field.systems])
            if below < np.inf and above > 0:
                return max(float(below / above), self._rule.share)
        narrowing = math.sqrt(field.size / self._standings.size[champions[0]])
        return min(self._rule.share, self._rule.worth * narrowing)

    def company(self, champions: Ints, challengers: Ints, field: Field, bar: float) -> Ints:
        """Cheap challengers that score `bar`, which would each take a round; and the escort."""
        step = self.step[challengers]
        extra = np.cumsum(step, dtype=float) * (1 + self._draw_cost)
        goes = self.cost(champions) + extra <= _CHALLENGER_SHARE * field.cost
        goes &= self.score(challengers) >= bar
        abreast = step == self.step[champions[0]]
        goes |= abreast & (np.cumsum(abreast) <= self._rule.escort)
        return np.extract(goes, challengers)


class FrontierAllocator(Allocator):
    """All that are open keep abreast. The listed go ahead while that costs little."""

    def nominate(self, systems: Ints) -> Ints:
        return systems[:0]

    def rounds(self, certificate: Certificate) -> Iterator[Round]:
        rivals, listed = certificate.rivals, certificate.unproven
        ahead = listed[self.step[listed] > 0]
        if self._standings.samples.is_paired:  # A pair is only as long as its shorter sample.
            ahead = ahead[self._standings.size[ahead] < self._looks.n_winner]
        if len(ahead) and len(rivals):
            ahead = self.hindmost(ahead)
            if self.cost(ahead) <= _LISTED_SHARE * self.cost(rivals):
                yield ahead, None
                return
        yield self.hindmost(np.union1d(rivals, listed)), None
