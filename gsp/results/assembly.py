"""From a finished or stopped run to its result."""

import math

import numpy as np

from gsp.arrays import Ints, largest
from gsp.procedures.base import Goal
from gsp.procedures.choice import Choice
from gsp.procedures.standings import NOT_ELIMINATED, Standings
from gsp.results.claims import claim
from gsp.results.diagnostics import diagnose
from gsp.results.result import Result
from gsp.rng.streams import Streams
from gsp.runtime.audit import Findings
from gsp.runtime.driver import Run
from gsp.runtime.tasks import Backend
from gsp.simulation.problem import Problem
from gsp.text import label
from gsp.version import __version__

_LEADERS = 20


def assemble(
    run: Run,
    problem: Problem,
    choice: Choice,
    goal: Goal,
    streams: Streams,
    backend: Backend,
    startup_seconds: float,
    findings: Findings,
) -> Result:
    standings, usage, wall = run.standings, run.usage, run.wall_seconds
    best = standings.leader()
    means = np.where(standings.size > 0, standings.mean, np.nan) * (-1 if problem.minimize else 1)
    means += 0.0  # turns -0 into 0
    with np.errstate(all="ignore"):
        variances = np.where(
            standings.size > 1, standings.tally.squares / (standings.size - 1), np.nan
        )
    choice = choice.outcome(standings)
    procedure = choice.procedure
    claimed = claim(
        run, problem, procedure, goal, findings.faults(standings.ignores_rng or usage.uses_globals)
    )
    busy = usage.simulation_seconds / wall
    return Result(
        status="stopped" if run.stop_reason else "selected",
        stop_reason=run.stop_reason,
        best_index=best,
        best=None if best is None else problem.systems[best],
        mean=None if best is None or math.isnan(means[best]) else float(means[best]),
        guarantee=claimed.text,
        guaranteed=claimed.guaranteed,
        basis=claimed.basis,
        certified_gap=claimed.certified_gap,
        survivors=len(standings.alive),
        warnings=tuple(diagnose(run, problem, claimed, findings.unrepeatable, goal.crn)),
        delta=goal.delta,
        alpha=goal.alpha,
        minimize=problem.minimize,
        procedure=type(procedure).__name__,
        procedure_reason=choice.reason,
        parameters=dict(vars(procedure)),
        seed=streams.seed if isinstance(streams.seed, int) else tuple(streams.seed),
        rng=streams.generator,
        crn=streams.crn,
        backend=backend.name,
        workers=backend.workers,
        replications=run.replications,
        replications_simulated=usage.replications,
        startup_seconds=startup_seconds,
        wall_seconds=wall,
        simulation_seconds=usage.simulation_seconds,
        screening_seconds=usage.screening_seconds,
        utilization=min(busy / backend.workers, 1.0),
        utilization_with_master=min(busy / (backend.workers + backend.separate_master), 1.0),
        version=__version__,
        stages=run.stages,
        leaders=tuple((i, label(problem.systems[i])) for i in _leaders(standings, best).tolist()),
        activity=usage.activity(wall),
        means=means,
        variances=variances,
        sample_sizes=standings.size,
        eliminated_in=standings.eliminated_in,
        _systems=problem.systems,
    )


def _leaders(standings: Standings, best: int | None) -> Ints:
    """The best, and then the highest cautious estimates; a plain mean would favour the lucky."""
    if best is None:
        return np.arange(0)
    seen = np.flatnonzero(standings.size > 1)
    score = standings.mean[seen] - 2 * np.sqrt(standings.variance(seen) / standings.size[seen])
    if len(standings.alive) > 1:
        score[standings.eliminated_in[seen] != NOT_ELIMINATED] = -np.inf
    others = seen[largest(score, _LEADERS)]
    others = others[others != best][: _LEADERS - 1]
    return np.concatenate([[best], others[np.argsort(-standings.mean[others], kind="stable")]])
