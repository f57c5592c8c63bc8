"""From samples to a verdict. Read it beside the proof in docs/race.md.

If the best system's upper bound holds, and every system's lower bound, then no system beats a
leader by more than the highest rival's upper bound less the leader's lower one. That is so for any
leader, at any time, however the samples came to have their sizes.
"""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gsp.arrays import Bools, Floats, Ints, largest
from gsp.evidence.bounds import Bound, BoundOnMean, Exact, Student, choose_bound
from gsp.evidence.improvement import BASELINE_SHARE, Improvement
from gsp.evidence.obstacles import find_obstacle
from gsp.evidence.question import Output, Question, Range
from gsp.evidence.samples import Samples
from gsp.evidence.schedule import Schedule
from gsp.evidence.shape import is_clearly_skewed

# Of what is spent on single systems, the share for upper bounds.
UPPER_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Verdict:
    # The choice, best mean first; and how far any other system may be ahead of one of them.
    selected: Ints | None = None
    gap: float | None = None
    # The systems that may still be the best.
    contenders: Ints | None = None
    # As in `Result.basis`; and the columns that were taken as exact.
    basis: str = "normal"
    exact: tuple[int, ...] = ()
    # By how much the first of the choice beats the baseline.
    improvement: Range | None = None
    # Why more replications would not settle the question.
    obstacle: str | None = None


@dataclass(frozen=True, eq=False)
class Certificate:
    """A verdict, and what it still lacks to answer the question."""

    verdict: Verdict
    # The systems that were tried as the choice; those that may beat one by more than delta; and
    # the leaders that need more replications before they can be selected.
    leaders: Ints
    rivals: Ints
    unproven: Ints
    # Of the baseline and the choice, those that need more before the improvement says much.
    lagging: Ints = field(default_factory=lambda: np.arange(0))

    @property
    def is_settled(self) -> bool:
        return not (len(self.rivals) or len(self.unproven))


class Intervals(NamedTuple):
    """For each system, the objective's bounds, and what those of the limited outputs show."""

    upper: Floats
    lower: Floats
    # Shown to break a limit; shown to be within every tolerance; that, or likely to be.
    is_excluded: Bools
    is_feasible: Bools
    is_plausible: Bools


def certify(
    samples: Samples, question: Question, schedule: Schedule, leaders: Ints | None = None
) -> Certificate:
    """By default the leaders are the systems with the highest lower bounds."""
    proof, everyone = Proof(samples, question, schedule), np.arange(samples.k)
    bounds = [choose_bound(samples, question, schedule, output) for output in question.outputs]
    intervals = proof.intervals(bounds, everyone)
    if leaders is None:
        leaders = highest_lower(intervals, everyone[intervals.is_plausible], question.top)
    return proof.conclude(bounds, intervals, everyone, leaders)


class Proof:
    """The steps of `certify`, which the incremental form takes for a few systems at a time."""

    def __init__(self, samples: Samples, question: Question, schedule: Schedule) -> None:
        self.samples, self.question, self.schedule = samples, question, schedule
        k, alpha = question.listed or samples.k, question.alpha
        self._improvement = None
        if question.baseline is not None:
            self._improvement = Improvement(samples, question, schedule)
            alpha *= 1 - BASELINE_SHARE
        paired = alpha * self._paired_share()
        self._single = alpha - paired
        upper, lower, each_pair = self._errors(self._single, paired, k)
        self.upper, self.lower = schedule.level(upper), schedule.level(lower, for_winner=True)
        self.paired = schedule.level(each_pair) if paired else None

    def _errors(self, single: float, paired: float, k: int) -> tuple[float, float, float]:
        """Upper and paired bounds must hold for the `top` best, and lower ones for every system."""
        each_best = self.question.share_of_best / self.question.top
        upper = UPPER_SHARE * single * each_best / len(self.question.outputs)
        return upper, (1 - UPPER_SHARE) * single / k, paired * each_best / max(k - 1, 1)

    def interval(self, bound: Bound, output: Output, systems: Ints) -> tuple[Floats, Floats]:
        """The upper bounds, and the lower ones."""
        sample = self.samples.moments(systems, output)
        is_covered = self.schedule.covers(sample.size)
        can_win = is_covered & (sample.size >= self.schedule.n_winner)
        upper = np.where(is_covered, bound.upper(sample, self.upper), np.inf)
        lower = np.where(can_win, bound.lower(sample, self.lower) if can_win.any() else 0, -np.inf)
        if self.question.instances:
            is_whole = sample.size == self.question.instances
            upper[is_whole] = lower[is_whole] = sample.mean[is_whole]
        return upper, lower

    def intervals(self, bounds: list[Bound], systems: Ints) -> Intervals:
        question = self.question
        is_excluded, is_feasible = np.zeros(len(systems), bool), np.ones(len(systems), bool)
        of_limits = bounds[len(question.objectives) :]
        for limit, output, bound in zip(question.limits, question.limited, of_limits, strict=True):
            upper, lower = self.interval(bound, output, systems)
            is_excluded |= upper < limit.least
            is_feasible &= lower >= limit.least - limit.tolerance
        is_feasible &= ~is_excluded
        is_likely = (self.samples.violation(question, systems) < 0.5) & ~is_excluded
        upper, lower = self.interval(bounds[0], question.outputs[0], systems)
        return Intervals(upper, lower, is_excluded, is_feasible, is_feasible | is_likely)

    def conclude(
        self, bounds: list[Bound], intervals: Intervals, systems: Ints, leaders: Ints
    ) -> Certificate:
        """Compare the leaders with these systems, among which they are."""
        samples, question = self.samples, self.question
        if question.limits:
            systems = systems[~intervals.is_excluded[systems]]
        lead, is_skewed = self._leads(bounds[0], intervals, systems, leaders)
        floor = intervals.lower[leaders].min() if len(leaders) else -np.inf
        rivals = systems[lead > question.tolerance(floor, intervals.upper[systems])]
        is_proven = intervals.is_feasible[leaders]
        is_proven &= samples.size[leaders] >= self.schedule.n_winner

        selected = leaders
        if question.limits and not is_proven.all():  # Offer those that are known to be feasible.
            selected = highest_lower(
                intervals, systems[intervals.is_feasible[systems]], question.top
            )
            lead, is_skewed = self._leads(bounds[0], intervals, systems, selected)
        gap = float(np.max(lead, initial=0))
        has_gap = (is_proven.all() or question.limits) and len(selected) and gap < np.inf
        selected, improvement, lagging = best_first(samples, selected), None, np.arange(0)
        if self._improvement and has_gap:
            improvement, lagging = self._improvement.of(int(selected[0]), bounds[0])
        verdict = Verdict(
            selected if gap < np.inf else None,
            gap if has_gap else None,
            systems[lead >= 0],
            *self._footing(bounds, is_skewed),
            improvement,
            find_obstacle(samples, question, intervals.upper, intervals.lower, leaders, rivals),
        )
        return Certificate(verdict, leaders, rivals, np.sort(leaders[~is_proven]), lagging)

    def beaten(self, bound: Bound, intervals: Intervals, systems: Ints, other: int) -> Bools:
        """Which are shown to be worse than the other. The best's pairs all hold, so it never is."""
        lead, _ = self._leads(bound, intervals, systems, np.array([other]))
        return np.asarray(lead < 0)

    def _leads(
        self, bound: Bound, intervals: Intervals, systems: Ints, leaders: Ints
    ) -> tuple[Floats, bool]:
        """How far each system may be ahead of some leader; and whether some pair is skewed."""
        lead, is_skewed = np.full(len(systems), np.inf), False  # Any could fill an empty place.
        if len(leaders) == self.question.top:
            output, upper = self.question.outputs[0], intervals.upper[systems]
            found = [
                self.over_leader(bound, output, systems, upper, leader, intervals.lower[leader])
                for leader in leaders
            ]
            lead = functools.reduce(np.maximum, [over_one for over_one, _ in found])
            is_skewed = any(is_skewed for _, is_skewed in found)
        for leader in leaders:
            lead[np.searchsorted(systems, leader) : np.searchsorted(systems, leader + 1)] = 0
        return lead, is_skewed

    def over_leader(
        self, bound: Bound, output: Output, systems: Ints, upper: Floats, leader: int, floor: float
    ) -> tuple[Floats, bool]:
        """The tighter of the single and the paired bound; and whether some pair is skewed."""
        samples, lead = self.samples, upper - floor
        if not self.paired:
            return lead, False
        assert isinstance(bound, BoundOnMean)
        tolerance = self._tolerance(output, floor, upper)
        is_long = samples.size[systems] >= self.schedule.n_paired
        rows = np.flatnonzero((lead >= 0) & (is_long | (lead <= tolerance)))
        rows = rows[(systems[rows] != leader) & (samples.size[systems[rows]] > 0)]
        rivals, own = systems[rows], samples.moments(np.array([leader]), output)
        if not samples.is_paired:
            if isinstance(bound, Student):
                apart = bound.upper_of_independent(samples.moments(rivals), own, self.paired)
                lead[rows] = np.minimum(lead[rows], apart)
            return lead, False

        pairs = samples.differences(rivals, leader, output)
        paired = bound.upper_of_differences(pairs, own, self.paired)
        # A sample or a pair that is too quiet to give a bound yet keeps its rival open.
        is_quiet = np.isinf(paired)
        if self.question.instances:
            is_whole = pairs.size == self.question.instances
            paired, is_quiet = np.where(is_whole, np.inf, paired), is_quiet & ~is_whole
        is_quiet &= pairs.size == np.minimum(samples.size[rivals], own.size)
        is_quiet |= np.isinf(upper[rows]) & bool(self._single)
        paired[~self.schedule.covers(pairs.size) | ~is_long[rows]] = np.inf
        lead[rows] = np.where(is_quiet, np.inf, np.minimum(lead[rows], paired))
        is_skewed = is_clearly_skewed(pairs.skew, pairs.size, samples.k)
        return lead, isinstance(bound, Student) and bool(is_skewed.any())

    def _tolerance(self, output: Output, floor: float, upper: Floats) -> Floats | float:
        criteria = self.question.criteria
        return criteria[output.column].delta if criteria else self.question.tolerance(floor, upper)

    def _footing(self, bounds: list[Bound], is_skewed: bool) -> tuple[str, tuple[int, ...]]:
        """The verdict's basis, and the columns that were taken as exact."""
        question, bases = self.question, {bound.basis for bound in bounds}
        if question.instances and self.samples.size.min() == question.instances:
            return "bounded", ()
        if is_skewed or (question.instances and "normal" in bases):  # No finite list is normal.
            bases.add("approximate")
        outputs = zip(question.outputs, bounds, strict=True)
        exact = {output.column for output, bound in outputs if isinstance(bound, Exact)}
        basis = next(basis for basis in ("approximate", "normal", "bounded") if basis in bases)
        return basis, tuple(sorted(exact))

    def _paired_share(self) -> float:
        samples, question = self.samples, self.question
        is_normal = not question.bounds and 0 in samples.numeric
        has_pairs = samples.is_paired or (self.schedule.is_fixed and is_normal)
        if not (has_pairs and question.is_about_mean):
            return 0.0
        share = self.schedule.paired_share(samples.k)
        needs_single_bounds = question.limits or question.is_relative
        return min(share, 0.5) if needs_single_bounds else share


def highest_lower(intervals: Intervals, systems: Ints, count: int) -> Ints:
    """The systems with the highest lower bounds, as far as they have one."""
    best = systems[largest(intervals.lower[systems], count)]
    return best[intervals.lower[best] > -np.inf]


def best_first(samples: Samples, systems: Ints) -> Ints:
    return systems[np.argsort(-samples.objective.mean[systems], kind="stable")]
