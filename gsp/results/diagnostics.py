"""Warnings: what voids the claim, and what leaves it standing but deserves a look."""

from collections.abc import Iterator

import numpy as np

from gsp.results.claims import Claim
from gsp.runtime.driver import Run
from gsp.simulation.problem import Problem
from gsp.text import counted, label

# A share of the variance that differences would have without pairing.
_LITTLE_GAIN = 0.5
_ALIGNMENT = (
    "Keep the draws aligned between systems: give each source of randomness its own child of "
    "`rng.spawn`, and seed any library from `rng`."
)


def diagnose(
    run: Run, problem: Problem, claim: Claim, unrepeatable: bool, crn: bool
) -> Iterator[str]:
    standings = run.standings
    if lost := sorted(run.usage.lost_workers):
        ranks = ", ".join(str(worker + 1) for worker in lost[:20]) + ", ..." * (len(lost) > 20)
        yield (
            f"Lost {len(lost):,} of {run.usage.workers:,} workers, which died or fell silent "
            f"(ranks {ranks}). Their tasks went to the others, which changes no answer."
        )
    if run.dropped:
        error = next(iter(run.dropped.values()))
        yield (
            f"Dropped {counted(len(run.dropped), 'system')}, which `dropped` lists. The first "
            f"failed {str(error).splitlines()[0]}"
        )
    if claim.fault:
        yield claim.fault
        return
    if unrepeatable or standings.ignores_rng or run.usage.uses_globals:
        yield (
            "The simulator draws random numbers from elsewhere than its `rng` argument, such as "
            "`random` or `numpy.random`. The seed will not reproduce this run, and crn has no "
            "effect. Take every draw from `rng`."
        )
    elif (standings.paired_share or 0) > _LITTLE_GAIN and problem.simulator.code() is not None:
        yield (
            "Pairing gains little here: differences between the leading systems vary about as much "
            "as if they were independent. "
            + (_ALIGNMENT if crn else "Turn on common random numbers (crn).")
        )
    best = standings.leader()
    if best is None or claim.basis in ("bounded", "none"):
        return
    if standings.is_silent(np.array([best]))[0]:
        yield (
            f"System {best} ({label(problem.systems[best], 60)}) gave constant output in all its "
            f"{standings.size[best]:,} replications. If a rarer event can change it, give the "
            "problem `bounds`, or raise n1 until the event shows."
        )
