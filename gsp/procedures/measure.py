"""One output of every system, turned so that larger is better."""

from dataclasses import dataclass

from gsp.arrays import Bools, Floats, Ints
from gsp.moments.tally import Tally
from gsp.procedures.base import Goal, Limit
from gsp.procedures.standings import Standings


@dataclass(frozen=True)
class Measure:
    standings: Standings
    column: int
    # Whether it is the user's output negated; and whether the standings hold it so already.
    is_negated: bool
    is_stored_negated: bool
    bounds: tuple[float, float] | None
    # Whether constant outputs that differ between systems may be taken as exact.
    may_be_exact: bool

    @classmethod
    def objective(cls, standings: Standings, goal: Goal) -> "Measure":
        return cls(standings, 0, goal.minimize, goal.minimize, goal.bounds, bool(goal.limits))

    @classmethod
    def limited(cls, standings: Standings, goal: Goal, limit: Limit) -> "Measure":
        is_objective = limit.column == 0
        bounds = limit.bounds or (goal.bounds if is_objective else None)
        is_stored_negated = is_objective and goal.minimize
        return cls(standings, limit.column, limit.is_upper, is_stored_negated, bounds, True)

    @property
    def squares(self) -> Floats:
        return self.standings.tally.output(self.column).squares

    @property
    def is_boolean(self) -> bool:
        return self.column not in self.standings.numeric

    @property
    def is_exact(self) -> bool:
        return self.column in self.standings.exact

    @property
    def range(self) -> tuple[float, float] | None:
        ends = (0.0, 1.0) if self.is_boolean else self.bounds
        return (-ends[1], -ends[0]) if ends and self.is_negated else ends

    def tally(self, systems: Ints) -> Tally:
        tally = self.standings.tally.output(self.column)[systems]
        if self.is_negated != self.is_stored_negated:
            tally.negate()
        return tally

    def mean(self, systems: Ints) -> Floats:
        mean = self.standings.tally.output(self.column).mean[systems]
        return mean if self.is_negated == self.is_stored_negated else -mean

    def variance(self, systems: Ints) -> Floats:
        return self.squares[systems] / (self.standings.size[systems] - 1)

    def is_silent(self, systems: Ints) -> Bools:
        return self.standings.is_silent(systems, self.column)

    def review_exactness(self, systems: Ints, is_first: bool) -> None:
        """It is exact if it differs between the systems, and has never varied within one."""
        if self.squares[systems].any() or self.is_boolean:
            self.standings.exact.discard(self.column)
        elif is_first and self.may_be_exact and self.mean(systems).std() > 0:
            self.standings.exact.add(self.column)
