"""Whether a checkpoint belongs to this run."""

import dataclasses
import math
import time
from typing import Any

import numpy as np

from gsp import checks
from gsp.moments.tally import Tally
from gsp.procedures.base import Feature, Goal, Procedure
from gsp.rng.streams import Streams
from gsp.runtime.journal import Journal
from gsp.runtime.tasks import Task, perform
from gsp.simulation.problem import Problem
from gsp.text import label, plain

_REPLAY_SECONDS = 1.0
_REPLAY_ROWS = 64


def run_identity(
    problem: Problem, procedure: Procedure, goal: Goal, streams: Streams
) -> dict[str, Any]:
    identity = {
        "number of systems": len(problem.systems),
        **problem.simulator.identity(),
        "minimize": problem.minimize,
        "procedure": type(procedure).__name__,
        **vars(procedure),
        "delta": goal.delta,
        "alpha": goal.alpha,
        "seed": streams.seed,
        "rng": streams.generator,
        "crn": streams.crn,
    }
    return dict(plain(identity))


def check_identity(journal: Journal, identity: dict[str, Any], procedure: Procedure) -> None:
    # Ready-made problems' checkpoints may leave out the direction.
    saved = {"minimize": identity["minimize"], **(journal.header or identity)}
    for name in {**identity, **saved}:
        theirs, ours = saved.get(name), identity.get(name)
        smaller = name == "delta" and isinstance(theirs, float) and identity[name] < theirs
        if theirs != ours and not (smaller and Feature.ANY_TIME in procedure.supports):
            difference = f"{name} = {label(theirs)}, not {label(ours)}"
            raise journal.refusal(
                f"is from a run with {'other systems' if name == 'systems' else difference}. "
                "Repeat that run's arguments, or name another file"
            )


def check_simulator(journal: Journal, problem: Problem, streams: Streams) -> None:
    """Replay a few short rows. Unlike a hash of the code, this allows a fix that changes none."""
    systems, start = np.divmod(journal.keys, 2**40)
    systems += 2**23
    rows = np.flatnonzero(start < checks.MAX_REPLICATIONS)
    if not len(rows):
        return
    shortest = rows[np.argmin(journal.counts[rows])]
    spread = rows[np.linspace(0, len(rows) - 1, min(len(rows), _REPLAY_ROWS)).astype(int)]
    sampler = problem.simulator.sampler(streams)
    deadline, pace = time.monotonic() + _REPLAY_SECONDS, 0.0

    for row in [shortest, *spread[np.argsort(journal.counts[spread], kind="stable")]]:
        if time.monotonic() + pace * journal.counts[row] > deadline:
            return
        task = Task(0, np.array([[systems[row], start[row], journal.counts[row]]]))
        done = perform(task, sampler)
        pace = done.seconds / journal.counts[row]
        if _agree(done.answer, journal.tally[row : row + 1]):
            continue
        again = perform(dataclasses.replace(task, id=1), sampler)
        if sampler.ignores_rng or not _agree(again.answer, done.answer):
            return  # It does not follow its seed, so a replay can tell nothing.
        raise journal.refusal(
            f"is from another simulator: it has a mean of {journal.tally.mean[row]:.10g} for "
            f"system {systems[row]} from replication {start[row]}, where this one gives "
            f"{done.answer.mean[0]:.10g}. Restore the model, or name another file"
        )


def _agree(first: Tally, second: Tally) -> bool:
    """Up to the last bits, in which two machines' mathematical libraries can differ."""
    spreads = math.sqrt(first.squares[0]), math.sqrt(second.squares[0])
    tolerance = 1e-9 * max(spreads) + 1e-13 * abs(first.mean[0])
    return bool(max(abs(first.mean[0] - second.mean[0]), abs(spreads[0] - spreads[1])) <= tolerance)
