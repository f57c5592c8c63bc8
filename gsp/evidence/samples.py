"""The replications of all systems, as far as a claim needs them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.evidence import estimates
from gsp.evidence.question import Output, Question
from gsp.moments._paths import Paths
from gsp.moments._sums import accumulate, gathered
from gsp.moments.tally import ABSENT, DREW, NUMERIC, TRAITS, Tally

# Numbers that are this close, relative to their size, may differ by rounding alone.
ROUNDING = 16 * float(np.finfo(float).eps)
# Observations that are copied at a time.
_CHUNK = 2**20


@dataclass(frozen=True)
class Moments:
    """Of several samples: their sizes, means, and sums of squared and cubed deviations."""

    size: Ints
    mean: Floats
    squares: Floats
    cubes: Floats
    # False for a system that has shown no sign of depending on chance.
    is_random: Bools
    # Whose they are, for a bound that needs their observations.
    systems: Ints | None = None

    @cached_property
    def is_constant(self) -> Bools:
        return np.asarray(self.sd <= ROUNDING * np.abs(self.mean))

    @property
    def is_silent(self) -> Bools:
        """Constant so far, though random: these may hide a rare event."""
        return self.is_constant & self.is_random

    @cached_property
    def variance(self) -> Floats:
        return np.asarray(self.squares / np.maximum(self.size - 1, 1))

    @cached_property
    def sd(self) -> Floats:
        return np.sqrt(self.variance)

    @cached_property
    def skew(self) -> Floats:
        """0 for a constant sample."""
        with np.errstate(all="ignore"):
            skew = self.cubes / self.squares * np.sqrt(self.size / self.squares)
        return np.where(np.isfinite(skew), skew, 0)


class Samples:
    """The objective is the first output. It is stored negated if smaller is better."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.size: Ints = np.zeros(k, np.int64)
        self.total = 0
        self.tally = Tally.zeros(k)
        # The objective's, if that is a quantile or a ratio.
        self._estimates: Tally | None = None
        # Each output's observations in order, if they are kept; and whether they may be paired.
        self.paths: list[Paths] = []
        self.is_paired = False
        self._question: Question | None = None
        # The outputs that were not always booleans; whether a system varied without using `rng`.
        self.numeric: set[int] = set()
        self.ignores_rng = False

    def prepare(self, question: Question, is_paired: bool) -> None:
        """Before the first `add`, so that observations are kept if they will be needed."""
        self._question, self.is_paired = question, is_paired
        if not question.is_about_mean:
            self._estimates = Tally.zeros(self.k)

    @property
    def needs_observations(self) -> bool:
        return self.is_paired or self._estimates is not None

    @property
    def objective(self) -> Tally:
        return self.tally if self._estimates is None else self._estimates

    def add(self, systems: Ints, counts: Ints, tally: Tally) -> None:
        if not len(systems):
            return
        self.tally.make_room_for(tally)
        tally = Tally(tally.arranged(self.tally.names), tally.arranged_raw(self.tally.names))
        in_any, in_all = accumulate(self.tally.moments, self.size, systems, counts, tally.moments)
        self.total += int(counts.sum())
        if self.needs_observations and tally.raw:
            self.paths = self.paths or [Paths(self.k) for _ in tally.raw.values.T]
            for paths, values in zip(self.paths, tally.raw.values.T, strict=False):
                paths.extend(systems, counts, np.ascontiguousarray(values))
        if self._estimates is not None:
            self._estimate(systems)
        self.numeric.update(np.flatnonzero(in_any & NUMERIC).tolist())
        if not in_all[0] & DREW:
            totals = self.tally[systems[~tally.has(DREW)]]
            self.ignores_rng |= bool(np.any(~totals.has(DREW) & (totals.squares > 0)))

    def moments(self, systems: Ints, output: Output | None = None) -> Moments:
        """By default of the objective."""
        source = self.tally if output and output.is_mean else self.objective
        column = source.moments[:, output.column if output else 0]
        size, (mean, squares, cubes, traits) = gathered(column, self.size, systems)
        if output and output.is_negated != output.is_stored_negated:
            mean, cubes = -mean, -cubes
        is_random = (traits.astype(np.int64) & DREW > 0) | self.ignores_rng
        return Moments(size, mean, squares, cubes, is_random, systems)

    def differences(self, systems: Ints, other: int, output: Output | None = None) -> Moments:
        """Of each system's output less the other's, over the replications that both have."""
        paths = self.paths[output.column if output else 0]
        size, mean, squares, cubes = paths.differences(systems, other)
        if output and output.is_negated != output.is_stored_negated:
            mean, cubes = -mean, -cubes
        return Moments(size, mean, squares, cubes, np.ones(len(systems), bool))

    def observations(self, systems: Ints, *columns: int) -> Iterator[tuple[Ints, list[Floats]]]:
        """The places of some systems with equally many, and a matrix for each of these columns."""
        size = self.size[systems]
        for count in np.unique(size[size > 0]).tolist():
            alike = np.flatnonzero(size == count)
            for rows in np.array_split(alike, min(1 + len(alike) * count // _CHUNK, len(alike))):
                yield rows, [self.paths[column].first(systems[rows], count) for column in columns]

    def violation(self, question: Question, systems: Ints) -> Floats:
        """How far each system's sample means pass the limits at worst, in tolerances."""
        worst = np.full(len(systems), -np.inf)
        for limit, output in zip(question.limits, question.limited, strict=True):
            shortfall = limit.least - self.moments(systems, output).mean
            worst = np.maximum(worst, shortfall / limit.tolerance)
        return worst

    def spread_over(self, places: Ints, k: int) -> "Samples":
        """With these systems in their places among k. It takes the observations from this one."""
        wide = Samples(k)
        wide.tally[places], wide.size[places] = self.tally, self.size
        if self._estimates is not None:
            wide._estimates = Tally.zeros(k)
            wide._estimates[places] = self._estimates
        wide.paths = [paths.moved(places, k) for paths in self.paths]
        wide.is_paired, wide.total = self.is_paired, self.total
        wide.numeric, wide.ignores_rng = self.numeric, self.ignores_rng
        return wide

    def _estimate(self, systems: Ints) -> None:
        question = self._question
        assert question and self._estimates is not None
        moments = self._estimates.moments[:, 0]
        moments[systems, TRAITS] = self.tally.moments[systems, 0, TRAITS]
        if question.per is not None:
            for rows, both in self.observations(systems, 0, question.per):
                moments[systems[rows], :TRAITS] = estimates.of_ratio(*both)
                moments[systems[rows[both[1].mean(axis=1) <= 0]], TRAITS] = ABSENT
        elif question.quantile is not None:
            for rows, (values,) in self.observations(systems, 0):
                found = estimates.of_quantile(values, question.quantile, question.minimize)
                moments[systems[rows], :TRAITS] = found
