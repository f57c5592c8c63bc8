"""The verdict on replications in hand, as a `Result`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gsp.arrays import Bools, Floats, Ints, largest
from gsp.comparison.allocation import Pace, Targets, targets
from gsp.errors import GuaranteeWarning
from gsp.evidence import repeats
from gsp.evidence.bounds import choose_bound
from gsp.evidence.certificate import Certificate, Proof, best_first, highest_lower
from gsp.evidence.guarantee import Guarantee, Kind
from gsp.evidence.question import Question
from gsp.evidence.samples import Samples
from gsp.evidence.schedule import Schedule
from gsp.evidence.shape import find_departure
from gsp.moments.tally import DREW, NUMERIC, Tally
from gsp.procedures.standings import Standings
from gsp.results.assembly import findings_of
from gsp.results.claims import Claim, never_varied, standing_claim, unfit_scale
from gsp.results.result import Result
from gsp.simulation.problem import Subject
from gsp.simulation.sampler import refuse_overflow
from gsp.text import counted

# Below this many replications, the claim says how little they can show.
_FEW = 5
# How many systems, and how many observations in all, may be tried to rule out contenders.
_MAX_TRIED, _MAX_DIFFERENCES = 200, 3 * 10**7


def counts_so_far(design: Ints, replication: Ints, k: int) -> tuple[Bools, Ints]:
    """Of sorted runs, those before their design's first gap; and how many each design has.

    Runs that finish early are no fair sample, so one counts only once all before it are in.
    """
    is_usable = replication == np.arange(len(design)) - np.searchsorted(design, design)
    return is_usable, np.bincount(design[is_usable], minlength=k)


def samples_of(
    values: Floats,
    size: Ints,
    is_boolean: Bools,
    names: tuple[str, ...],
    question: Question,
    is_paired: bool,
) -> Samples:
    """`values` has each system's replications in turn, with a column for each output."""
    samples, seen = Samples(len(size)), np.flatnonzero(size)
    samples.prepare(question, is_paired)
    traits = np.tile(np.where(is_boolean, DREW, DREW | NUMERIC).astype(np.uint8), (len(seen), 1))
    tally = Tally.of(
        np.ascontiguousarray(values), size[seen], traits, samples.needs_observations, names
    )
    refuse_overflow(seen, tally)
    if question.minimize:
        tally.negate()
    samples.add(seen, size[seen], tally)
    if not len(seen) and names:
        samples.tally.make_room_for(tally)
    return samples


@dataclass
class Judgement:
    samples: Samples
    # Without a delta, that is 0.
    question: Question
    schedule: Schedule

    def __post_init__(self) -> None:
        samples, question, schedule = self.samples, self.question, self.schedule
        self._proof, self._everyone = Proof(samples, question, schedule), np.arange(samples.k)
        self._bounds = [choose_bound(samples, question, schedule, out) for out in question.outputs]
        self._intervals = self._proof.intervals(self._bounds, self._everyone)

    @cached_property
    def certificate(self) -> Certificate:
        """The proof holds for any leaders, so the most telling of a few choices is taken."""
        size, mean, top = self.samples.size, self.samples.objective.mean, self.question.top
        able = np.flatnonzero(self._intervals.is_plausible & (size > 0))
        longest = able[np.lexsort((-mean[able], -size[able]))[:top]]
        choices = able[largest(mean[able], top)], longest, highest_lower(self._intervals, able, top)
        found: dict[frozenset[int], Certificate] = {}
        for leaders in choices:
            if len(leaders) == len(longest) and frozenset(leaders) not in found:
                tried = self._proof.conclude(self._bounds, self._intervals, self._everyone, leaders)
                if tried.is_settled:
                    return tried
                found[frozenset(leaders)] = tried
        # The highest lower bound can be that of a poor, steady design, which nobody calls a leader.
        unsettled = (found[frozenset(leaders)] for leaders in choices[:2])
        return min(unsettled, key=lambda certificate: _or_infinity(certificate.verdict.gap))

    def targets(self, pace: Pace) -> Targets:
        return targets(self._proof, self._bounds, self.certificate, pace)

    def result(
        self,
        subject: Subject,
        fault: str | None,
        warnings: tuple[UserWarning, ...],
        **fields: Any,
    ) -> Result:
        standings, certificate = Standings(self.samples.k), self.certificate
        standings.samples, verdict = self.samples, certificate.verdict
        standings.reopen(np.union1d(certificate.rivals, certificate.leaders))
        selected = verdict.selected
        if selected is None:
            selected = best_first(self.samples, certificate.leaders)
        standings.verdict = replace(verdict, selected=selected, contenders=self._contenders())
        claimed = self._claim(standings, fault)
        if claimed.fault:
            warnings = (GuaranteeWarning(claimed.fault), *warnings)
        status = "selected" if len(selected) else "infeasible"
        idle = ("startup", "wall", "simulation", "screening")
        return Result(
            **findings_of(standings, self.question, subject, claimed, warnings),
            **{f"{name}_seconds": 0.0 for name in idle},  # type: ignore[arg-type]
            status=status if claimed.guaranteed else "undecided",
            stop_reason=None,
            dropped={},
            procedure_reason="",
            backend="none",
            workers=0,
            replications=int(self.samples.size.sum()),
            utilization=0.0,
            utilization_with_master=0.0,
            stages=(),
            activity=np.zeros((0, 3)),
            **fields,
        )

    def _contenders(self) -> Ints:
        """Any design, and not only the leader, may show that another is not the best."""
        contenders, samples = self.certificate.verdict.contenders, self.samples
        assert contenders is not None
        if self.question.top > 1 or self.question.limits or not self._proof.paired:
            return contenders
        count = min(_MAX_TRIED, _MAX_DIFFERENCES // max(samples.size[contenders].sum(), 1))
        able = np.flatnonzero(samples.size > 1)
        for other in able[largest(samples.objective.mean[able], count)].tolist():
            beaten = self._proof.beaten(self._bounds[0], self._intervals, contenders, other)
            contenders = contenders[~beaten]
        return np.union1d(contenders, self.certificate.leaders)

    def _claim(self, standings: Standings, fault: str | None) -> Claim:
        samples, question, is_settled = self.samples, self.question, self.certificate.is_settled
        shortest, gap = int(samples.size.min()), standings.verdict.gap
        fault = fault or unfit_scale(standings, question)
        is_constant = shortest >= _FEW and never_varied(samples, question)
        if not fault and is_constant and standings.verdict.basis != "bounded":
            fault = (
                "Every design gave the same result in all its replications. They may have had one "
                "seed, or the model is deterministic, or a rare event has not shown yet."
            )
        if fault:
            return Claim(f"No guarantee. {fault}", fault=fault)
        little = (
            f" With only {counted(shortest, 'replication')} of a design, very little can be known."
        )
        little *= shortest < _FEW
        if gap is None and (obstacle := standings.verdict.obstacle):
            return Claim(f"No guarantee. {obstacle}", fault=obstacle)
        if gap is None and not is_settled:
            return Claim(f"No guarantee yet: the results are too few to certify any gap.{little}")
        is_normal = not find_departure(samples, np.flatnonzero(samples.size > 2))
        guarantee = Guarantee(Kind.GOOD_SELECTION, question, "compare")
        claimed = standing_claim(
            guarantee, standings, is_settled, is_normal or 0 in standings.verdict.exact
        )
        return replace(claimed, text=claimed.text + little)


def dependence(design: Ints, replication: Ints, values: Floats) -> str | None:
    """From the first of some sorted runs."""
    observed = repeats.Observed(design[:20_000], replication[:20_000], values[:20_000])
    if (index := repeats.system_with_runs(observed)) is None:
        return None
    return (
        f"The replications are not independent: system {index} repeats its results exactly, in a "
        "pattern. That happens when runs share a seed, such as one from the clock."
    )


def _or_infinity(gap: float | None) -> float:
    return np.inf if gap is None else gap
