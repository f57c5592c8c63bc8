"""Hard cases for constraints and shortlists. `python limit_cases.py RUNS [crn]` studies them."""

import sys
from typing import NamedTuple

import gsp

# A hair, so that a system just beyond a tolerance or delta counts as a wrong choice.
HAIR = 1.001
DELTA = TOLERANCE = 0.3
WAIT = gsp.Constraint("wait", at_most=0, tolerance=TOLERANCE)


class Case(NamedTuple):
    # The true means of "profit" and of the constrained outputs.
    means: dict
    constraints: tuple = (WAIT,)
    top: int = 1
    # Of the profit's noise with the wait's.
    correlation: float = 0.0

    def simulate(self, i, rng, n):
        """With common random numbers, the systems share half of their variance."""
        chance = rng.random(n)
        draws = rng.standard_normal((i + 2, len(self.means), n))
        noise = dict(zip(self.means, (draws[0] + draws[-1]) / 2**0.5, strict=True))
        if self.correlation:
            rest = (1 - self.correlation**2) ** 0.5
            noise["wait"] = self.correlation * noise["profit"] + rest * noise["wait"]
        outputs = {name: means[i] + noise[name] for name, means in self.means.items()}
        if "late" in outputs:
            outputs["late"] = chance < self.means["late"][i]
        if "fine" in outputs:
            outputs["fine"] = 100.0 * (chance < self.means["fine"][i] / 100)
        return outputs

    def problem(self):
        systems = range(len(self.means["profit"]))
        options = {"objective": "profit", "constraints": self.constraints}
        return gsp.Problem(self.simulate, systems, batch=True, **options)

    def study(self, runs, **options):
        return gsp.study(
            self.problem(), DELTA, runs=runs, means=self.means, top=self.top, seed=1, **options
        )


BEHIND, BEYOND = -HAIR * DELTA, HAIR * TOLERANCE
CASES = {
    "better, but just beyond the tolerance": Case(
        {"profit": [1] * 6 + [0] + [BEHIND] * 3, "wait": [BEYOND] * 6 + [-0.5] * 4}
    ),
    "the best exactly on its limit": Case({"profit": [BEHIND] * 9 + [0], "wait": [-1] * 9 + [0]}),
    "three constraints": Case(
        {
            "profit": [1, 1, 1, BEHIND, BEHIND, 0],
            "wait": [BEYOND, 0, 0, -1, -1, 0],
            "queue": [0, BEYOND, 0, -1, -1, 0],
            "served": [0, 0, -BEYOND, 1, 1, 0],
        },
        (
            WAIT,
            gsp.Constraint("queue", at_most=0, tolerance=TOLERANCE),
            gsp.Constraint("served", at_least=0, tolerance=TOLERANCE),
        ),
    ),
    "a rare event": Case(
        {"profit": [1, 1, 1, 0, BEHIND], "late": [0.0201] * 3 + [0.01, 0.001]},
        (gsp.Constraint("late", at_most=0.01, tolerance=0.01),),
    ),
    "a rare fine, without bounds": Case(
        {"profit": [1, 1, 1, 0, BEHIND], "fine": [2.01] * 3 + [1, 0.1]},
        (gsp.Constraint("fine", at_most=1, tolerance=1),),
    ),
    "correlated with the objective": Case(
        {"profit": [1] * 3 + [0] + [BEHIND] * 4, "wait": [BEYOND] * 3 + [0] * 5}, correlation=0.9
    ),
    "correlated against it": Case(
        {"profit": [1] * 3 + [0] + [BEHIND] * 4, "wait": [BEYOND] * 3 + [0] * 5}, correlation=-0.9
    ),
    "none is feasible": Case({"profit": [0] * 6, "wait": [BEYOND] * 6}),
    "three tied, the rest behind": Case({"profit": [BEHIND] * 9 + [0] * 3}, (), top=3),
    "three tied, with a constraint": Case(
        {"profit": [1, 1] + [BEHIND] * 4 + [0] * 3, "wait": [BEYOND] * 2 + [0] * 7}, top=3
    ),
    "three wanted, two feasible": Case(
        {"profit": [1] * 4 + [0, -1], "wait": [BEYOND] * 4 + [0, 0]}, top=3
    ),
}

if __name__ == "__main__":
    for name, case in CASES.items():
        found = case.study(int(sys.argv[1]), crn="crn" in sys.argv)
        print(f"{name:40} {found.good_rate:6.1%} {found.replications:10,.0f}", flush=True)
