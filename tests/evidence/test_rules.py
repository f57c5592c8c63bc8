"""Each rule that widens Student's bound, with a case whose claim is false without it."""

import dataclasses

import claim_cases
import numpy as np
import pytest
import shapes

from gsp.evidence import bounds, looks
from gsp.evidence.tails import Jumps, TailFinder


def without_tail(**nothing):
    find = TailFinder.find
    return TailFinder, "find", lambda finder: dataclasses.replace(find(finder), **nothing)


# What takes the rule out, the case, and whether that has common random numbers.
RULES = {
    "own jump": ((bounds, "own_jump", lambda s: np.zeros(len(s.size))), "breakdowns", True),
    "common jump": (without_tail(common=Jumps()), "rare successes, as floats", False),
    "rare penalty": (without_tail(rare=0.0), "cautionary designs", False),
    "frequent penalty": (without_tail(noisiest=0.0), "steep ladder of risks", True),
    "the leader's tail": ((bounds, "_RARE", np.inf), "rare penalty, unequal noise", True),
    "quiet pairs": ((bounds, "_QUIET", -1), "rare penalty, unequal noise", True),
    "constant samples": ((looks, "_N_QUIET", 0), "long shot", False),
    "no variation": ((bounds, "_NO_VARIATION", 1), "jumps both ways", True),
    "constant pairs": ((bounds, "_UNSEEN", 0), "fine margin", True),
}
RUNS = 80


def false_claims(name, crn):
    if name in shapes.CASES:
        return shapes.study(name, RUNS, crn=crn, workers=1).false_claims
    return claim_cases.CASES[name].study(RUNS, crn=crn, workers=1).false_claims


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_the_rule_is_needed_and_enough(rule, monkeypatch):
    removal, *case = RULES[rule]
    assert false_claims(*case) <= 0.05
    monkeypatch.setattr(*removal)
    assert false_claims(*case) > 0.05
