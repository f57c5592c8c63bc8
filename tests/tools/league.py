"""The league table: league.py [--effort E] [--only WORDS] [FILE.py:NAME of more procedures]

Every procedure runs with its defaults, with and without common random numbers. Those that need a
budget get what Race took on the same numbers. A cell has up to 100 E runs, and fewer where they
would pass E times the problem's allowance of replications.
"""

import argparse
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np

import gsp
from gsp.procedures.catalog import PROCEDURES
from gsp.text import markdown_table

sys.path.append(str(Path(__file__).parents[1]))
import shapes


def flow_line(size):
    problem = gsp.problems.FlowLine(size, size)
    return problem, 0.1, [problem.exact_mean(i) for i in range(len(problem.systems))], 300_000


def ordinary(name):
    return shapes.CASES[name].problem(), shapes.CASES[name].delta, shapes.true_means(name), 400_000


def normal(means):
    return gsp.problems.Normal(means, 1), 0.1, means, 2_000_000


# Each gives a problem, its delta, its true means and its allowance.
PROBLEMS = {
    "flow line (10, 10)": lambda: flow_line(10),
    "flow line (20, 20)": lambda: flow_line(20),
    "normal, 10 near-ties": lambda: normal(np.linspace(0, 0.15, 10)),
    **{name: lambda name=name: ordinary(name) for name in shapes.ORDINARY},
}


def measure(problem, delta, means, allowance, effort, **options):
    options |= {"means": means, "seed": 1, "workers": 1}
    first = gsp.study(problem, delta, runs=1, **options)
    runs = int(np.clip(effort * allowance / first.replications, 1, 100 * effort))
    return first if runs == 1 else gsp.study(problem, delta, runs=runs, **options)


def cell(found):
    if found is None:
        return "refused"
    low, high = (f"{100 * end:.0f}" for end in found.interval)
    cost = round(found.replications)
    return f"{round(cost, 2 - len(str(cost))):,}; {100 * found.good_rate:.0f} ({low}-{high})"


def row(setting, kinds, crn, effort):
    found = {"Race": measure(*setting, effort, procedure=gsp.Race(), crn=crn)}
    for name, kind in kinds.items():
        budget = round(found["Race"].replications) if name in ("FBKT", "Halving") else None
        try:
            if name not in found:
                found[name] = measure(*setting, effort, procedure=kind(), crn=crn, budget=budget)
        except gsp.InputError:
            found[name] = None
    return [cell(found[name]) for name in kinds]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--only", default="", help="problems whose names hold this")
    parser.add_argument("more", nargs="*", metavar="FILE.py:NAME")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    kinds = {name: PROCEDURES[name] for name in sorted(PROCEDURES)}
    for file, name in (text.rsplit(":", 1) for text in arguments.more):
        kinds[name] = runpy.run_path(file)[name]
    rows = []
    for name, make in PROBLEMS.items():
        for crn in (False, True) if arguments.only in name else ():
            rows.append([name, "yes" if crn else "no", *row(make(), kinds, crn, arguments.effort)])
            print(" | ".join(rows[-1]), file=sys.stderr, flush=True)
    print(markdown_table(["Problem", "`crn`", *kinds], rows))
