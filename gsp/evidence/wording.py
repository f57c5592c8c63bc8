"""Guarantees in plain words."""

import math
from collections.abc import Callable

from gsp.evidence.guarantee import Guarantee, Kind
from gsp.evidence.question import Limit, Question
from gsp.text import counted, percent, printable

_FOOTINGS = {
    "normal": "",
    "bounded": " The outputs are bounded, so this is proven for any distribution.",
    "approximate": (
        " The outputs are not normal, so this is approximate: the bounds allow for the long tails "
        "that were seen, which works in studies but is not proven."
    ),
}


def in_words(guarantee: Guarantee) -> str:
    words = _statement(guarantee) + _gain(guarantee)
    if guarantee.listed and guarantee.kind is not Kind.OWN:
        words += f" It covers only the {counted(guarantee.listed, 'system')} listed."
    words += left_out(guarantee.dropped) + _footing(guarantee)
    for name in guarantee.exact:
        words += f" Each system's {name} never varied, and is taken as exact."
    if guarantee.blind_spot and guarantee.kind is not Kind.OWN:
        one_in = max(round(1 / guarantee.blind_spot), 2)
        words += (
            f" The shortest sample has {counted(guarantee.shortest, 'replication')}, so an event "
            f"rarer than about 1 in {one_in:,} could have gone unseen."
        )
    return words


def _footing(guarantee: Guarantee) -> str:
    question, basis = guarantee.question, guarantee.basis
    if not question.instances:
        is_proven_quantile = question.quantile and basis == "bounded"
        return " This is proven for any distribution." if is_proven_quantile else _FOOTINGS[basis]
    scope = (
        f" It is about the {counted(question.instances, 'instance')} listed, each run once, and "
        "about no others."
    )
    if guarantee.shortest == question.instances:
        return f"{scope} Every system was run on all of them, so the answer is exact."
    if basis == "bounded":
        return f"{scope} This is proven for any results."
    return f"{scope} It is approximate, since a few unseen ones could differ greatly."


def _gain(guarantee: Guarantee) -> str:
    if guarantee.improvement is None:
        return ""
    low, high = guarantee.improvement
    it = "it" if guarantee.selected == 1 else "the first"
    if guarantee.is_baseline:
        return f" No gain was shown: {it} is the baseline."
    span = f"between {_rounded(low, math.floor)} and {_rounded(high, math.ceil)}"
    span = f"{low:.6g}" if low == high else span
    if low > 0:
        return f" Within the same probability, {it} beats the baseline by {span}."
    return f" No gain over the baseline was shown: within the same probability, it is {span}."


def _statistic(question: Question) -> str:
    if question.quantile:
        return f"{percent(question.quantile)} quantile"
    return "ratio of means" if question.per else "mean"


def left_out(dropped: int) -> str:
    return f" That leaves out the {counted(dropped, 'system')} that failed." if dropped else ""


def _statement(guarantee: Guarantee) -> str:
    question, count = guarantee.question, guarantee.selected
    chance = percent(1 - question.alpha)
    delta = str(question.given_delta) if question.is_relative else f"{question.delta:g}"
    if question.criteria and count:
        return _about_frontier(question, count)
    if guarantee.gap_so_far is not None:
        leaders = "leader is" if count == 1 else "leaders are"
        claim = _about_choice(
            question, count, _rounded(guarantee.gap_so_far, math.ceil), is_final=False
        )
        aim = f"within {delta} of the best" if question.delta else "the best"
        return f"The {leaders} not yet guaranteed to be {aim}. {claim}"
    if question.limits or question.top > 1 or not question.delta:
        margin = f"{delta} of the better one" if question.is_relative else delta
        return _about_choice(question, count, margin, is_final=True)
    if guarantee.kind is Kind.GOOD_SELECTION:
        return (
            f"With probability at least {chance}, the selected system's true "
            f"{_statistic(question)} is within {delta} of the best."
        )
    if guarantee.kind is Kind.CORRECT_SELECTION:
        return (
            f"If the best system leads all others by at least {delta}, it was selected with "
            f"probability at least {chance}. If not, {guarantee.procedure} promises nothing."
        )
    return guarantee.own_words


def _rounded(value: float, way: Callable[[float], int]) -> str:
    """To three digits, in the direction that keeps a claim true."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 2) if value else 1.0
    rounded = way(value / unit) * unit
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e12 else f"{rounded:.3g}"


def _about_choice(question: Question, count: int, margin: str, is_final: bool) -> str:
    """About `count` chosen systems, which no other beats by more than `margin`."""
    opening = f"With probability at least {percent(1 - question.alpha)}"
    if not count:
        return f"{opening}, no system meets the limits ({_limits(question)})."
    margin += "" if question.is_about_mean else f" in the {_statistic(question)}"
    noun = "selected system" if is_final else "leader"
    subject, them = (
        (f"the {noun}", "it") if count == 1 else (f"each of the {count} {noun}s", "any of them")
    )
    if not question.limits:
        others = "no system" if count == 1 else f"no system outside these {count}"
        return f"{opening}, {others} beats {them} by more than {margin}."
    limits = "that limit" if len(question.limits) == 1 else "those limits"
    rest = f"no other system that meets {limits} beats {them} by more than {margin}"
    if count < question.top:
        rest = f"no other system meets {limits}"
    return f"{opening}, {subject} has {_kept(question)}, and {rest}."


def _about_frontier(question: Question, count: int) -> str:
    *others, last = (f"{c.delta:g} in {printable(c.name)}" for c in question.criteria)
    deltas = f"{', '.join(others)} and {last}"
    listed = "the one selected" if count == 1 else f"one of the {count} selected"
    every = "every system that meets the limits" if question.limits else "every system"
    words = (
        f"With probability at least {percent(1 - question.alpha)}, {every} is matched by {listed}, "
        f"to within {deltas}."
    )
    if count > 1:
        words += " Of any two selected, each is better in some output."
    return words + f" Each has {_kept(question)}." * bool(question.limits)


def _kept(question: Question) -> str:
    return " and ".join(
        f"{_limit(limit)} (give or take {limit.tolerance:g})" for limit in question.limits
    )


def _limits(question: Question) -> str:
    return " and ".join(map(_limit, question.limits))


def _limit(limit: Limit) -> str:
    side = "at most" if limit.is_upper else "at least"
    return f"a mean {printable(limit.name)} of {side} {limit.value:g}"
