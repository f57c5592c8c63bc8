"""The certificate of a frontier. Read it beside the proof in docs/questions.md."""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.evidence.bounds import Bound
from gsp.evidence.certificate import Certificate, Intervals, Proof, Verdict, best_first


class Member(NamedTuple):
    """A system on the list; those that it is shown to match; and those that it will likely."""

    system: int
    matches: Bools
    may_match: Bools


class FrontierProof(Proof):
    def _errors(self, single: float, paired: float, k: int) -> tuple[float, float, float]:
        """Every bound must hold for every system, and for every pair in both orders."""
        question = self.question
        each = single / (2 * k * len(question.outputs))
        return each, each, paired / (k * max(k - 1, 1) * len(question.criteria))

    def conclude(
        self, bounds: list[Bound], intervals: Intervals, systems: Ints, leaders: Ints
    ) -> Certificate:
        """It finds its own leaders."""
        everyone, is_left = np.arange(self.samples.k), ~intervals.is_excluded
        leads = _Leads(self, bounds)
        members = _without_spare(self._draw_up(leads, is_left, intervals.is_plausible))
        listed = np.array([member.system for member in members], np.int64)
        is_open = is_left.copy()
        for member in members:
            is_open &= ~member.matches

        is_unproven = np.array([np.any(member.may_match & is_open) for member in members], bool)
        is_unproven |= ~intervals.is_feasible[listed]
        is_unproven |= self.samples.size[listed] < self.schedule.n_winner
        for place, system in enumerate(listed.tolist()):
            may_dominate = np.all(leads.over(system, listed) >= 0, axis=1) & (listed != system)
            is_unproven |= may_dominate
            is_unproven[place] |= may_dominate.any()
        basis, exact = self._footing(bounds, leads.is_skewed)
        verdict = Verdict(best_first(self.samples, listed), basis=basis, exact=exact)
        return Certificate(verdict, listed, everyone[is_open], np.sort(listed[is_unproven]))

    def _draw_up(self, leads: "_Leads", is_left: Bools, is_plausible: Bools) -> list[Member]:
        """The best in all outputs together, then the best that it does not match, and so on.

        Within half of each delta counts as a likely match. So every comparison that the claim
        needs has a margin, and the run ends however close the systems lie.
        """
        deltas = np.array([criterion.delta for criterion in self.question.criteria])
        means, members = leads.means / deltas, []
        waiting = np.flatnonzero(is_plausible)
        waiting = waiting[np.argsort(-means[waiting].sum(axis=1), kind="stable")]
        while len(waiting):
            system = int(waiting[0])
            ahead = np.max(means - means[system], axis=1)
            near, matches = np.flatnonzero(is_left & (ahead <= 1)), np.zeros(len(means), bool)
            matches[near] = np.all(leads.over(system, near) <= deltas, axis=1)
            matches[system] = True
            may_match = matches | (is_left & (ahead <= 0.5))
            members.append(Member(system, matches, may_match))
            waiting = waiting[~may_match[waiting]]
        return members


class _Leads:
    """How far systems may be ahead of another, in each criterion."""

    def __init__(self, proof: FrontierProof, bounds: list[Bound]) -> None:
        everyone, outputs = np.arange(proof.samples.k), proof.question.objectives
        self._proof = proof
        self._criteria = [
            (bound, output, *proof.interval(bound, output, everyone))
            for bound, output in zip(bounds, outputs, strict=False)
        ]
        self.means = np.column_stack([proof.samples.moments(everyone, o).mean for o in outputs])
        self.is_skewed = False

    def over(self, other: int, systems: Ints) -> Floats:
        columns = []
        for bound, output, upper, lower in self._criteria:
            lead, is_skewed = self._proof.over_leader(
                bound, output, systems, upper[systems], other, lower[other]
            )
            columns.append(lead)
            self.is_skewed |= is_skewed
        return np.column_stack(columns)


def _without_spare(members: list[Member]) -> list[Member]:
    """Less those whose work the others are shown to do, from the last to the first."""
    matchers = np.sum([member.matches for member in members], axis=0)
    needed = []
    for member in reversed(members):
        others = matchers - member.matches
        if others[member.may_match].all():
            matchers = others
        else:
            needed.append(member)
    return needed[::-1]
