"""Which procedure runs when none is named."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gsp.errors import InputError
from gsp.procedures.auto import Auto
from gsp.procedures.base import Feature, Goal, Procedure, declared_parameters
from gsp.procedures.catalog import PROCEDURES
from gsp.procedures.duel import Duel
from gsp.procedures.gsp import GSP
from gsp.procedures.race import Race

_RESUMED = "from the checkpoint"


@dataclass(frozen=True)
class Unnamed:
    """In place of a procedure: parameters for whichever is chosen."""

    parameters: Mapping[str, Any] = field(default_factory=dict)


class Choice(NamedTuple):
    procedure: Procedure
    reason: str = "as named"

    @property
    def is_resumed(self) -> bool:
        return self.reason == _RESUMED

    @property
    def resumed(self) -> Procedure | None:
        """The procedure, if only the checkpoint named it."""
        is_named = self.is_resumed and not isinstance(self.procedure, Auto)
        return self.procedure if is_named else None


def choose(
    wanted: Procedure | Unnamed | None, goal: Goal, saved: Mapping[str, Any] | None = None
) -> Choice:
    """`saved` is a checkpoint's header."""
    if isinstance(wanted, Procedure):
        choice = Choice(wanted)
    elif isinstance(wanted, Unnamed | None):
        choice = _by_the_rules({} if wanted is None else wanted.parameters, goal, saved or {})
    else:
        raise InputError(f"procedure must be like gsp.GSP() or gsp.Race(), not {wanted!r}")
    for feature, what, _ in _needs(goal):
        if feature not in choice.procedure.supports:
            name = type(choice.procedure).__name__
            raise InputError(f"{name} cannot {what}. Run Race, or Duel with crn")
    if (
        math.isnan(goal.delta)
        and choice.procedure.is_ours
        and Feature.NO_DELTA not in choice.procedure.supports
    ):
        raise InputError(
            "delta must be given (--delta): the shortfall from the best that you accept"
        )
    choice.procedure.check(goal)
    return choice


def build(kind: type[Procedure], parameters: Mapping[str, Any]) -> Procedure:
    fields = getattr(kind, "__dataclass_fields__", {})
    for name in parameters.keys() - fields.keys():
        raise InputError(f"--{name.replace('_', '-')} does not apply to {kind.__name__}")
    return kind(**parameters)


def is_plain(goal: Goal) -> bool:
    """Whether every procedure can answer it."""
    return not _needs(goal)


def _needs(goal: Goal) -> list[tuple[Feature, str, str]]:
    """The features that it takes, each with what a procedure must do, and for what."""
    needs = [(Feature.SHORTLIST, "select several systems", "a shortlist")] * (goal.top > 1)
    needs += [(Feature.CONSTRAINTS, "heed constraints", "constraints")] * bool(goal.limits)
    others = {
        "a frontier": goal.criteria,
        "a quantile": goal.quantile,
        "a ratio": goal.per,
        "a baseline": goal.baseline is not None,
        "a relative delta": goal.is_relative,
        "a list of instances": goal.instances,
    }
    return needs + [(Feature.ANY_QUESTION, f"take {n}", n) for n, asked in others.items() if asked]


def _by_the_rules(given: Mapping[str, Any], goal: Goal, saved: Mapping[str, Any]) -> Choice:
    if kind := (PROCEDURES | {"Auto": Auto}).get(str(saved.get("procedure"))):
        theirs = {name: saved[name] for name in declared_parameters(kind) if name in saved}
        return Choice(build(kind, {**theirs, **given}), _RESUMED)
    if given.keys() & (declared_parameters(GSP).keys() - declared_parameters(Race).keys()):
        return Choice(build(GSP, given), "a parameter of GSP was given")
    if goal.crn:
        return Choice(build(Duel, given), "for common random numbers")
    for feature, _, reason in _needs(goal)[-1:]:
        kind = Duel if feature is Feature.ANY_QUESTION else Race
        return Choice(build(kind, given), f"for {reason}")
    if goal.bounds:
        return Choice(build(Race, given), "for bounds")
    return Choice(Auto(**vars(build(GSP, given))), "the default")
