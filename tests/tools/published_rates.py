"""Halving in Li, Fan and Hong's experiment: published_rates.py SIZE BUDGET_A_SYSTEM RUNS"""

import sys

import numpy as np

import gsp
from gsp.problems.chain import upper_bounds

DELTA = 0.01
size, each, runs = map(int, sys.argv[1:])
problem = gsp.problems.FlowLine(size, size, warmup=1000)
k = len(problem.systems)

# Only systems that may be good need their exact means. The others keep their upper bounds.
means, best = upper_bounds(problem.systems.rows(np.arange(k))).astype(float), 0
for index in np.argsort(-means):
    if means[index] < best - DELTA:
        break
    means[index] = problem.exact_mean(index)
    best = max(best, means[index])

options = {"procedure": gsp.Halving(), "budget": each * k, "runs": runs, "seed": 1}
found = gsp.study(problem, DELTA, means=means, **options)
print(f"{found.good_rate:.3f} ({found.interval[0]:.3f} to {found.interval[1]:.3f})")
