"""What a race's next looks cost, and which are worth it. No guarantee depends on anything here."""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.procedures.base import Goal
from gsp.procedures.looks import Looks
from gsp.procedures.standings import Standings

MAX_CHALLENGERS = 256
_CHALLENGER_SHARE = 0.05
# Standard errors that are taken off a mean to rank it.
_CAUTION = 0.5


class _Rule(NamedTuple):
    # The champions' look may cost this share of one at every rival, and no more than `worth` times
    # the ratio of their standard errors.
    share: float = 0.5
    worth: float = 4.0
    # Runners-up that go with the champion because they share its draws.
    escort: int = 0


# Four systems fill a tile of the kernel.
_ON_SHARED_DRAWS = _Rule(share=math.inf, worth=3.0, escort=3)
_OF_OLD_CHECKPOINTS = _Rule(worth=math.inf)


class Field(NamedTuple):
    """The rivals with the fewest looks, the size of one, and the cost of a look at every rival."""

    systems: Ints
    size: int
    cost: float


class Sampling:
    def __init__(self, standings: Standings, goal: Goal, looks: Looks) -> None:
        self._standings, self._looks = standings, looks
        self._draw_cost = goal.draw_cost
        self._rule = _ON_SHARED_DRAWS if goal.draw_cost else _Rule()
        if goal.keeps_old_batches:
            self._draw_cost, self._rule = 0, _OF_OLD_CHECKPOINTS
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
        return systems[size < self._looks.size[self._looks.reached(size.min()) + 1]]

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
