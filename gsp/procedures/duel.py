"""Race with paired comparisons. docs/race.md has the proof."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from gsp.arrays import Floats, Ints, largest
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

    supports = Feature.COMMON_NUMBERS | Feature.ANY_TIME | Feature.ANY_SHAPE

    def steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        early = not self.n1 and standings.k >= EARLY_FROM
        return _PairedTrack(standings, goal, looks_from(self.n1 or 10, self.n_winner, early)).run()


class _PairedTrack(Track):
    """While pairing pays, the open systems keep abreast. Otherwise they race."""

    raw = True

    def __init__(self, standings: Standings, goal: Goal, looks: Looks) -> None:
        super().__init__(standings, goal, looks, (1 - PAIRED_SHARE) * goal.alpha)
        self.bounds.is_wary = standings.k <= _MAX_WARY
        level = looks.level(PAIRED_SHARE * goal.alpha / (standings.k - 1))
        self._pairs = Pairs(standings, looks, level)
        self._pays, self._is_normal = False, True
        self._winning_size = 0
        self._shares: list[float] = []

    def advance(self, systems: Ints, waiting: Ints | None) -> Steps[None]:
        count, paths = self.step[systems], self._pairs.paths
        if paths.total and paths.total + count.sum() > MAX_OBSERVATIONS:
            self.raw = False
        ahead = partial(self.forecast, systems, waiting)
        tally = yield from self.standings.sample(systems, count, ahead, self.raw)
        if self.raw and tally.raw:
            paths.extend(systems, count, tally.raw.values)

    def leader_among(self, systems: Ints) -> int:
        standings = self.standings
        size = standings.size[systems]
        furthest = systems[size == size.max()]
        best = int(furthest[np.argmax(standings.mean[furthest])])
        self._judge_pairing(best)
        return best if self._pays else super().leader_among(systems)

    def leads(self, systems: Ints, apart: Floats) -> Floats:
        standings, leader = self.standings, self.leader
        sd = float(np.sqrt(standings.variance(np.array([leader])))[0])
        is_close = standings.mean[systems] > standings.mean[leader] - _CLOSE * sd
        is_close &= standings.size[systems] < _LONG_PATIENCE
        rows = np.flatnonzero((is_close | (apart > self.goal.delta / 2)) & (systems != leader))
        if not self._pays and len(rows) > _MAX_UNPAID:
            return apart
        found = self._pairs.differences(systems[rows], leader)
        paired = self._pairs.upper(found, leader, self.bounds.limits)
        apart[rows] = np.minimum(apart[rows], paired)
        if self.bounds.limits:
            return apart

        self._is_normal = self._is_normal and self._pairs.are_normal(found)
        if not self._is_normal:
            standings.basis = "approximate"
        is_close = (found.mean > -_CLOSE * sd) & (found.size < _LONG_PATIENCE)
        unproven = is_close & found.is_sparse
        apart[rows[unproven]] = np.where(found.size < _PATIENCE, np.inf, paired)[unproven]
        is_quiet = found.squares < _QUIET * sd**2 * found.size
        self._winning_size = _PATIENCE if np.any(is_close & is_quiet) else 0
        return apart

    def choose(self) -> tuple[Ints, Ints | None]:
        alive, size = self.standings.alive, self.standings.size
        if len(alive) == 1:
            enough = max(self.looks.size[self.looks.mature], self._winning_size)
            return alive[size[alive] < enough], None
        if not self._pays:
            return super().choose()
        return self.hindmost(alive), None

    def _judge_pairing(self, leader: int) -> None:
        standings, alive = self.standings, self.standings.alive
        rivals = alive[largest(self.score[alive], _JUDGES)]
        rivals = rivals[rivals != leader]
        if not len(rivals):
            return
        found = self._pairs.differences(rivals, leader)
        paired = self._pairs.upper(found, leader, self.bounds.limits) - found.mean
        single = self.bounds.upper[rivals] - standings.mean[rivals]
        self._pays = self.raw and bool(np.mean(paired < _PAYS_BELOW * single) >= 0.5)

        independent = standings.variance(rivals) + standings.variance(np.array([leader]))
        if independent.sum():
            self._shares.append(np.sum(found.squares / (found.size - 1)) / independent.sum())
            standings.paired_share = float(np.mean(self._shares))
