"""`certify` for samples that grow. A million systems are too many to go through in every round."""

from collections.abc import Callable

import numpy as np

from gsp.arrays import Ints
from gsp.evidence.bounds import Bound, choose_bound
from gsp.evidence.certificate import Certificate, Intervals, Proof, highest_lower
from gsp.evidence.frontier import FrontierProof
from gsp.evidence.looks import Looks
from gsp.evidence.question import Question
from gsp.evidence.samples import Samples
from gsp.evidence.tails import TailFinder

# Rows at a time, which keeps the temporary arrays in the cache.
_CHUNK = 2**15


class Certifier:
    def __init__(self, samples: Samples, question: Question, looks: Looks) -> None:
        self.samples, self.question, self.looks = samples, question, looks
        self.proof = (FrontierProof if question.criteria else Proof)(samples, question, looks)
        self.bounds: list[Bound] = []
        self.intervals = Intervals(*np.empty((2, samples.k)), *np.empty((3, samples.k), bool))
        # Whether the last update moved every system's bounds, as a newly seen tail does.
        self.has_moved_all = False
        self._finders = [TailFinder(samples, output) for output in question.outputs]
        self._near, self._highest_far = np.arange(samples.k), -np.inf

    def update(self, systems: Ints) -> None:
        """These systems have new replications."""
        samples, question = self.samples, self.question
        bounds = [
            choose_bound(samples, question, self.looks, output, finder)
            for output, finder in zip(question.outputs, self._finders, strict=True)
        ]
        self.has_moved_all, self.bounds = bounds != self.bounds, bounds
        if self.has_moved_all:
            systems = np.arange(samples.k)
            self._recall_far()
        for start in range(0, len(systems), _CHUNK):
            some = systems[start : start + _CHUNK]
            found = self.proof.intervals(bounds, some)
            for column, values in zip(self.intervals, found, strict=True):
                column[some] = values

    def certify(self, nominate: Callable[[Ints], Ints]) -> Certificate:
        """`nominate` picks the leaders from the systems that it is given."""
        leaders = nominate(self.plausible(self._near))
        if self._floor(leaders) <= self._highest_far and len(self._near) < self.samples.k:
            self._recall_far()
            leaders = nominate(self.plausible(self._near))
        found = self.proof.conclude(self.bounds, self.intervals, self._near, leaders)
        self._pass_over_far(self._floor(leaders))
        return found

    def plausible(self, systems: Ints) -> Ints:
        return systems[self.intervals.is_plausible[systems]] if self.question.limits else systems

    def _floor(self, leaders: Ints) -> float:
        """No system whose upper bound lies below this bears on the verdict."""
        intervals, top, choices = self.intervals, self.question.top, [leaders]
        if self.question.limits:
            feasible = self._near[intervals.is_feasible[self._near]]
            choices.append(highest_lower(intervals, feasible, top))
        if any(len(choice) < top for choice in choices):
            return -np.inf
        return float(intervals.lower[np.concatenate(choices)].min())

    def _pass_over_far(self, floor: float) -> None:
        """Most systems fall far behind, and are left out while the leaders stay above them all."""
        upper = self.intervals.upper[self._near]
        kept = 2 * np.count_nonzero(upper >= floor) + 1024
        if 2 * kept < len(upper) and (cut := np.partition(upper, -kept)[-kept]) < floor:
            self._highest_far = max(self._highest_far, cut)
            self._near = self._near[upper > self._highest_far]

    def _recall_far(self) -> None:
        self._near, self._highest_far = np.arange(self.samples.k), -np.inf
