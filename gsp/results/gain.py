"""The gain over a baseline, in words."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from gsp.results import factors
from gsp.results.estimates import objective_name
from gsp.results.record import Record


def gain(result: Record) -> str:
    if result.baseline is None:
        return ""
    baseline = f"the baseline ({factors.full_label(result, result.baseline)})"
    choice = "choice" if result.status == "selected" else "leader"
    if result.baseline == result.best_index:
        return f"No gain was shown: {baseline} is itself the {choice}."
    if result.improvement is None:
        return f"No gain over {baseline} was shown: there is no interval for it yet."
    low, high = result.improvement
    change = f"{objective_name(result)} {_change(low, high, result.minimize)}"
    if low > 0:
        return f"The {choice} beats {baseline}: its {change}."
    return f"No gain over {baseline} was shown: the {choice}'s {change}."


def _change(low: float, high: float, minimize: bool) -> str:
    better, worse = ("lower", "higher") if minimize else ("higher", "lower")
    if low == high == 0:
        return "is the same"
    if low > 0:
        return f"is {better} by {_between(low, high)}"
    if high < 0:
        return f"is {worse} by {_between(-high, -low)}"
    sides = [f"{word} by {_up_to(size)}" for word, size in [(better, high), (worse, -low)] if size]
    return f"may be {', or '.join(sides)}"


def _up_to(size: float) -> str:
    return f"up to {_rounded(size, ROUND_CEILING)}" if size < math.inf else "any amount"


def _between(least: float, most: float) -> str:
    if most == math.inf:
        return f"at least {_rounded(least, ROUND_FLOOR)}"
    if math.isclose(least, most):
        return f"{least:,.6g}"
    return f"between {_rounded(least, ROUND_FLOOR)} and {_rounded(most, ROUND_CEILING)}"


def _rounded(value: float, direction: str) -> str:
    """To three digits, and outwards, so that the words claim no more than the bounds do."""
    rounded = Context(prec=3, rounding=direction).normalize(Decimal(f"{value:.12g}"))
    return f"{rounded:,f}"
