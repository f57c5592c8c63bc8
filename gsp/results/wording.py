"""Claims about constraints and shortlists, in plain words."""

from gsp.procedures.base import Goal, Limit
from gsp.text import percent, printable


def choice_claim(goal: Goal, count: int, margin: str, is_final: bool) -> str:
    """About `count` chosen systems, which no other beats by more than `margin`."""
    opening = f"With probability at least {percent(1 - goal.alpha)}"
    if not count:
        return f"{opening}, no system meets the limits ({_limits(goal)})."
    noun = "selected system" if is_final else "leader"
    subject, them = (
        (f"the {noun}", "it") if count == 1 else (f"each of the {count} {noun}s", "any of them")
    )
    if not goal.limits:
        others = "no system" if count == 1 else f"no system outside these {count}"
        return f"{opening}, {others} beats {them} by more than {margin}."
    kept = " and ".join(
        f"{_limit(limit)} (give or take {limit.tolerance:g})" for limit in goal.limits
    )
    limits = "that limit" if len(goal.limits) == 1 else "those limits"
    rest = f"no other system that meets {limits} beats {them} by more than {margin}"
    if count < goal.top:
        rest = f"no other system meets {limits}"
    return f"{opening}, {subject} has {kept}, and {rest}."


def _limits(goal: Goal) -> str:
    return " and ".join(map(_limit, goal.limits))


def _limit(limit: Limit) -> str:
    side = "at most" if limit.is_upper else "at least"
    return f"a mean {printable(limit.name)} of {side} {limit.value:g}"
