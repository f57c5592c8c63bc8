"""What every procedure provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from gsp import checks
from gsp.errors import InputError
from gsp.procedures.requests import Steps
from gsp.procedures.standings import Standings
from gsp.text import percent


@dataclass(frozen=True)
class Goal:
    delta: float
    alpha: float
    budget: int | None = None


class Procedure(ABC):
    """Subclasses are frozen dataclasses of parameters."""

    # Whether the proof needs systems to be simulated independently of each other.
    _needs_independence: ClassVar[bool] = True
    # Whether its proof holds at every moment, and for every delta at once. Then it can certify a
    # gap when it is stopped, and continue a checkpoint with a smaller delta.
    _certifies: ClassVar[bool] = False

    @abstractmethod
    def _steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        """Run on two or more systems, and return once only the selected one is alive."""

    def _check(self, goal: Goal) -> None:
        """Refuse parameters that do not fit the goal."""
        alpha1 = getattr(self, "alpha1", None)
        if alpha1 is not None and goal.alpha - alpha1 < checks.MIN_ALPHA / 2:
            raise InputError(f"alpha1 must be less than alpha ({goal.alpha:g}), not {alpha1:g}")

    def _promise(self, goal: Goal) -> str:
        return (
            f"With probability at least {percent(1 - goal.alpha)}, the selected system's true mean "
            f"is within {goal.delta:g} of the best."
        )

    def __post_init__(self) -> None:
        """Check each parameter by its name, which means the same in every procedure."""
        for name, value in vars(self).items():
            if value is None and getattr(type(self), name, 0) is None:  # None is its default.
                continue
            if name in _INTEGER_RANGES:
                value = checks.integer(name, value, *_INTEGER_RANGES[name])
            elif name == "alpha1":
                value = checks.probability(name, value)
            elif name == "rinott":
                value = checks.one_of(name, value, ("all", "survivors"))
            object.__setattr__(self, name, value)


def checked_goal(procedure: object, delta: float, alpha: float, budget: int | None = None) -> Goal:
    if not isinstance(procedure, Procedure):
        raise InputError(f"procedure must be like gsp.GSP() or gsp.Race(), not {procedure!r}")
    goal = Goal(
        checks.positive("delta", delta),
        checks.probability("alpha", alpha),
        None if budget is None else checks.integer("budget", budget, 1),
    )
    procedure._check(goal)
    return goal


_INTEGER_RANGES = {
    "n0": (0, 10**9),
    "n1": (2, 10**9),
    "n_winner": (2, 10**9),
    "beta": (1, 10**8),
    "r_bar": (1, 10_000),
    "groups": (1, 100_000),
    "share": (0, 10_000),
}
