"""Forecasting the cost of a run from a short pilot."""

import math
import time
from dataclasses import dataclass

import numpy as np

from gsp import checks, constants
from gsp.arrays import Floats, Ints, largest
from gsp.errors import InputError
from gsp.experiments.stand_ins import StandIns
from gsp.moments.tally import MEAN, SQUARES, Tally
from gsp.procedures.base import Goal, Procedure
from gsp.procedures.gsp import GSP
from gsp.rng.streams import Streams
from gsp.runtime.driver import drive
from gsp.runtime.stopping import Stop
from gsp.runtime.tasks import Task, perform
from gsp.simulation.problem import Problem, required_outputs, sampler_for
from gsp.simulation.sampler import Sampler, refuse_overflow

# The paper's rules: the master is busy at most this share of the time, with messages this long;
# batches are at least this large; and Stage 2 takes at most this share of Rinott's samples.
_MASTER_LOAD = 0.05
_MESSAGE_SECONDS = 1e-4
_MIN_BETA = 30
_STAGE_2_SHARE = 0.2

_PILOT_SYSTEMS = 1000
_PILOT_SIZE = 20
# The leading tenth of the pilot gets this many more, since close contenders decide the cost.
_CONTENDER_SIZE = 200
# A system within this many standard errors of the pilot's best may tie with it.
_TIE_ERRORS = 3.0
# A forecast whose rounds take longer than this is cut short, and is then a lower bound.
_PLAY_SECONDS = 30.0

BLIND_SPOTS = (
    "A pilot cannot see the systems that it did not sample, or gaps smaller than its own noise. "
    "Near-ties with the best, or a few slow or noisy systems, can raise the cost many times. Nor "
    "can it see the speed of other machines, or idle workers. Ask for twice the time, and use "
    "--checkpoint."
)


@dataclass(frozen=True)
class Tie:
    """The cost if the systems that the pilot cannot tell from its best are all as good."""

    pilot_systems: int
    replications: int
    lower_bound: bool
    wall_seconds: float


@dataclass(frozen=True)
class Plan:
    systems: int
    pilot_systems: int
    pilot_replications: int
    seconds_per_replication: float
    replications: int
    lower_bound: bool
    core_hours: float
    workers: int
    wall_seconds: float
    beta: int
    r_bar: int
    seed: int | tuple[int, ...]
    if_tied: Tie | None


def plan(
    problem: Problem,
    procedure: Procedure,
    goal: Goal,
    streams: Streams,
    workers: int,
    seconds: float,
) -> Plan:
    """Play the procedure on normal stand-ins, whose means and spreads follow the pilot's."""
    k, rng = len(problem.systems), np.random.default_rng(streams.words)
    sampler = sampler_for(problem, streams)
    sign = -1 if problem.minimize else 1
    chosen = rng.choice(k, min(k, _PILOT_SYSTEMS), replace=False)
    names = required_outputs(problem)
    moments, sizes, used, pace = _pilot(sampler, sign, chosen, seconds)
    moments = moments[:, : len(names) or 1]
    all_means, all_sds = moments[..., MEAN], np.sqrt(moments[..., SQUARES] / (sizes[:, None] - 1))
    means, sds = all_means[:, 0], all_sds[:, 0]
    best, errors = np.argmax(sign * means), sds / np.sqrt(sizes)
    may_tie = np.abs(means[best] - means) <= _TIE_ERRORS * np.hypot(errors, errors[best])

    # Between the pilot's quantiles, so that its best is not copied into a thousand-fold tie.
    order = np.argsort(sign * means)
    place = rng.permutation(np.linspace(0, len(order) - 1, k))
    nearest = order[np.rint(place).astype(int)]
    means, sds = np.interp(place, np.arange(len(order)), means[order]), sds[nearest]

    def stand_ins(objective: Floats) -> StandIns:
        outputs = np.column_stack([objective, all_means[nearest, 1:]])
        return StandIns(outputs, all_sds[nearest], rng, names)

    replications, complete = _cost(procedure, goal, stand_ins(means), k)

    if_tied = None
    if may_tie.sum() > 1:
        tied = stand_ins(np.where(may_tie[nearest], sign * np.max(sign * means), means))
        cost, tie_complete = _cost(procedure, goal, tied, k, may_be_endless=True)
        if_tied = Tie(int(may_tie.sum()), cost, not tie_complete, cost * pace / workers)

    beta = max(_MIN_BETA, math.ceil(workers * _MESSAGE_SECONDS / (_MASTER_LOAD * pace)))
    h = constants.rinott(1 - goal.alpha / 2, GSP.like(procedure).n1, max(k, 2))
    rinott_size = float(np.mean((h * sds / goal.delta) ** 2))
    return Plan(
        systems=k,
        pilot_systems=len(order),
        pilot_replications=used,
        seconds_per_replication=pace,
        replications=replications,
        lower_bound=not complete,
        core_hours=replications * pace / 3600,
        workers=workers,
        wall_seconds=replications * pace / workers,
        beta=beta,
        r_bar=int(np.clip(_STAGE_2_SHARE * rinott_size / beta, 1, 10_000)),
        seed=streams.seed if isinstance(streams.seed, int) else tuple(streams.seed),
        if_tied=if_tied,
    )


def _pilot(
    sampler: Sampler, sign: int, systems: Ints, seconds: float
) -> tuple[Floats, Ints, int, float]:
    """Moments and their sample sizes; replications used; seconds for each."""
    sampler.observe(
        np.array([[systems[0], 0, 1]]), math.inf
    )  # A first call may compile or load something.
    began = time.monotonic()
    first = _until(began + seconds / 2, sampler, systems, _PILOT_SIZE, at_least=2)
    means = first.mean
    used = _PILOT_SIZE * len(first)
    pace = (time.monotonic() - began) / used

    # Fresh replications, since those that chose the contenders flatter them.
    top = largest(sign * means, max(len(means) // 10, 10))
    top = top[: max(0, int((seconds - pace * used) / (pace * _CONTENDER_SIZE)))]
    second = _until(began + seconds, sampler, systems[top], _CONTENDER_SIZE, at_least=0)
    top = top[: len(second)]
    first[top] = second
    sizes = np.full(len(means), _PILOT_SIZE)
    sizes[top] = _CONTENDER_SIZE
    used += _CONTENDER_SIZE * len(top)
    return first.moments, sizes, used, (time.monotonic() - began) / used


def _until(deadline: float, sampler: Sampler, systems: Ints, count: int, at_least: int) -> Tally:
    """A batch of each system in turn, while there is time. It starts at replication `count`."""
    parts, done = [Tally.zeros(0)], 0
    while done < len(systems) and (done < at_least or time.monotonic() < deadline):
        some = systems[done : done + 1 + done // 4]
        batches = np.column_stack([some, np.full((len(some), 2), count)])
        parts.append(perform(Task(0, batches), sampler).answer)
        refuse_overflow(some, parts[-1])
        done += len(some)
    return Tally.joined(parts)


def _cost(
    procedure: Procedure, goal: Goal, source: StandIns, k: int, may_be_endless: bool = False
) -> tuple[int, bool]:
    """The replications, and whether they are those of a whole run."""
    stop = Stop()
    stop.limit_time(_PLAY_SECONDS)
    try:
        run = drive(procedure, goal, k, source, stop)
    except InputError:  # One system would pass the limit on replications.
        if not may_be_endless:
            raise
        return max(source.usage.replications, checks.MAX_REPLICATIONS), False
    return run.replications, run.stop_reason is None
