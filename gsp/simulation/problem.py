"""A simulator with its systems."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gsp import checks
from gsp.arrays import Floats
from gsp.errors import InputError
from gsp.procedures.base import Goal
from gsp.rng.seeds import Seed
from gsp.rng.streams import Streams
from gsp.simulation.compiled import CompiledModel, CompiledSimulator
from gsp.simulation.functions import FunctionSimulator
from gsp.simulation.sampler import Sampler, Simulator
from gsp.systems.sequences import as_sequence

MAX_SAMPLE = 100_000_000


class Problem:
    """A simulator, and the systems to choose from.

    Parameters
    ----------
    simulate : callable or CompiledModel
        ``simulate(system, rng)`` runs one replication and returns one number. It must take all
        its randomness from ``rng``, a `numpy.random.Generator`.
    systems : sequence, array, DataFrame or `grid`
        The candidates. A row of a DataFrame reaches the simulator as a dict.
    minimize : bool
        Whether smaller outputs are better.
    batch : bool
        If true, ``simulate(system, rng, n)`` returns ``n`` independent replications.
    bounds : (float, float), optional
        A range that the output never leaves. The guarantee then holds for any distribution. A
        simulator that returns booleans needs none.

    Attributes
    ----------
    systems : sequence
    minimize : bool
    bounds : (float, float) or None
    """

    systems: Sequence[Any]
    minimize = False
    bounds: tuple[float, float] | None = None
    simulator: Simulator

    def __init__(
        self,
        simulate: Callable[..., Any] | CompiledModel,
        systems: Any,
        *,
        minimize: bool = False,
        batch: bool = False,
        bounds: tuple[float, float] | None = None,
    ) -> None:
        self.systems = as_sequence(systems)
        self.minimize = bool(minimize)
        self.bounds = None if bounds is None else checks.interval("bounds", bounds)
        if isinstance(simulate, CompiledModel):
            if batch:
                raise InputError("batch=True does not apply to a compiled model")
            self.simulator = CompiledSimulator(simulate, self.systems)
        elif callable(simulate):
            self.simulator = FunctionSimulator(simulate, self.systems, bool(batch))
        else:
            raise InputError(f"simulate must be a function of (system, rng), not {simulate!r}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {len(self.systems):,} systems>"


def sampler_for(problem: Problem, streams: Streams) -> Sampler:
    sampler = problem.simulator.sampler(streams)
    sampler.bounds = problem.bounds
    return sampler


def checked_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a gsp.Problem(simulate, systems), not {problem!r}")
    return problem


def sample(
    problem: Problem,
    index: int,
    n: int,
    *,
    seed: Seed,
    start: int = 0,
    crn: bool = False,
    rng: str = "mrg32k3a",
) -> Floats:
    """Return replications ``start`` to ``start + n - 1`` of one system, as a run sees them.

    Parameters
    ----------
    problem : Problem
    index : int
        The system's position in ``problem.systems``.
    n, start : int
    seed, crn, rng
        As given to `select`.
    """
    index = checks.integer("index", index, 0, len(checked_problem(problem).systems) - 1)
    n = checks.integer("n", n, 0, MAX_SAMPLE)
    start = checks.integer("start", start, 0, 2 * checks.MAX_REPLICATIONS - n)
    sampler = sampler_for(problem, Streams(seed, rng, bool(crn)))
    values = np.empty(n)
    # In pieces, so that Ctrl-C is seen between them.
    for done in range(0, n, 10_000):
        batch = np.array([[index, start + done, min(10_000, n - done)]])
        values[done : done + 10_000] = sampler.checked(batch, math.inf).values
    return values


def checked_goal(
    problem: Problem, delta: float, alpha: float, budget: int | None = None, crn: bool = False
) -> Goal:
    return Goal(
        checks.positive("delta", delta),
        checks.probability("alpha", alpha),
        None if budget is None else checks.integer("budget", budget, 1),
        checked_problem(problem).minimize,
        bool(crn),
        problem.bounds,
    )
