"""Warnings: what voids the claim, and what leaves it standing but deserves a look."""

from collections.abc import Iterator

import numpy as np

from gsp.errors import GuaranteeWarning, RunWarning
from gsp.redaction import brief
from gsp.results.claims import Claim
from gsp.runtime.driver import Outcome
from gsp.simulation.problem import Problem
from gsp.text import counted, label

# A share of the variance that differences would have without pairing.
_LITTLE_GAIN = 0.7


def diagnose(
    run: Outcome, problem: Problem, claim: Claim, unrepeatable: bool, crn: bool
) -> Iterator[UserWarning]:
    standings, is_users_model = run.standings, problem.simulator.code() is not None
    if lost := sorted(run.usage.lost_workers):
        ranks = ", ".join(str(worker + 1) for worker in lost[:20]) + ", ..." * (len(lost) > 20)
        yield RunWarning(
            f"Lost {len(lost):,} of {run.usage.workers:,} workers, which died or fell silent "
            f"(ranks {ranks}). Their tasks went to the others, which changes no answer."
        )
    if run.dropped:
        # A result stores only the first line.
        error = next(iter(run.dropped.values()))
        details = str(error).partition("\n")[2]
        yield RunWarning(
            f"Dropped {counted(len(run.dropped), 'system')}, which `dropped` lists. The first "
            f"failed {brief(error).splitlines()[0]}\n{details}"
        )
    if not problem.simulator.is_repeatable:
        yield RunWarning(
            "The program has no seed, so this run cannot be repeated. The claim needs its runs to "
            "be independent and alike, which timings on a busy or warming machine are not."
        )
    if claim.fault:
        yield GuaranteeWarning(claim.fault)
        return
    if unrepeatable or standings.samples.ignores_rng or run.usage.uses_globals:
        yield RunWarning(
            "The simulator draws random numbers from elsewhere than its `rng` argument, such as "
            "`random` or `numpy.random`. The seed will not reproduce this run, and crn has no "
            "effect. Take every draw from `rng`."
        )
    elif (
        crn
        and (standings.paired_share or 0) > _LITTLE_GAIN
        and is_users_model
        and problem.simulator.is_repeatable
    ):
        yield RunWarning(
            "Pairing gains little here: differences between the leading systems vary about as much "
            "as if they were independent. Keep the draws aligned between systems: give each source "
            "of randomness its own child of `rng.spawn`, and seed any library from `rng`."
        )
    best = standings.leader()
    if best is None or problem.instances or claim.basis in ("bounded", "none"):
        return
    if 0 not in standings.verdict.exact and standings.samples.moments(np.array([best])).is_silent:
        yield GuaranteeWarning(
            f"System {best} ({label(problem.systems[best], 60)}) gave constant output in all its "
            f"{standings.size[best]:,} replications. If a rarer event can change it, give the "
            "problem `bounds`, or raise n1 until the event shows."
        )
