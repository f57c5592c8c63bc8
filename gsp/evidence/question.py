"""What the user wants to know."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsp.arrays import Floats

Range = tuple[float, float]


@dataclass(frozen=True)
class Limit:
    """One side of a constraint."""

    name: str
    column: int
    is_upper: bool
    value: float
    tolerance: float
    bounds: Range | None = None

    @property
    def least(self) -> float:
        """What the mean must reach, once larger is better."""
        return -self.value if self.is_upper else self.value


class Criterion(NamedTuple):
    """An output of a frontier. The nth is in the nth column."""

    name: str
    minimize: bool
    delta: float


@dataclass(frozen=True)
class Output:
    """A column of the samples, and how to turn it so that larger is better."""

    column: int
    # Whether that negates the user's values; and whether the samples hold them negated already.
    is_negated: bool
    is_stored_negated: bool
    declared: Range | None
    # False where it stands for the objective's quantile or ratio.
    is_mean: bool = True

    def turned(self, low: float, high: float) -> Range:
        return (-high, -low) if self.is_negated else (low, high)


@dataclass(frozen=True)
class Question:
    # NaN if none was given.
    delta: float
    alpha: float
    minimize: bool = False
    bounds: Range | None = None
    limits: tuple[Limit, ...] = ()
    top: int = 1
    # If the samples have decided which systems are left, by failing: how many there were. Else 0.
    listed: int = 0
    # Whether delta is a share of the best's size.
    is_relative: bool = False
    # In place of the objective's mean: this quantile, or the ratio to the mean of this column.
    quantile: float | None = None
    per: int | None = None
    # The system over which the choice's gain is wanted.
    baseline: int | None = None
    # If a frontier is wanted. The first is the objective.
    criteria: tuple[Criterion, ...] = ()
    # If replications are drawn from a list without replacement, its length.
    instances: int | None = None

    @property
    def is_about_mean(self) -> bool:
        return self.quantile is None and self.per is None

    @property
    def given_delta(self) -> float | str:
        return f"{100 * self.delta:.12g}%" if self.is_relative else self.delta

    def tolerance(self, floor: Floats | float, upper: Floats | float) -> Floats | float:
        """How far systems with these upper bounds may be ahead of one that is above `floor`."""
        if not self.is_relative:
            return self.delta
        least_size = np.maximum(floor / (1 - self.delta), -upper)
        return np.asarray(self.delta * np.maximum(least_size, 0))

    @property
    def share_of_best(self) -> float:
        """Of its usual error, what a bound that only the best system needs may spend.

        After a drop, any system may be the best of those left, and the usual error is spent.
        """
        return 0.05 / self.listed if self.listed else 1.0

    @property
    def objectives(self) -> list[Output]:
        """One, unless a frontier is wanted."""
        if not self.criteria:
            return [Output(0, self.minimize, self.minimize, self.bounds, self.is_about_mean)]
        return [self._output(column, c.minimize, None) for column, c in enumerate(self.criteria)]

    @property
    def limited(self) -> list[Output]:
        return [self._output(limit.column, limit.is_upper, limit.bounds) for limit in self.limits]

    @property
    def outputs(self) -> list[Output]:
        return self.objectives + self.limited

    @property
    def columns(self) -> int:
        """How many of the first columns decide anything."""
        return 1 + max(self.per or 0, *(output.column for output in self.outputs))

    def _output(self, column: int, is_negated: bool, declared: Range | None) -> Output:
        if column:
            return Output(column, is_negated, False, declared)
        return Output(0, is_negated, self.minimize, declared or self.bounds)
