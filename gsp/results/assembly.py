"""From a finished or stopped run to its result."""

import math

import numpy as np

from gsp.arrays import Ints, largest
from gsp.procedures.base import Feature, Goal, Procedure
from gsp.procedures.standings import NOT_ELIMINATED, Standings
from gsp.results.diagnostics import diagnose
from gsp.results.result import Result
from gsp.rng.streams import Streams
from gsp.runtime.driver import Run
from gsp.runtime.tasks import Backend
from gsp.simulation.problem import Problem
from gsp.text import label, percent
from gsp.version import __version__

_LEADERS = 20


def assemble(
    run: Run,
    problem: Problem,
    procedure: Procedure,
    goal: Goal,
    streams: Streams,
    backend: Backend,
    startup_seconds: float,
) -> Result:
    standings, usage, wall = run.standings, run.usage, run.wall_seconds
    best = standings.leader()
    means = np.where(standings.size > 0, standings.mean, np.nan) * (-1 if problem.minimize else 1)
    with np.errstate(all="ignore"):
        variances = np.where(
            standings.size > 1, standings.tally.squares / (standings.size - 1), np.nan
        )
    guaranteed, guarantee = _claim(run, procedure, goal, streams)
    busy = usage.simulation_seconds / wall
    return Result(
        status="stopped" if run.stop_reason else "selected",
        stop_reason=run.stop_reason,
        best_index=best,
        best=None if best is None else problem.systems[best],
        mean=None if best is None or math.isnan(means[best]) else float(means[best]),
        guarantee=guarantee,
        guaranteed=guaranteed,
        certified_gap=standings.certified[1] if standings.certified else None,
        survivors=len(standings.alive),
        warnings=tuple(diagnose(run, problem, best)),
        delta=goal.delta,
        alpha=goal.alpha,
        minimize=problem.minimize,
        procedure=type(procedure).__name__,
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


def _claim(run: Run, procedure: Procedure, goal: Goal, streams: Streams) -> tuple[bool, str]:
    standings = run.standings
    if standings.k == 1:
        return True, "There is only one system, so nothing was simulated."
    if streams.crn and Feature.COMMON_NUMBERS not in procedure.supports:
        return False, (
            f"No guarantee: that of {type(procedure).__name__} assumes independent systems, and no "
            "longer holds with common random numbers. That of Race does hold."
        )
    if not run.stop_reason:
        return procedure.is_proven(), procedure.promise(goal)
    if standings.certified:
        return False, (
            f"The leader is not yet guaranteed to be within {goal.delta:g} of the best. With "
            f"probability at least {percent(1 - goal.alpha)}, no system beats it by more than "
            f"{_rounded_up(standings.certified[1])}."
        )
    if Feature.ANY_TIME in procedure.supports:
        return False, "The leader is not yet guaranteed, and it is too early to certify any gap."
    return False, "The leader is not yet guaranteed."


def _rounded_up(gap: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(gap)) - 2) if gap else 1.0
    return f"{math.ceil(gap / unit) * unit:.3g}"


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
