"""gsp frontier"""

from argparse import Namespace

from gsp.cli import inputs, run
from gsp.errors import InputError
from gsp.frontiers import with_criteria
from gsp.procedures.base import Goal
from gsp.simulation.problem import Problem, checked_goal


def main(arguments: Namespace) -> int:
    return run.main(arguments, _question)


def _question(arguments: Namespace) -> tuple[Problem, Goal]:
    options = ["delta", "baseline", "objective", "minimize", "quantile", "per"]
    inputs.refuse(arguments, options + ["top"] * (arguments.top != 1), "a frontier")
    lowest, highest = _deltas(arguments, "lowest"), _deltas(arguments, "highest")
    problem = inputs.problem(arguments, next(iter(lowest | highest), None))
    problem = with_criteria(problem, lowest, highest)
    delta = problem.criteria[0].delta
    return problem, checked_goal(problem, delta, arguments.alpha, arguments.budget, arguments.crn)


def _deltas(arguments: Namespace, side: str) -> dict[str, float | str]:
    deltas: dict[str, float | str] = {}
    for name, text in getattr(arguments, side) or ():
        if name in deltas:
            raise InputError(f"--{side} names {name!r} twice")
        try:
            deltas[name] = float(text)
        except ValueError:
            deltas[name] = text  # The library says what is wrong with it.
    return deltas
