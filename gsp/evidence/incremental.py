"""`certify` for samples that grow. A million systems are too many to go through in every round."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsp.arrays import CHUNK, Ints, merged
from gsp.evidence._student import student_bounds
from gsp.evidence.bounds import Bound, Student, choose_bound
from gsp.evidence.certificate import Certificate, Intervals, Proof, highest_lower
from gsp.evidence.frontier import FrontierProof
from gsp.evidence.looks import LookLevel, Looks
from gsp.evidence.question import Question
from gsp.evidence.samples import Samples
from gsp.evidence.tails import Jumps, TailFinder, Tails


class Certifier:
    def __init__(self, samples: Samples, question: Question, looks: Looks) -> None:
        self.samples, self.question, self.looks = samples, question, looks
        self.proof = (FrontierProof if question.criteria else Proof)(samples, question, looks)
        self.bounds: list[Bound] = []
        flags = np.zeros(samples.k, bool), *np.ones((2, samples.k), bool)
        self.intervals = Intervals(*np.empty((2, samples.k)), *flags)
        # Whether the last update moved every system's upper bound, as a newly seen tail does.
        self.has_moved_all = False
        self._finders = [TailFinder(samples, output) for output in question.outputs]
        self._everyone = self._near = np.arange(samples.k)
        self._highest_far = -np.inf

    def update(self, systems: Ints) -> None:
        """These systems, in order, have new replications."""
        samples, question = self.samples, self.question
        for finder in self._finders:
            finder.note(systems)
        bounds = [
            choose_bound(samples, question, self.looks, output, finder)
            for output, finder in zip(question.outputs, self._finders, strict=True)
        ]
        before, self.bounds = self.bounds, bounds
        self.has_moved_all = list(map(_upper_side, bounds)) != list(map(_upper_side, before))
        if self.has_moved_all:
            self._recall_far()
            systems = self._near
        elif bounds != before:  # Few systems have a lower bound.
            systems = merged(systems, np.flatnonzero(samples.size >= self.looks.n_winner))
        if len(bounds) == 1 and isinstance(bounds[0], Student) and not question.instances:
            return self._update_compiled(bounds[0], systems)
        for start in range(0, len(systems), CHUNK):
            some = systems[start : start + CHUNK]
            found = self.proof.intervals(bounds, some)
            for column, values in zip(self.intervals, found, strict=True):
                column[some] = values

    def certify(self, nominate: Callable[[Ints], Ints]) -> Certificate:
        """`nominate` picks the leaders from the systems that it is given."""
        leaders = nominate(self.plausible(self._near))
        if self._floor(leaders) <= self._highest_far and len(self._near) < self.samples.k:
            self._recall_far()
            leaders = nominate(self.plausible(self._near))
        self._pass_over_far(self._floor(leaders), leaders)
        return self.proof.conclude(self.bounds, self.intervals, self._near, leaders)

    def plausible(self, systems: Ints) -> Ints:
        return systems[self.intervals.is_plausible[systems]] if self.question.limits else systems

    def _update_compiled(self, bound: Student, systems: Ints) -> None:
        samples, upper, lower = self.samples, self.proof.upper, self.proof.lower
        assert isinstance(upper, LookLevel) and isinstance(lower, LookLevel)
        sample = samples.tally.moments[:, 0], samples.size, systems, samples.ignores_rng
        student_bounds(
            *sample, bound, self.looks, upper.quantiles, lower.quantiles, *self.intervals[:2]
        )

    def _floor(self, leaders: Ints) -> float:
        """No system whose upper bound lies below this bears on the verdict."""
        intervals, top, choices = self.intervals, self.question.top, [leaders]
        if self.question.limits:
            feasible = self._near[intervals.is_feasible[self._near]]
            choices.append(highest_lower(intervals, feasible, top))
        if any(len(choice) < top for choice in choices):
            return -np.inf
        return float(intervals.lower[np.concatenate(choices)].min())

    def _pass_over_far(self, floor: float, leaders: Ints) -> None:
        """Most systems fall far behind, and are left out while the leaders stay above them all."""
        near, upper = self._near, self.intervals.upper
        some = np.sort(upper[near[:: 1 + len(near) // 512]])
        # A margin, so that the leaders' bounds can fall a little.
        kept = int(1.25 * np.count_nonzero(some >= floor) + 16 + 1024 * len(some) / len(near))
        if 1.5 * kept < len(some) and (cut := some[-kept]) < floor:
            self._highest_far = max(self._highest_far, cut)
            is_near = (upper if near is self._everyone else upper[near]) > self._highest_far
            self._near = merged(near[is_near], np.sort(leaders))

    def _recall_far(self) -> None:
        self._near, self._highest_far = self._everyone, -np.inf


def _upper_side(bound: Bound) -> Bound:
    """Without what bears on lower bounds alone."""
    if not isinstance(bound, Student):
        return bound
    return replace(bound, tails=Tails(Jumps(up=bound.tails.common.up)))
