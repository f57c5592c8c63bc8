"""Warnings: what voids the claim, and what leaves it standing but deserves a look."""

from collections.abc import Iterator

import numpy as np

from gsp.results.claims import Claim
from gsp.runtime.driver import Run
from gsp.simulation.problem import Problem
from gsp.text import label


def diagnose(run: Run, problem: Problem, claim: Claim, unrepeatable: bool) -> Iterator[str]:
    standings = run.standings
    if claim.fault:
        yield claim.fault
        return
    if unrepeatable or standings.ignores_rng or run.usage.uses_globals:
        yield (
            "The simulator draws random numbers from elsewhere than its `rng` argument, such as "
            "`random` or `numpy.random`. The seed will not reproduce this run, and crn has no "
            "effect. Take every draw from `rng`."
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
