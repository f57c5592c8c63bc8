"""What a run can claim, and what that rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsp.evidence.guarantee import Guarantee, Kind
from gsp.evidence.question import Question, Range
from gsp.evidence.samples import ROUNDING, Samples
from gsp.evidence.shape import find_departure
from gsp.evidence.wording import in_words, left_out
from gsp.moments.tally import DREW, MEAN, SQUARES
from gsp.procedures.base import Feature, Goal, Procedure, guarantee_of
from gsp.procedures.standings import Standings
from gsp.redaction import brief
from gsp.runtime.driver import Outcome
from gsp.simulation.problem import Problem
from gsp.text import label

_TINY = 1e-150


@dataclass(frozen=True)
class Claim:
    text: str
    basis: str = "none"
    guaranteed: bool = False
    certified_gap: float | None = None
    # Why the question has no answer, if that is worth a warning.
    fault: str | None = None
    improvement: Range | None = None


def claim(
    run: Outcome, problem: Problem, procedure: Procedure, goal: Goal, faults: Sequence[str] = ()
) -> Claim:
    """`faults` are what the runtime found that voids any claim."""
    if run.failure:
        return Claim(f"No guarantee. The run failed: {brief(run.failure).splitlines()[0]}")
    left = run.standings.k - len(run.dropped)
    if left == 1 and not goal.limits:
        if run.dropped:
            return Claim("No guarantee. All the other systems were dropped, so none was compared.")
        return Claim("There is only one system, so nothing was simulated.", "bounded", True)
    guarantee = guarantee_of(procedure, goal)
    found = _claim(run, problem, procedure, goal, guarantee, faults)
    if found.basis != "none" or not run.dropped:
        return found
    return replace(found, text=found.text + left_out(len(run.dropped)))


def _claim(
    run: Outcome,
    problem: Problem,
    procedure: Procedure,
    goal: Goal,
    guarantee: Guarantee | None,
    faults: Sequence[str],
) -> Claim:
    standings, name = run.standings, type(procedure).__name__
    if guarantee is None or (Feature.NO_DELTA in procedure.supports and not run.stop_reason):
        text = in_words(guarantee) if guarantee else f"No guarantee: {name} promises nothing."
        return Claim(" ".join([text, *faults[:1]]), fault=next(iter(faults), None))
    if goal.crn and procedure.needs_independence:
        return Claim(
            f"No guarantee: that of {name} assumes independent systems, and no longer holds with "
            "common random numbers. Those of Duel and Race do hold."
        )
    samples, verdict, first = standings.samples, standings.verdict, standings.first_stage
    departure = None
    if verdict.basis == "normal" or Feature.ANY_SHAPE not in procedure.supports:
        departure = find_departure(samples, np.flatnonzero(samples.size > 2), first)
    if departure and 0 in verdict.exact:
        departure = None
    fault = next(iter(faults), None) or _unfit_outputs(run, problem, goal)
    if not fault and departure and Feature.ANY_SHAPE not in procedure.supports:
        fault = (
            f"The outputs are far from normal ({departure.sign}), as in system {departure.system} "
            f"({label(problem.systems[departure.system], 60)}), and {name} assumes normal ones. "
            "Run Race instead, or return the average of many runs as one replication."
        )
    is_users_model = problem.simulator.code() is not None
    if not fault and first and first.has_constant_differences and is_users_model:
        fault = (
            "Some systems differed by the same amount in every replication of the first stage, so "
            "a rare event that sets them apart may not have shown yet. Run Duel instead."
        )
    is_settled = not (run.stop_reason or verdict.obstacle)
    if is_settled and not (fault or goal.is_relative) and (verdict.gap or 0) > goal.delta:
        fault = f"{name} ended with a certified gap of {verdict.gap:.3g}, which is above delta."
    if fault:
        return Claim(f"No guarantee. {fault}", fault=fault)
    if not run.stop_reason and not procedure.is_proven():
        caveat = " That is not proven for these parameters." * (guarantee.kind is not Kind.OWN)
        return Claim(in_words(guarantee) + caveat)

    if is_settled or verdict.gap is not None:
        guarantee = replace(guarantee, dropped=len(run.dropped))
        return standing_claim(guarantee, standings, is_settled, is_normal=not departure)
    if verdict.obstacle:
        return Claim(f"No guarantee. {verdict.obstacle}", fault=verdict.obstacle)
    if goal.criteria:
        return Claim("The frontier is not yet guaranteed.")
    if not len(standings.selected()):
        return Claim("There is no leader, and so the choice is not yet guaranteed.")
    if Feature.ANY_TIME in procedure.supports:
        return Claim("The leader is not yet guaranteed, and it is too early to certify any gap.")
    return Claim("The leader is not yet guaranteed.")


def standing_claim(
    guarantee: Guarantee, standings: Standings, is_settled: bool, is_normal: bool
) -> Claim:
    """With its scope, its basis and its blind spot. If it is not settled, it is about the gap."""
    samples, verdict = standings.samples, standings.verdict
    guarantee = replace(
        guarantee,
        listed=standings.k,
        selected=len(standings.selected()),
        gap_so_far=None if is_settled else verdict.gap,
        basis="approximate" if verdict.basis == "normal" and not is_normal else verdict.basis,
        exact=tuple(samples.tally.names[column] for column in verdict.exact),
        shortest=int(np.min(samples.size, where=samples.size > 0, initial=samples.size.max())),
        improvement=verdict.improvement,
        is_baseline=standings.leader() == guarantee.question.baseline,
    )
    text = " ".join(filter(None, [in_words(guarantee), verdict.obstacle]))
    return Claim(
        text, guarantee.basis, is_settled, verdict.gap, verdict.obstacle, verdict.improvement
    )


def unfit_scale(standings: Standings, goal: Question) -> str | None:
    """Outputs that floats cannot tell apart."""
    samples = standings.samples
    margins = [criterion.delta for criterion in goal.criteria] or [
        goal.delta * (not goal.is_relative)
    ]
    margins += [limit.tolerance for limit in goal.limits]
    for output, margin in zip(goal.outputs, margins, strict=True):
        largest = np.abs(samples.moments(standings.selected(), output).mean).max(initial=0)
        if 0 < margin <= ROUNDING * largest:
            return (
                f"The outputs are near {largest:.3g}, where rounding hides a difference of "
                f"{margin:g}. Subtract a constant from them in the model."
            )
    moments = samples.tally.moments[:, [output.column for output in goal.outputs]]
    if 0 < np.abs(moments[..., MEAN]).max() < _TINY and moments[..., SQUARES].max() < _TINY**2:
        return "The outputs are so small that their variance underflows. Use smaller units."
    return None


def never_varied(samples: Samples, question: Question) -> bool:
    seen = np.flatnonzero(samples.size)
    return all(samples.moments(seen, output).is_constant.all() for output in question.outputs)


def _unfit_outputs(run: Outcome, problem: Problem, goal: Goal) -> str | None:
    samples, verdict = run.standings.samples, run.standings.verdict
    if run.stop_reason and verdict.gap is None:
        return None
    if fault := unfit_scale(run.standings, goal):
        return fault
    if problem.simulator.code() is None or goal.instances or not never_varied(samples, goal):
        return None
    if not samples.tally.has(DREW).any():
        return (
            "Every system gave constant output, and the simulator never used `rng`. If it is "
            "deterministic, the choice is exact. If a library in it seeds itself with a constant, "
            "every replication was the same one: seed that library from `rng`."
        )
    if verdict.basis == "bounded":
        return None
    return (
        "Every system gave constant output, although the simulator is given random numbers. Either "
        "it seeds itself, from the clock or with a constant, or a rare event may not have shown "
        "yet. For the latter, give the problem `bounds`, or raise n1."
    )
