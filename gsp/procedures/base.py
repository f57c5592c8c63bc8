"""What every procedure provides."""

import enum
import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self, get_type_hints

from gsp.errors import InputError
from gsp.evidence.guarantee import Guarantee, Kind
from gsp.evidence.question import Question
from gsp.evidence.wording import in_words
from gsp.procedures.parameters import Parameter
from gsp.procedures.requests import Steps
from gsp.procedures.standings import Standings


@dataclass(frozen=True)
class Goal(Question):
    """The question, as a procedure gets it."""

    budget: int | None = None
    crn: bool = False


class Feature(enum.Flag):
    # The proof holds at every moment, and for every delta at once. Then the procedure can certify
    # a gap when it is stopped, and continue a checkpoint with a smaller delta.
    ANY_TIME = enum.auto()
    # It allows for outputs that are far from normal, and sets the verdict's basis.
    ANY_SHAPE = enum.auto()
    # It heeds `Goal.limits` and `Goal.top`.
    CONSTRAINTS = enum.auto()
    SHORTLIST = enum.auto()
    # It answers whatever else a `Question` may ask, by the certificate.
    ANY_QUESTION = enum.auto()
    NO_DELTA = enum.auto()
    # It shares out `Goal.budget`, in batches whose sizes do not depend on the outputs.
    FIXED_BUDGET = enum.auto()


class Procedure(ABC):
    """The base of all procedures, and of your own, which then runs on every back end.

    Write ``steps(self, standings, goal)``, a generator. Larger means are better in it, also when
    minimizing. It is run again from its start to resume, so it must depend on nothing but its
    arguments and the instance's attributes, which are its parameters.

    - ``standings.alive`` has the indices of the systems that are left, of ``standings.k``.
    - ``batch = yield from standings.sample(systems, count)`` simulates more of each.
      ``batch.mean`` has the means of just those replications.
    - ``standings.mean``, ``standings.size`` and ``standings.variance(systems)`` cover all so far.
    - ``standings.keep(mask)`` eliminates the living systems where the mask is false.
    - ``standings.round`` is yours to count up, for progress and reports.
    - ``goal`` has ``delta`` (NaN if none was given), ``alpha``, ``budget`` and ``crn``.

    When it returns, the living system with the best mean is selected. To make a claim, also write
    ``promise(self, goal)``, which returns it in words.
    """

    supports: ClassVar[Feature] = Feature(0)
    guarantee_kind: ClassVar[Kind | None] = None
    # Whether its proof needs systems that are simulated independently of each other.
    needs_independence: ClassVar[bool] = False

    @abstractmethod
    def steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        """Run on two or more systems."""

    def check(self, goal: Goal) -> None:  # noqa: B027
        """Refuse parameters that do not fit the goal."""

    def require_budget(self, goal: Goal) -> None:
        if goal.budget is None:
            raise InputError(f"{type(self).__name__} needs a budget of replications to spend")

    def promise(self, goal: Goal) -> str | None:
        """What a finished run claims, if anything."""
        return self.guarantee_kind and in_words(
            Guarantee(self.guarantee_kind, goal, type(self).__name__)
        )

    def promise_good_selection(self, goal: Goal) -> str:
        return in_words(Guarantee(Kind.GOOD_SELECTION, goal, type(self).__name__))

    def promise_if_clear(self, goal: Goal) -> str:
        """The weaker promise of an indifference-zone procedure."""
        return in_words(Guarantee(Kind.CORRECT_SELECTION, goal, type(self).__name__))

    def deciding_procedure(self, standings: Standings) -> tuple["Procedure", str | None]:
        """The one whose claim this run has, and if that took over from another, why."""
        return self, None

    def is_proven(self) -> bool:
        """Whether the promise has a proof, with these parameters."""
        return True

    def is_timed(self) -> bool:
        """Whether it asks how long replications take."""
        return False

    @property
    def is_ours(self) -> bool:
        return type(self).steps.__module__.startswith("gsp.")

    @classmethod
    def like(cls, other: "Procedure") -> Self:
        """With the parameters that the other has too."""
        given = {name: value for name, value in vars(other).items() if value is not None}
        return cls(**{name: given[name] for name in declared_parameters(cls) if name in given})

    def __post_init__(self) -> None:
        for name, parameter in declared_parameters(type(self)).items():
            value = getattr(self, name)
            is_optional = getattr(type(self), name, 0) is None
            if value is not None or not is_optional:
                object.__setattr__(self, name, parameter.check(name, value))

    def __init_subclass__(cls) -> None:
        # Procedures written for gsp 0.1 have these two methods under private names.
        for name in ("steps", "promise"):
            if f"_{name}" in vars(cls) and name not in vars(cls):
                setattr(cls, name, vars(cls)[f"_{name}"])


def guarantee_of(procedure: Procedure, goal: Goal) -> Guarantee | None:
    """What a finished run would claim."""
    name, kind = type(procedure).__name__, procedure.guarantee_kind
    if kind and type(procedure).promise is Procedure.promise:
        return Guarantee(kind, goal, name)
    words = procedure.promise(goal)
    return None if words is None else Guarantee(Kind.OWN, goal, name, words)


@functools.cache
def declared_parameters(kind: type) -> dict[str, Parameter]:
    return {
        name: note
        for name, hint in get_type_hints(kind, include_extras=True).items()
        for note in getattr(hint, "__metadata__", ())
        if isinstance(note, Parameter)
    }
