"""Upper confidence bounds on each rival's lead, from its differences to a leader's replications."""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.moments._paths import Paths
from gsp.procedures import bounded, tails
from gsp.procedures.looks import Level, Looks
from gsp.procedures.shape import is_clearly_skewed, skewness
from gsp.procedures.standings import Standings

# A tail whose skewness g is above _RARE holds about one output in g^2. Until a pair has had time
# for _TAIL_EVENTS of them, it may not have met one that sets the two apart.
_RARE, _TAIL_EVENTS = 3.5, 10
# Differences get these parts of the widening that outputs do, since their level is far stricter.
_OWN, _HIDDEN = 0.5, 0.25


class Differences(NamedTuple):
    size: Floats
    mean: Floats
    squares: Floats
    cubes: Floats
    width: Floats
    departures: Floats

    @property
    def is_sparse(self) -> Bools:
        """Nearly all are equal, so their variance says little."""
        return self.departures < np.minimum(self.size / 4, 10)


class Pairs:
    def __init__(self, standings: Standings, looks: Looks, level: Level) -> None:
        self.paths = Paths(standings.k)
        self._standings, self._looks, self._level = standings, looks, level
        self._widest = 0.0

    def differences(self, systems: Ints, leader: int) -> Differences:
        found = Differences(*self.paths.differences(systems, leader).T)
        self._widest = max(self._widest, np.max(found.width, initial=0))
        return found

    def upper(self, found: Differences, leader: int, limits: tuple[float, float] | None) -> Floats:
        size = found.size.astype(np.int64)
        look = self._looks.reached(size)
        if limits:
            return self._within(found, size, self._level.error[look], limits[1] - limits[0])
        sd = np.sqrt(found.squares / (size - 1))
        skew = skewness(found, size)
        jump = np.maximum(
            _OWN * tails.own_jump(skew, sd, size), _HIDDEN * tails.hidden_jump(sd, size)
        )
        jump = np.maximum(jump, self._jump_of_outputs(leader, size))
        is_sparse = found.is_sparse
        if is_sparse.any():
            widest = self._widest or self.paths.width(leader) or np.inf
            jump[is_sparse] = np.maximum(jump[is_sparse], widest)
        return found.mean + tails.reach(self._level.quantile[look], sd, size, jump)

    def are_normal(self, found: Differences) -> bool:
        """Whether nothing speaks against it. Normal differences may be constant."""
        size = found.size.astype(np.int64)
        is_skewed = is_clearly_skewed(skewness(found, size), size, self._standings.k)
        return not np.any(is_skewed | (found.is_sparse & (found.departures > 0)))

    def _jump_of_outputs(self, leader: int, size: Ints) -> Floats:
        """The leader has the longest sample, and so knows best what the pairs may have missed."""
        standings, one = self._standings, np.array([leader])
        skew = abs(float(skewness(standings.tally[one], standings.size[one])[0]))
        jump = skew * np.sqrt(standings.variance(one)) if skew > _RARE else 0.0
        return np.where(size < _TAIL_EVENTS * skew**2, jump, 0.0)

    def _within(self, found: Differences, size: Ints, error: Floats, span: float) -> Floats:
        if 0 not in self._standings.numeric:
            # The chance that only the rival scores, less the chance that only the leader does.
            unequal = found.squares / size + found.mean**2
            wins = bounded.upper_bound_of_chance((unequal + found.mean) / 2, size, error / 2)
            holds = bounded.upper_bound_of_chance(1 - (unequal - found.mean) / 2, size, error / 2)
            return wins - (1 - holds)
        mean, variance = (found.mean / span + 1) / 2, found.squares / (size - 1) / (2 * span) ** 2
        return span * (2 * bounded.upper_bound(mean, variance, size, error) - 1)
