"""A simulator with its systems."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gsp import checks
from gsp.arrays import Floats
from gsp.errors import InputError
from gsp.problems.compiled import CompiledModel, CompiledSampler, parameter_table
from gsp.problems.functions import BlockSampler, FunctionSampler, block_of
from gsp.problems.sampler import Sampler
from gsp.rng.seeds import Seed
from gsp.rng.streams import Streams
from gsp.systems.sequences import as_sequence, digest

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

    Attributes
    ----------
    systems : sequence
    minimize : bool
    """

    systems: Sequence[Any]
    minimize = False
    # Whether threads can simulate side by side. If not, local workers are processes.
    _releases_gil = False
    _batch = False

    def __init__(
        self,
        simulate: Callable[..., Any] | CompiledModel,
        systems: Any,
        *,
        minimize: bool = False,
        batch: bool = False,
    ) -> None:
        self.systems = as_sequence(systems)
        self.minimize = bool(minimize)
        self._simulate = simulate
        self._batch = bool(batch)
        if isinstance(simulate, CompiledModel):
            if batch:
                raise InputError("batch=True does not apply to a compiled model")
            self._parameters = parameter_table(self.systems)
            self._releases_gil = True
        elif not callable(simulate):
            raise InputError(f"simulate must be a function of (system, rng), not {simulate!r}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {len(self.systems):,} systems>"

    # A built-in problem overrides what follows.

    def _sampler(self, streams: Streams) -> Sampler:
        if isinstance(self._simulate, CompiledModel):
            address = self._simulate._address()
            return CompiledSampler(address, self._parameters.__getitem__, self.systems, streams)
        sampler = BlockSampler if self._batch else FunctionSampler
        return sampler(self._simulate, self.systems, streams)

    def _grain(self, replication: int) -> int:
        """The fewest replications, around this one, that are worth a task of their own."""
        return 2 * block_of(replication)[1] if self._batch else 1

    def _identity(self) -> dict[str, Any]:
        """What a checkpoint must agree on. It checks the simulator by replaying it instead."""
        return {"systems": digest(self.systems), "minimize": self.minimize, "batch": self._batch}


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
    sampler = problem._sampler(Streams(seed, rng, bool(crn)))
    values = np.empty(n)
    # In pieces, so that Ctrl-C is seen between them.
    for done in range(0, n, 10_000):
        batch = np.array([[index, start + done, min(10_000, n - done)]])
        values[done : done + 10_000] = sampler.observe(batch, math.inf)
    return values
