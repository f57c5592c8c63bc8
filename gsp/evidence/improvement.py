"""By how much a choice beats the baseline. docs/questions.md has the proof."""

from dataclasses import replace

import numpy as np

from gsp.arrays import Ints
from gsp.evidence.bounds import Bound, BoundOnMean
from gsp.evidence.question import Question, Range
from gsp.evidence.samples import Samples
from gsp.evidence.schedule import Schedule

# Of alpha. The rest is for the choice.
BASELINE_SHARE = 0.2


class Improvement:
    """Both sides hold for every system at once, and so for whichever is chosen."""

    def __init__(self, samples: Samples, question: Question, schedule: Schedule) -> None:
        assert question.baseline is not None
        self._samples, self._question, self._schedule = samples, question, schedule
        self._baseline = question.baseline
        self._is_paired = samples.is_paired and question.is_about_mean
        intervals = max((question.listed or samples.k) - self._is_paired, 1)
        self._level = schedule.level(BASELINE_SHARE * question.alpha / (2 * intervals))

    def of(self, choice: int, bound: Bound) -> tuple[Range | None, Ints]:
        """The interval; and which of the two should have more replications."""
        if choice == self._baseline:
            return (0.0, 0.0), np.arange(0)
        both = np.array([choice, self._baseline])
        sample, (low, high) = self._samples.moments(both), self._interval(both, bound)
        tolerance = self._question.tolerance(sample.mean[0], sample.mean[0])
        says_enough = low > 0 or high < 0 or high - low <= 2 * tolerance
        is_finite = bool(np.isfinite(high - low))
        lagging = both[sample.size == sample.size.min()]
        if is_finite and says_enough and sample.size[1] >= sample.size[0]:
            lagging = lagging[:0]
        return (low + 0.0, high + 0.0) if is_finite else None, np.sort(lagging)

    def _interval(self, both: Ints, bound: Bound) -> Range:
        samples, level, sample = self._samples, self._level, self._samples.moments(both)
        is_whole = sample.size == self._question.instances
        if is_whole.all():
            gain = float(sample.mean[0] - sample.mean[1])
            return gain, gain
        if not self._schedule.covers(sample.size).all():
            return -np.inf, np.inf
        if not self._is_paired:
            upper = np.where(is_whole, sample.mean, bound.upper(sample, level))
            lower = np.where(is_whole, sample.mean, bound.lower(sample, level))
            return float(lower[0] - upper[1]), float(upper[0] - lower[1])

        assert isinstance(bound, BoundOnMean)
        gains, own = samples.differences(both[:1], self._baseline), samples.moments(both[:1])
        if not self._schedule.covers(gains.size).all():
            return -np.inf, np.inf
        losses = replace(gains, mean=-gains.mean, cubes=-gains.cubes)
        most_lost, most_gained = (
            bound.upper_of_differences(d, own, level) for d in (losses, gains)
        )
        return -float(most_lost[0]), float(most_gained[0])
