"""An upper and a lower confidence bound on each system's mean, from its latest look alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.procedures import bounded, tails
from gsp.procedures.looks import Level, Looks
from gsp.procedures.measure import Measure
from gsp.procedures.shape import MILD, is_clearly_skewed, skewness
from gsp.procedures.tails import Jumps

# A winner borrows the tails of closed systems until it has this many replications, and the others
# until they have this many between them. Without a limit, the wild outputs of one hopeless design
# would set the cost of the whole run.
_PATIENCE, _PATIENCE_FOR_ALL = 1000, 20_000
# A system this many times as noisy as the first leader may be showing a tail that all have.
_WILD = 10.0
# Rows at a time, which keeps a million systems' temporary arrays in the cache.
_CHUNK = 2**15


class _Setting(NamedTuple):
    """What all systems' bounds depend on."""

    range: tuple[float, float] | None
    is_boolean: bool = False
    is_exact: bool = False
    # The jumps of the open systems, and those of any system.
    rivals: Jumps = Jumps()
    anyone: Jumps = Jumps()


class Intervals:
    """A system wins by its lower bound, and is ruled out by its upper one."""

    def __init__(self, measure: Measure, looks: Looks, upper: Level, lower: Level) -> None:
        k = measure.standings.k
        self.measure = measure
        self.upper = np.full(k, np.inf)
        self.lower = np.full(k, -np.inf)
        # Whether upper bounds allow for a tail that a short sample would not show.
        self.is_wary = False
        self._standings, self._looks = measure.standings, looks
        self._levels = upper, lower
        self._patience = min(_PATIENCE_FOR_ALL // k, _PATIENCE)
        self._skew = np.zeros(k)
        self._is_skewed, self._is_wild = np.zeros((2, k), bool)
        self._wild_variance: float | None = None
        self._setting: _Setting | None = None

    @property
    def range(self) -> tuple[float, float] | None:
        return self._setting.range if self._setting else None

    @property
    def basis(self) -> str:
        if self.range:
            return "bounded"
        return "approximate" if self._setting and any(self._setting.rivals) else "normal"

    def update(self, systems: Ints) -> bool:
        """Take in some systems' new looks. Return whether that moved the others' bounds too."""
        standings, measure = self._standings, self.measure
        measure.review_exactness(systems, is_first=self._setting is None)
        if measure.is_exact:
            setting = _Setting(None, is_exact=True)
        elif measure.range:
            setting = _Setting(measure.range, measure.is_boolean)
        else:
            self._find_tails(np.flatnonzero(standings.size) if self.range else systems)
            setting = _Setting(None, False, False, *self._jumps())
        changed, self._setting = setting != self._setting, setting
        for some in _chunks(np.flatnonzero(standings.size) if changed else systems):
            look = self._looks.reached(standings.size[some])
            if setting.is_exact:
                upper = lower = measure.mean(some)
            elif setting.range:
                upper, lower = self._within(setting.range, some, look)
            else:
                upper, lower = self._widened(some, look, setting.rivals, setting.anyone)
            self.upper[some] = upper
            self.lower[some] = np.where(look >= self._looks.mature, lower, -np.inf)
        return changed

    def _find_tails(self, systems: Ints) -> None:
        standings, measure = self._standings, self.measure
        if self._wild_variance is None:
            first_leader = systems[[np.argmax(measure.mean(systems))]]
            self._wild_variance = _WILD**2 * float(measure.variance(first_leader)[0])
        for some in _chunks(systems):
            tally, size = measure.tally(some), standings.size[some]
            skew = self._skew[some] = skewness(tally, size)
            self._is_skewed[some] = is_clearly_skewed(skew, size, standings.k)
            # A frequent penalty is hardly skewed, but a rare one of the same size would be.
            leans = skew < -(MILD / 4 + np.sqrt(6 / size))
            self._is_wild[some] = leans & (tally.squares > size * self._wild_variance)

    def _jumps(self) -> tuple[Jumps, Jumps]:
        squares, size, alive = self.measure.squares, self._standings.size, self._standings.alive

        def pooled(some: Ints) -> Jumps:
            return tails.pooled_jumps(self._skew[some], squares[some], size[some])

        rivals = anyone = pooled(alive[:: 1 + len(alive) // _CHUNK])  # A sample of very many.
        if self._is_skewed.any():
            # The skewed ones also by themselves, since noisy normal rivals would drown them.
            rivals |= pooled(alive[self._is_skewed[alive]])
            anyone = rivals | pooled(np.flatnonzero(self._is_skewed))
        if self._is_wild.any():
            widest = np.sqrt(np.max(squares[self._is_wild] / size[self._is_wild]))
            anyone |= Jumps(down=tails.rounded_up(2 * widest))
        return rivals, anyone

    def _widened(
        self, systems: Ints, look: Ints, rivals: Jumps, anyone: Jumps
    ) -> tuple[Floats, Floats]:
        size, sd = self._standings.size[systems], np.sqrt(self.measure.variance(systems))
        own = tails.own_jump(self._skew[systems], sd, size)
        up = np.maximum(own, np.where(size < self._patience, anyone.up, rivals.up))
        if self.is_wary:
            up = np.maximum(up, tails.hidden_jump(sd, size))
        down = np.maximum(-own, np.where(size < _PATIENCE, anyone.down, rivals.down))
        constant = np.flatnonzero(sd == 0)
        if len(constant):
            silent = self.measure.is_silent(systems[constant])
            up[constant[~silent]] = down[constant[~silent]] = 0
            if not any(anyone):  # No system has shown what these may be hiding.
                unproven = constant[silent & (size[constant] < self._patience)]
                up[unproven] = down[unproven] = np.inf
            up[constant[look[constant] < self._looks.mature]] = np.inf

        mean = self.measure.mean(systems)
        above = tails.reach(self._levels[0].quantile[look], sd, size, up)
        below = tails.reach(self._levels[1].quantile[look], sd, size, down)
        return mean + above, mean - below

    def _within(
        self, ends: tuple[float, float], systems: Ints, look: Ints
    ) -> tuple[Floats, Floats]:
        size = self._standings.size[systems]
        upper, lower = (level.error[look] for level in self._levels)
        low, high = ends
        mean = (self.measure.mean(systems) - low) / (high - low)
        if self.measure.is_boolean:
            top = bounded.upper_bound_of_chance(mean, size, upper)
            bottom = bounded.upper_bound_of_chance(1 - mean, size, lower)
        else:
            variance = self.measure.variance(systems) / (high - low) ** 2
            top = bounded.upper_bound(mean, variance, size, upper)
            bottom = bounded.upper_bound(1 - mean, variance, size, lower)
        return low + (high - low) * top, high - (high - low) * bottom


def _chunks(systems: Ints) -> Iterator[Ints]:
    return (systems[start : start + _CHUNK] for start in range(0, len(systems), _CHUNK))
