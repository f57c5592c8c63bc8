"""Race with paired comparisons. docs/race.md has the proof."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from gsp.arrays import Bools, Floats, Ints, largest
from gsp.procedures.base import Feature, Goal, Procedure
from gsp.procedures.looks import EARLY_FROM, Looks, looks_from
from gsp.procedures.pairs import Pairs
from gsp.procedures.parameters import N1, N_WINNER
from gsp.procedures.requests import Steps
from gsp.procedures.standings import Standings
from gsp.procedures.track import Track

PAIRED_SHARE = 0.5
# Past this many observations, the paired bounds stay as they are and single ones do the rest.
MAX_OBSERVATIONS = 100_000_000

# The sampling rule's: any values keep the guarantee. Pairing pays if the closest rivals' paired
# bounds are at most this much wider than their single ones.
_JUDGES, _PAYS_BELOW = 32, 1.5
# Where it does not pay, a longer list of rivals is not worth the master's time.
_MAX_UNPAID = 4096
# With more systems than this, a first look long enough to show each one's shape costs too much.
_MAX_WARY = 400

# Pairing can remove all the usual noise, and leave a rare event that has yet to show. That matters
# for a rival within _CLOSE standard deviations, whose differences have under _QUIET of the
# variance. Then the winner needs _PATIENCE replications. If the differences are nearly all equal,
# so does the rival, and single bounds do not count before _LONG_PATIENCE.
_CLOSE, _QUIET = 2.0, 0.01
_PATIENCE, _LONG_PATIENCE = 150, 1000


@dataclass(frozen=True)
class Duel(Procedure):
    """Compare each system with the leader on the same random numbers. It is what ``crn`` runs.

    It guarantees good selection, and has all of `Race`'s care for outputs that are not normal.
    Stopped early, it still certifies a gap.

    Parameters
    ----------
    n1 : int, optional
        Replications of each system at the first look. Each further look has 1.5 times as many.
        By default 10, with an earlier look at 4 from 20,000 systems on.
    n_winner : int
        Replications that a system needs before it can win.
    """

    n1: Annotated[int | None, N1] = None
    n_winner: Annotated[int, N_WINNER] = 50

    supports = ~Feature.NO_DELTA

    def promise(self, goal: Goal) -> str:
        return self.promise_good_selection(goal)

    def steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        early = not self.n1 and standings.k >= EARLY_FROM
        return _PairedTrack(standings, goal, looks_from(self.n1 or 10, self.n_winner, early)).run()


class _PairedTrack(Track):
    """While pairing pays, the open systems keep abreast. Otherwise they race."""

    raw = True

    def __init__(self, standings: Standings, goal: Goal, looks: Looks) -> None:
        super().__init__(standings, goal, looks, (1 - PAIRED_SHARE) * goal.alpha)
        for bounds in (self.bounds, *self.feasibility.bounds):
            bounds.is_wary = standings.k <= _MAX_WARY
        level = looks.level(PAIRED_SHARE * goal.alpha / goal.top / max(standings.k - 1, 1))
        self._pairs = Pairs(standings, looks, level)
        self._pays, self._is_normal = False, True
        self._winning_size = 0
        self._shares: list[float] = []

    def advance(self, systems: Ints, waiting: Ints | None) -> Steps[None]:
        count, paths = self.sampling.step[systems], self._pairs.paths
        if paths.total and paths.total + count.sum() > MAX_OBSERVATIONS:
            self.raw = False
        ahead = partial(self.forecast, systems, waiting)
        tally = yield from self.standings.sample(systems, count, ahead, self.raw)
        if self.raw and tally.raw:
            paths.extend(systems, count, tally.raw.values)

    def leaders_among(self, systems: Ints) -> Ints:
        """The best means at the furthest looks, if pairing pays."""
        if self.bounds.measure.is_exact:
            self._pays = False
        elif len(systems):
            standings, top = self.standings, self.goal.top
            size = standings.size[systems]
            furthest = systems[size >= size[largest(size.astype(float), top)].min()]
            furthest = furthest[largest(standings.mean[furthest], 1)] if top == 1 else furthest
            order = np.lexsort((-standings.mean[furthest], -standings.size[furthest]))
            best: Ints = furthest[order[:top]]
            self._judge_pairing(int(best[-1]))
            if self._pays:
                return best
        return super().leaders_among(systems)

    def leads(self, systems: Ints, upper: Floats) -> Floats:
        self._winning_size = 0
        if len(self.leaders) < self.goal.top or self.bounds.measure.is_exact:
            return super().leads(systems, upper)
        is_rival = ~np.isin(systems, self.leaders)
        lead = np.full(len(systems), -np.inf)
        for leader in self.leaders.tolist():
            apart = upper - self.bounds.lower[leader]
            lead = np.maximum(lead, self._lead_over(leader, systems, is_rival, apart))
        return lead

    def choose(self) -> tuple[Ints, Ints | None]:
        if not len(self.rivals):
            return self.unproven(self._winning_size), None
        if not self._pays:
            return super().choose()
        return self.sampling.hindmost(self.standings.alive), None

    def _lead_over(self, leader: int, systems: Ints, is_rival: Bools, apart: Floats) -> Floats:
        """`apart` is what the single bounds say."""
        standings = self.standings
        sd = float(np.sqrt(standings.variance(np.array([leader])))[0])
        is_close = standings.mean[systems] > standings.mean[leader] - _CLOSE * sd
        is_close &= standings.size[systems] < _LONG_PATIENCE
        rows = np.flatnonzero((is_close | (apart > self.goal.delta / 2)) & is_rival)
        if not self._pays and len(rows) > _MAX_UNPAID:
            return apart
        found = self._pairs.differences(systems[rows], leader)
        paired = self._pairs.upper(found, leader, self.bounds.range)
        apart[rows] = np.minimum(apart[rows], paired)
        if self.bounds.range:
            return apart

        self._is_normal = self._is_normal and self._pairs.are_normal(found)
        if not self._is_normal:
            standings.basis = "approximate"
        is_close = (found.mean > -_CLOSE * sd) & (found.size < _LONG_PATIENCE)
        unproven = is_close & found.is_sparse
        if self.raw:
            apart[rows[unproven]] = np.where(found.size < _PATIENCE, np.inf, paired)[unproven]
        if np.any(is_close & (found.squares < _QUIET * sd**2 * found.size)):
            self._winning_size = _PATIENCE
        return apart

    def _judge_pairing(self, leader: int) -> None:
        standings, alive = self.standings, self.standings.alive
        rivals = self.sampling.ranked(alive, _JUDGES)
        rivals = rivals[rivals != leader]
        if not len(rivals):
            return
        found = self._pairs.differences(rivals, leader)
        paired = self._pairs.upper(found, leader, self.bounds.range) - found.mean
        single = self.bounds.upper[rivals] - standings.mean[rivals]
        self._pays = self.raw and bool(np.mean(paired < _PAYS_BELOW * single) >= 0.5)

        independent = standings.variance(rivals) + standings.variance(np.array([leader]))
        if independent.sum():
            self._shares.append(np.sum(found.squares / (found.size - 1)) / independent.sum())
            standings.paired_share = float(np.mean(self._shares))
