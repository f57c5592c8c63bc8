"""Good selection by confidence bounds. docs/race.md has the proof and the tuning."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Annotated

import numpy as np
from scipy import special

from gsp import checks
from gsp.arrays import Floats, Ints, largest
from gsp.procedures.base import Feature, Goal, Procedure
from gsp.procedures.parameters import N1, whole
from gsp.procedures.requests import Simulate, Steps
from gsp.procedures.standings import Standings

# The proof fixes these: the growth of the looks, and the upper bound's share of alpha.
GROWTH = 1.5
UPPER_SHARE = 0.8

# The sampling rule's: any values keep the guarantee.
CAUTION = 1.0
CHAMPION_SHARE = 0.5
CHALLENGER_SHARE = 0.05
MAX_CHALLENGERS = 256


@dataclass(frozen=True)
class Race(Procedure):
    """Sample until one system's lower bound is within ``delta`` of every other's upper bound.

    It guarantees good selection, with or without common random numbers. Stopped early, it still
    certifies a gap.

    Parameters
    ----------
    n1 : int, optional
        Replications of each system at the first look. Each further look has 1.5 times as many.
        By default ``20_000 // k`` for ``k`` systems, but from 10 to 50. A short first look at
        skewed outputs can put the best system's upper bound too low.
    n_winner : int
        Replications that a system needs before it can win. This guards against skewed outputs.
    """

    n1: Annotated[int | None, N1] = None
    n_winner: Annotated[int, whole("replications before a system can win", 2, 10**9)] = 100

    supports = Feature.COMMON_NUMBERS | Feature.ANY_TIME

    def steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        bounds = _Bounds(standings, _schedule(self, goal.alpha, standings.k))
        advancing, waiting, spent = standings.alive, None, 0
        while True:
            count = bounds.next_count(advancing)
            if goal.budget is not None:
                advancing, count = _affordable(standings, advancing, count, goal.budget - spent)
            spent += int(count.sum())
            forecast = partial(bounds.forecast, advancing, waiting)
            yield from standings.sample(advancing, count, forecast)
            bounds.update(advancing)
            bounds.settle(goal.delta)
            if len(standings.alive) == 1:
                return
            standings.stage, standings.round = 2, standings.round + 1
            advancing, waiting = _choose(standings, bounds)


@dataclass(frozen=True)
class _Schedule:
    """For each look: its sample size, and the bounds' distances from the mean in units of S."""

    size: Ints
    upper: Floats
    lower: Floats
    first_winning_look: int


@lru_cache
def _schedule(race: Race, alpha: float, k: int) -> _Schedule:
    n1 = race.n1 or min(max(20_000 // k, 10), 50)
    looks = np.arange(math.ceil(math.log(4 * checks.MAX_REPLICATIONS / n1, GROWTH)))
    size = np.array([math.ceil(n1 * GROWTH**t) for t in looks.tolist()])
    weight = 6 / ((looks + 6) * (looks + 7))
    first = int(np.searchsorted(size, race.n_winner))
    upper = -special.stdtrit(size - 1, UPPER_SHARE * alpha * weight)
    lower = -special.stdtrit(size - 1, (1 - UPPER_SHARE) * alpha * np.roll(weight, first) / k)
    return _Schedule(size, upper / np.sqrt(size), lower / np.sqrt(size), first)


class _Bounds:
    def __init__(self, standings: Standings, schedule: _Schedule) -> None:
        self.standings, self.schedule = standings, schedule
        self.looks_done = np.zeros(standings.k, np.int8)
        self.upper = np.full(standings.k, np.inf)
        # A cautious estimate of each mean, for the sampling rule.
        self.score = np.full(standings.k, -np.inf)
        # Of the lower bounds, only the largest matters.
        self.leader, self.lower = -1, -math.inf
        self.upper_of_closed = -math.inf

    def next_count(self, systems: Ints) -> Ints:
        return np.asarray(
            self.schedule.size[self.looks_done[systems]] - self.standings.size[systems]
        )

    def forecast(self, advancing: Ints, waiting: Ints | None) -> Simulate:
        systems = advancing if waiting is None else waiting
        look = self.looks_done[systems] + (waiting is None)
        start = self.schedule.size[look - 1]
        return self.standings.forecast(systems, start, self.schedule.size[look] - start)

    def update(self, systems: Ints) -> None:
        look = self.looks_done[systems]
        self.looks_done[systems] += 1
        mean, sd = self.standings.mean[systems], np.sqrt(self.standings.variance(systems))
        mature = look >= self.schedule.first_winning_look
        upper = np.where(mature | (sd > 0), mean + self.schedule.upper[look] * sd, np.inf)
        self.upper[systems] = np.minimum(self.upper[systems], upper)
        self.score[systems] = mean - CAUTION * sd / np.sqrt(self.standings.size[systems])
        if mature.any():
            lower = np.where(mature, mean - self.schedule.lower[look] * sd, -np.inf)
            best = int(np.argmax(lower))
            if lower[best] > self.lower:
                self.leader, self.lower = int(systems[best]), float(lower[best])

    def settle(self, delta: float) -> None:
        """Close the systems that cannot beat the leader by more than delta, and certify a gap."""
        if self.leader < 0:
            return
        standings = self.standings
        upper = np.where(standings.alive == self.leader, -np.inf, self.upper[standings.alive])
        highest = max(float(upper.max()), self.upper_of_closed)
        standings.certified = self.leader, max(0.0, highest - self.lower)
        is_open = upper - self.lower > delta
        self.upper_of_closed = np.max(upper, where=~is_open, initial=self.upper_of_closed)
        standings.keep(is_open | (standings.alive == self.leader))


def _choose(standings: Standings, bounds: _Bounds) -> tuple[Ints, Ints | None]:
    """The systems that advance one look, and those that wait for them.

    Either the field advances, to bring upper bounds down, or the champion, to raise the lower one.
    """
    alive = standings.alive
    rivals = alive[alive != bounds.leader]
    looks = bounds.looks_done[rivals]
    field = rivals[looks == looks.min()]
    field_cost = len(field) * float(bounds.next_count(field[:1])[0])

    ranked = alive[largest(bounds.score[alive], 1 + MAX_CHALLENGERS)]
    cost = np.cumsum(bounds.next_count(ranked), dtype=float)
    if cost[0] > CHAMPION_SHARE * field_cost:
        return field, None
    # Cheap challengers go with the champion, since each would otherwise take a round of its own.
    goes = cost <= max(cost[0], CHALLENGER_SHARE * field_cost)
    if bounds.leader >= 0:
        goes &= bounds.score[ranked] >= bounds.score[bounds.leader]
    advancing = np.sort(ranked[goes])
    return advancing, field[~np.isin(field, advancing)]


def _affordable(standings: Standings, systems: Ints, count: Ints, left: int) -> tuple[Ints, Ints]:
    """The most promising batches that fit the budget. If none does, the runtime stops the run."""
    if count.sum() <= left or not standings.size.all():
        return systems, count
    order = largest(standings.mean[systems], len(systems))
    fitting = np.sort(order[np.cumsum(count[order]) <= left])
    return (systems[fitting], count[fitting]) if len(fitting) else (systems, count)
