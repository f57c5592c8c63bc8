"""One-sided confidence bounds on means, and the choice of a kind of bound for each output."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.evidence import bounded
from gsp.evidence.quantiles import OrderStatistics
from gsp.evidence.question import Output, Question
from gsp.evidence.ratios import Fieller
from gsp.evidence.samples import ROUNDING, Moments, Samples
from gsp.evidence.schedule import Level, Schedule
from gsp.evidence.tails import TailFinder, Tails, own_jump, reach

# Differences with this share of the leader's variance, or less, are quiet.
_QUIET = 0.01
# The wait is this many times as long if nothing has varied at all: in a pair, or in any system.
_NO_VARIATION = 3
_UNSEEN = 3.0
# A tail whose skewness g is above _RARE holds about one output in g^2. Until a pair has had time
# for _TAIL_EVENTS of them, it may not have met one that sets the two apart.
_RARE, _TAIL_EVENTS = 3.5, 10


@dataclass(frozen=True)
class Student:
    """Proven for normal outputs. The care for other outputs only widens it."""

    tails: Tails
    # A random sample that has not varied bounds nothing, until it is this long.
    n_quiet: int = 0
    is_widened: bool = True

    @property
    def basis(self) -> str:
        return "approximate" if any(self.tails.common) else "normal"

    def upper(self, sample: Moments, level: Level) -> Floats:
        return sample.mean + self._reach(sample, level, self.tails.up(sample), sample.is_silent)

    def lower(self, sample: Moments, level: Level) -> Floats:
        return sample.mean - self._reach(sample, level, self.tails.down(sample), sample.is_silent)

    def upper_of_differences(self, differences: Moments, leader: Moments, level: Level) -> Floats:
        """Pairing can remove all the usual noise, and leave a rare event that has yet to show."""
        jump = np.maximum(own_jump(differences), 0)
        if (skew := abs(float(leader.skew[0]))) > _RARE:
            is_short = differences.size < _TAIL_EVENTS * skew**2
            jump = np.maximum(jump, skew * leader.sd * is_short)
        is_quiet = differences.variance <= _QUIET * leader.variance
        is_constant = differences.sd <= ROUNDING * (np.abs(leader.mean) + leader.sd)
        waits = np.where(is_constant, _NO_VARIATION, is_quiet)
        upper = differences.mean + self._reach(differences, level, jump, waits)
        # An event of chance 3 / n may still be unseen, and be as large as the usual noise.
        unseen = np.where(is_constant, _UNSEEN * leader.sd / differences.size, -np.inf)
        return np.asarray(np.maximum(upper, unseen))

    def upper_of_independent(self, sample: Moments, leader: Moments, level: Level) -> Floats:
        """Banerjee's bound on each mean less the leader's. It needs sizes fixed in advance."""
        above, below = (
            self.upper(sample, level) - sample.mean,
            leader.mean - self.lower(leader, level),
        )
        return np.asarray(sample.mean - leader.mean + np.hypot(above, below))

    def _reach(self, sample: Moments, level: Level, jump: Floats, waits: Bools | Ints) -> Floats:
        """Infinite while the sample is shorter than `waits` times `n_quiet`."""
        quantile = level.quantile(sample.size)
        is_unknown = np.isinf(quantile) | (sample.size < np.maximum(waits * self.n_quiet, 2))
        distance = reach(np.where(is_unknown, 0, quantile), sample, jump * self.is_widened)
        return np.where(is_unknown, np.inf, distance)


@dataclass(frozen=True)
class Bounded:
    """Proven for every distribution within a range."""

    low: float
    high: float
    basis: ClassVar = "bounded"

    def upper(self, sample: Moments, level: Level) -> Floats:
        return self.high - self._least_distance(self.high - sample.mean, sample, level)

    def lower(self, sample: Moments, level: Level) -> Floats:
        return self.low + self._least_distance(sample.mean - self.low, sample, level)

    def upper_of_differences(self, differences: Moments, leader: Moments, level: Level) -> Floats:
        return Bounded(self.low - self.high, self.high - self.low).upper(differences, level)

    def _least_distance(self, distance: Floats, sample: Moments, level: Level) -> Floats:
        """A lower bound on the true mean's distance from one end of the range."""
        span = self.high - self.low
        squares = sample.squares / span / span
        error = level.error_at(sample.size)
        return span * bounded.lower_bound(distance / span, squares, sample.size, error)


class Boolean(Bounded):
    """The exact bound, for outputs that are true or false."""

    def _least_distance(self, distance: Floats, sample: Moments, level: Level) -> Floats:
        return level.lower_chance(distance, sample.size)


@dataclass(frozen=True)
class Exact:
    """For an output that does not depend on chance, as wages often do not."""

    basis: ClassVar = "normal"

    def upper(self, sample: Moments, level: Level) -> Floats:
        return sample.mean

    lower = upper

    def upper_of_differences(self, differences: Moments, leader: Moments, level: Level) -> Floats:
        return differences.mean


BoundOnMean = Student | Bounded | Exact
Bound = BoundOnMean | OrderStatistics | Fieller


def choose_bound(
    samples: Samples,
    question: Question,
    schedule: Schedule,
    output: Output,
    finder: TailFinder | None = None,
) -> Bound:
    """What the user declared beats what the samples suggest."""
    if not output.is_mean:
        if question.per is not None:
            return Fieller(samples, question.per, _student(samples, schedule, output, finder))
        assert question.quantile
        is_mirrored = question.minimize
        return OrderStatistics(samples, 1 - question.quantile if is_mirrored else question.quantile)
    if output.declared:
        return Bounded(*output.turned(*output.declared))
    if output.column not in samples.numeric:
        return Boolean(*output.turned(0.0, 1.0))
    if (question.limits or question.criteria) and _never_varied(samples, output):
        means = samples.moments(np.arange(samples.k), output).mean
        if np.ptp(means) > ROUNDING * np.abs(means).max():
            return Exact()
    return _student(samples, schedule, output, finder)


def _student(
    samples: Samples, schedule: Schedule, output: Output, finder: TailFinder | None
) -> Student:
    tails = (finder or TailFinder(samples, output)).find()
    # One planned look gets the textbook's bounds, unless a tail is plain to see.
    is_widened = not schedule.is_fixed or any(tails.common) or tails.rare > 0
    waits = _NO_VARIATION if _never_varied(samples, output) else 1
    return Student(tails, waits * schedule.n_quiet, is_widened)


def _never_varied(samples: Samples, output: Output) -> bool:
    # The first few systems usually show that it does.
    counts = min(samples.k, 100), samples.k
    return all(samples.moments(np.arange(n), output).is_constant.all() for n in counts)
