"""Which procedure runs when none is named."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gsp.errors import InputError
from gsp.procedures.base import Feature, Goal, Procedure, declared_parameters
from gsp.procedures.catalog import PROCEDURES
from gsp.procedures.duel import Duel
from gsp.procedures.gsp import GSP
from gsp.procedures.guard import guarded
from gsp.procedures.race import Race
from gsp.procedures.requests import Simulate, Steps
from gsp.procedures.standings import Standings


@dataclass(frozen=True)
class Unnamed:
    """In place of a procedure: parameters for whichever is chosen."""

    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    procedure: Procedure
    reason: str = "as named"
    # Whether Race takes over if the outputs turn out far from normal.
    hands_over: bool = False

    def steps(self, standings: Standings, goal: Goal) -> Steps[None]:
        if not self.procedure.is_ours:
            return (yield from guarded(self.procedure, standings, goal))
        steps = self.procedure.steps(standings, goal)
        if not self.hands_over:
            return (yield from steps)
        yield from _while_normal(steps, standings)
        if standings.departure:
            standings.reopen(np.arange(standings.k))
            yield from self.outcome(standings).procedure.steps(standings, goal)

    def outcome(self, standings: Standings) -> "Choice":
        """The procedure that has the last word."""
        if not (self.hands_over and standings.departure):
            return self
        reason = f"took over from GSP: outputs were {standings.departure.sign}"
        return Choice(Race.like(self.procedure), reason)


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
    needs = {Feature.CONSTRAINTS: goal.limits, Feature.SHORTLIST: goal.top > 1}
    for feature, what in zip(needs, ("heed constraints", "select several systems"), strict=True):
        if needs[feature] and feature not in choice.procedure.supports:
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


def _by_the_rules(given: Mapping[str, Any], goal: Goal, saved: Mapping[str, Any]) -> Choice:
    if kind := PROCEDURES.get(str(saved.get("procedure"))):
        theirs = {name: saved[name] for name in declared_parameters(kind) if name in saved}
        procedure = build(kind, {**theirs, **given})
        return Choice(procedure, "from the checkpoint", bool(saved.get("hands over")))
    if given.keys() & (declared_parameters(GSP).keys() - declared_parameters(Race).keys()):
        return Choice(build(GSP, given), "a parameter of GSP was given")
    if goal.crn:
        return Choice(build(Duel, given), "for common random numbers")
    if goal.limits or goal.top > 1 or goal.bounds:
        reason = "constraints" if goal.limits else "a shortlist" if goal.top > 1 else "bounds"
        return Choice(build(Race, given), f"for {reason}")
    return Choice(build(GSP, given), "the default", hands_over=True)


def _while_normal(steps: Steps[None], standings: Standings) -> Steps[None]:
    answer, sampled = None, np.arange(0)
    while True:
        try:
            request = steps.send(answer)
        except StopIteration:
            request = None
        if standings.find_departure(sampled) or request is None:
            return
        sampled = request.systems if isinstance(request, Simulate) else sampled[:0]
        answer = yield request
