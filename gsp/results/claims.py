"""What a run can claim, and what that rests on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsp.moments.tally import DREW, SQUARES
from gsp.procedures.base import Feature, Goal, Procedure
from gsp.results.wording import choice_claim
from gsp.runtime.driver import Run
from gsp.simulation.problem import Problem, required_outputs
from gsp.text import counted, label

_FOOTINGS = {
    "normal": "",
    "bounded": " The outputs are bounded, so this is proven for any distribution.",
    "approximate": (
        " The outputs are not normal, so this is approximate: the bounds allow for the long tails "
        "that were seen, which works in studies but is not proven."
    ),
}


@dataclass(frozen=True)
class Claim:
    text: str
    basis: str = "none"
    guaranteed: bool = False
    certified_gap: float | None = None
    # Why there is no claim, if that is worth a warning.
    fault: str | None = None


def claim(
    run: Run, problem: Problem, procedure: Procedure, goal: Goal, faults: Sequence[str] = ()
) -> Claim:
    """`faults` are what the runtime found that voids any claim."""
    if run.failure:
        return Claim(f"No guarantee. The run failed: {str(run.failure).splitlines()[0]}")
    left = run.standings.k - len(run.dropped)
    if left == 1 and not goal.limits:
        if run.dropped:
            return Claim("No guarantee. All the other systems were dropped, so none was compared.")
        return Claim("There is only one system, so nothing was simulated.", "bounded", True)
    found = _claim(run, problem, procedure, goal, faults)
    if not run.dropped:
        return found
    scope = f" That leaves out the {counted(len(run.dropped), 'system')} that failed."
    return replace(found, text=found.text + scope)


def _claim(
    run: Run, problem: Problem, procedure: Procedure, goal: Goal, faults: Sequence[str]
) -> Claim:
    standings, promise = run.standings, procedure.promise(goal)
    if promise is None or (Feature.NO_DELTA in procedure.supports and not run.stop_reason):
        text = promise or f"No guarantee: {type(procedure).__name__} promises nothing."
        return Claim(" ".join([text, *faults[:1]]), fault=next(iter(faults), None))
    if goal.crn and procedure.is_ours and Feature.COMMON_NUMBERS not in procedure.supports:
        return Claim(
            f"No guarantee: that of {type(procedure).__name__} assumes independent systems, and no "
            "longer holds with common random numbers. Those of Duel and Race do hold."
        )
    departure = standings.find_departure(np.flatnonzero(standings.size > 2))
    fault = next(iter(faults), None) or _nothing_varied(run, problem)
    if not fault and departure and Feature.ANY_SHAPE not in procedure.supports:
        fault = (
            f"The outputs are far from normal ({departure.sign}), as in system {departure.system} "
            f"({label(problem.systems[departure.system], 60)}), and "
            f"{type(procedure).__name__} assumes normal ones. Run Race instead, or name no "
            "procedure, or return the average of many runs as one replication."
        )
    if not fault and standings.has_constant_differences and problem.simulator.code() is not None:
        fault = (
            "Some systems differed by the same amount in every replication of the first stage, so "
            "a rare event that sets them apart may not have shown yet. Run Duel instead."
        )
    if fault:
        return Claim(f"No guarantee. {fault}", fault=fault)

    basis = "approximate" if departure and standings.basis == "normal" else standings.basis
    gap, count = standings.certified_gap, len(standings.selected())
    footing = _FOOTINGS[basis] + "".join(
        f" Each system's {standings.tally.names[column]} never varied, and is taken as exact."
        for column in sorted(standings.exact)
    )
    if not run.stop_reason:
        if not procedure.is_proven():
            return Claim(str(promise))
        text = str(promise)
        if goal.limits or goal.top > 1:
            text = choice_claim(goal, count, f"{goal.delta:g}", is_final=True)
        return Claim(text + footing, basis, True, gap)
    if gap is not None:
        leaders = "leader is" if count == 1 else "leaders are"
        text = f"The {leaders} not yet guaranteed to be within {goal.delta:g} of the best. "
        text += choice_claim(goal, count, _rounded_up(gap), is_final=False)
        return Claim(text + footing, basis, False, gap)
    if not count:
        return Claim("There is no leader, and so the choice is not yet guaranteed.")
    if Feature.ANY_TIME in procedure.supports:
        return Claim("The leader is not yet guaranteed, and it is too early to certify any gap.")
    return Claim("The leader is not yet guaranteed.")


def _nothing_varied(run: Run, problem: Problem) -> str | None:
    standings = run.standings
    columns = len(required_outputs(problem)) or 1
    if standings.tally.moments[:, :columns, SQUARES].any() or problem.simulator.code() is None:
        return None
    if run.stop_reason and standings.certified_gap is None:
        return None
    if not standings.tally.has(DREW).any():
        return (
            "Every system gave constant output, and the simulator never used `rng`. If it is "
            "deterministic, the choice is exact. If a library in it seeds itself with a constant, "
            "every replication was the same one: seed that library from `rng`."
        )
    if standings.basis == "bounded":
        return None
    return (
        "Every system gave constant output, although the simulator draws from `rng`, so a rare "
        "event may not have shown yet. Give the problem `bounds` and run Race, or raise n1."
    )


def _rounded_up(gap: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(gap)) - 2) if gap else 1.0
    return f"{math.ceil(gap / unit) * unit:.3g}"
