"""`frontier`."""

import copy
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from gsp import checks
from gsp.errors import InputError
from gsp.evidence.question import Criterion
from gsp.procedures.base import Goal, Procedure
from gsp.procedures.choice import Choice
from gsp.results.repeating import python_call
from gsp.results.result import Result
from gsp.rng.seeds import Seed
from gsp.selection.launching import call_from_python
from gsp.selection.settings import Settings
from gsp.simulation.compiled import CompiledSimulator
from gsp.simulation.constraints import output_name
from gsp.simulation.problem import Problem, checked_goal, checked_problem

_MAX_OUTPUTS = 4


def frontier(
    problem: Problem,
    *,
    minimize: Mapping[str, float] | None = None,
    maximize: Mapping[str, float] | None = None,
    alpha: float = 0.05,
    procedure: Procedure | None = None,
    seed: Seed | None = None,
    backend: Any = "auto",
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    budget: int | None = None,
    crn: bool = False,
    rng: str = "mrg32k3a",
    progress: bool | None = None,
    timeout: float | None = None,
    on_error: str = "stop",
    retries: int = 0,
    store: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the trade-off between two to four outputs: an approximate Pareto frontier.

    With probability 1 - `alpha`, every system is matched by a selected one, to within each output's
    delta; and of any two selected systems, each is better in some output.

    Parameters
    ----------
    problem : Problem
        Its simulator returns named outputs. Its constraints apply, and its objective does not.
    minimize, maximize : mapping
        From each output's name to its delta, the shortfall in its mean that you accept.
    alpha, procedure, seed, backend, workers, checkpoint, time_limit, budget, crn, rng
    progress, timeout, on_error, retries, store
        As for `select`.

    Returns
    -------
    Result
        Its `selected` is the frontier, from the best in the first output to the worst.

    References
    ----------
    .. [1] Auer, Chiang, Ortner and Drugan, "Pareto front identification from stochastic bandit
       feedback", AISTATS, 2016.

    Examples
    --------
    >>> def day(staff, rng):
    ...     return {"cost": 100 * staff, "wait": rng.normal(max(12 - 4 * staff, 0))}
    >>> problem = gsp.Problem(day, [1, 2, 3, 4, 5])
    >>> gsp.frontier(problem, minimize={"cost": 25, "wait": 1}, seed=1, workers=1).selected
    (0, 1, 2)
    """
    problem = with_criteria(problem, minimize, maximize)

    def call(goal: Goal, seed: Seed, choice: Choice) -> str:
        options = {"rng": rng, "timeout": timeout, "on_error": on_error, "seed": seed}
        options["retries"] = retries
        return python_call("frontier", goal, procedure or choice.resumed, **options, store=store)

    def settings() -> Settings:
        goal = checked_goal(problem, problem.criteria[0].delta, alpha, budget, crn)
        options = seed, rng, backend, workers, checkpoint, progress, timeout, on_error, store
        command = partial(call, goal)
        return Settings(problem, procedure, goal, *options, retries=retries, command=command)

    return call_from_python(settings, backend, time_limit, problem)


def with_criteria(problem: Problem, minimize: object, maximize: object) -> Problem:
    """A copy, whose objective is the first of these outputs."""
    criteria = [*_criteria("minimize", minimize), *_criteria("maximize", maximize)]
    names = [criterion.name for criterion in criteria]
    if len(set(names)) < len(names):
        raise InputError(f"a frontier names {max(names, key=names.count)!r} twice")
    if not 2 <= len(names) <= _MAX_OUTPUTS:
        raise InputError(f"a frontier needs 2 to {_MAX_OUTPUTS} outputs, not {len(names)}")
    problem = copy.copy(checked_problem(problem))
    if problem.quantile or problem.per:
        raise InputError(
            f"a frontier is of means, not of a {'Ratio' if problem.per else 'Quantile'}"
        )
    simulator = problem.simulator
    is_built_in = simulator.code() is None and problem.objective is None
    if is_built_in or isinstance(simulator, CompiledSimulator):
        raise InputError("a frontier needs named outputs, and this model has only one number")
    if problem.bounds and problem.objective != names[0]:
        raise InputError("in a frontier, bounds are the first output's, so make that the objective")
    problem.criteria = tuple(criteria)
    problem.objective, problem.minimize, _ = criteria[0]
    return problem


def _criteria(side: str, deltas: object) -> list[Criterion]:
    if not isinstance(deltas, Mapping | None):
        raise InputError(f"{side} must map outputs to their deltas, like {{'cost': 25}}")
    criteria = []
    for name, delta in (deltas or {}).items():
        if isinstance(delta, str) and delta.endswith("%"):
            raise InputError(f"a frontier takes no relative delta, as {name!r} has")
        delta = checks.positive(f"the delta of {name!r}", delta)
        criteria.append(
            Criterion(output_name(f"each key of {side}", name), side == "minimize", delta)
        )
    return criteria
