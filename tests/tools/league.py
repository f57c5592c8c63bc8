"""The league table: league.py [--effort E] [--only WORDS] [FILE.py:NAME of more procedures]

Every procedure runs with its defaults, with and without common random numbers. Those that need a
budget get what Race took on the same numbers. E multiplies the runs.
"""

import argparse
import runpy
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import gsp
from gsp.procedures.catalog import PROCEDURES
from gsp.text import markdown_table

sys.path.append(str(Path(__file__).parents[1]))
import shapes


def flow_line(size):
    problem = gsp.problems.FlowLine(size, size)
    return problem, 0.1, [problem.exact_mean(i) for i in range(len(problem.systems))]


def ordinary(name):
    return shapes.CASES[name].problem(), shapes.CASES[name].delta, shapes.true_means(name)


def normal(means):
    return gsp.problems.Normal(means, 1), 0.1, means


# Each gives a problem, its delta and its true means.
PROBLEMS = {
    "flow line (10, 10)": lambda: flow_line(10),
    "flow line (20, 20)": lambda: flow_line(20),
    "normal, 10 near-ties": lambda: normal(np.linspace(0, 0.15, 10)),
    **{name: lambda name=name: ordinary(name) for name in shapes.ORDINARY},
}
RUNS = 50
FEWER_RUNS = {"flow line (20, 20)": 10, "lognormal profit, many": 10, "inventory": 20, "queue": 20}


def cell(found):
    if found is None:
        return "refused"
    low, high = (f"{100 * end:.0f}" for end in found.interval)
    cost = round(found.replications)
    return f"{round(cost, 2 - len(str(cost))):,}; {100 * found.good_rate:.0f} ({low}-{high})"


def row(setting, kinds, crn, runs):
    problem, delta, means = setting
    study = partial(gsp.study, problem, delta, means=means, runs=runs, crn=crn, seed=1, workers=1)
    found = {"Race": study(procedure=gsp.Race())}
    for name, kind in kinds.items():
        budget = round(found["Race"].replications) if name in ("FBKT", "Halving") else None
        try:
            if name not in found:
                found[name] = study(procedure=kind(), budget=budget)
        except gsp.InputError:
            found[name] = None
    return [cell(found[name]) for name in kinds]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=int, default=1)
    parser.add_argument("--only", default="", help="problems whose names hold this")
    parser.add_argument("more", nargs="*", metavar="FILE.py:NAME")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    kinds = {name: PROCEDURES[name] for name in sorted(PROCEDURES)}
    for file, name in (text.rsplit(":", 1) for text in arguments.more):
        kinds[name] = runpy.run_path(file)[name]
    tables = {False: [], True: []}
    for name, make in PROBLEMS.items():
        if arguments.only in name:
            setting, runs = make(), arguments.effort * FEWER_RUNS.get(name, RUNS)
            for crn, rows in tables.items():
                rows.append([name, *row(setting, kinds, crn, runs)])
                print(" | ".join(rows[-1]), file=sys.stderr, flush=True)
    for crn, rows in tables.items():
        print(markdown_table(["With `crn`" if crn else "Without `crn`", *kinds], rows), end="\n\n")
