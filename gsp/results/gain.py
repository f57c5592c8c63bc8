"""The gain over a baseline, in words."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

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
    return f"up to {_rounded(size, size, ROUND_CEILING)}" if size < math.inf else "any amount"


def _between(least: float, most: float) -> str:
    if most == math.inf:
        return f"at least {_rounded(least, least, ROUND_FLOOR)}"
    if math.isclose(least, most):
        return f"{least:,.6g}"
    scale = min(least, 10 * (most - least))
    low, high = _rounded(least, scale, ROUND_FLOOR), _rounded(most, scale, ROUND_CEILING)
    return f"between {low} and {high}"


def _rounded(value: float, scale: float, direction: str) -> str:
    """To three digits of `scale`, and outwards, so that the words claim no more than the bounds."""
    exponent = math.floor(math.log10(max(scale, value / 1e4))) - 2
    exponent = min(exponent, math.floor(math.log10(value)) - 2)
    rounded = Decimal(f"{value:.12g}").quantize(Decimal(1).scaleb(exponent), direction)
    return f"{rounded.normalize():,f}"
