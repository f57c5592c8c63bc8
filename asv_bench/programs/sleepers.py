"""Under MPI: GSP on a simulator that sleeps for "fixed" or "lognormal" times.

A "short" run has few systems, and an "idle" one leaves ranks waiting.
"""

import json
import sys
import time

from mpi4py import MPI

import gsp

SECONDS = 0.02


def simulate(system, rng):
    if sys.argv[1] == "idle":  # One worker sleeps for long, while the other ranks wait.
        time.sleep(4 if system == 0 else 0)
    else:
        time.sleep(SECONDS * (rng.lognormal(-0.5, 1) if sys.argv[1] == "lognormal" else 1))
    return rng.normal(system / 100)


if sys.argv[1] == "idle":
    problem, delta, procedure = gsp.Problem(simulate, range(2)), 1e4, gsp.NSGS(n1=2)
    gsp.select(gsp.problems.Normal([0, 1], 1), delta, procedure=procedure)  # imports
else:
    k = 10 if sys.argv[1] == "short" else 400
    problem, delta, procedure = gsp.Problem(simulate, range(k)), 0.2, gsp.GSP()

cpu, began = time.process_time(), time.monotonic()
result = gsp.select(problem, delta, procedure=procedure, seed=1)
shares = MPI.COMM_WORLD.gather((time.process_time() - cpu) / (time.monotonic() - began))
if shares:
    waste = 1 - result.replications / result.replications_simulated
    figures = {"utilization": result.utilization, "waste": waste, "cpu": max(shares)}
    print(json.dumps({name: 100 * share for name, share in figures.items()}))
