"""Problems for tests that start other processes. The environment steers their misbehaviour."""

import os
import random
import signal
import time

import numpy as np

import gsp

np.random.seed(0)  # noqa: NPY002
random.seed(0)
_unseeded = random.SystemRandom()


def normal(system, rng):
    return system / 10 + rng.standard_normal()


def delayed(system, rng):
    """The outputs of `normal`, in tasks that finish out of order."""
    if _unseeded.random() < 0.01:
        time.sleep(_unseeded.random() * 0.01)
    return normal(system, rng)


def sleepy(system, rng):
    time.sleep(float(os.environ.get("SLEEP", "0.001")))
    return normal(system, rng)


def chatty(system, rng):
    print("from Python")
    os.write(1, b"from C\n")
    return normal(system, rng)


def failing(system, rng):
    if system == 7:
        raise ZeroDivisionError("no servers")
    return normal(system, rng)


def failing_beside_slow(system, rng):
    from mpi4py import MPI

    if MPI.COMM_WORLD.rank == 1:
        raise ZeroDivisionError("no servers")
    time.sleep(600)


def first_time(name):
    """True for one caller, of all the processes that share the folder MARKS."""
    try:
        os.mkdir(os.path.join(os.environ["MARKS"], name))
    except FileExistsError:
        return False
    return True


def dying_once(system, rng):
    if system == 7 and first_time("death"):
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return normal(system, rng)


def dying(system, rng):
    if system == 7:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return normal(system, rng)


def global_draws(system, rng):
    draws = random.random(), np.random.random()  # noqa: NPY002
    with open(os.path.join(os.environ["MARKS"], str(os.getpid())), "a") as file:
        print(*draws, file=file)
    time.sleep(0.0005)
    return system + sum(draws)


def overflowing(system, rng):
    return 1e200 * rng.standard_normal()


def row(system, rng):
    return system["a"] - system["b"] + rng.standard_normal()


def two_outputs(system, rng):
    return {"profit": row(system, rng), "wait": system["a"] + rng.standard_normal()}


def measures(system, rng):
    return {"profit": delayed(system, rng), "wait": rng.normal(system), "spare": float("nan")}


sometimes_nan = gsp.Problem(
    lambda s, rng: sleepy(s, rng) + (np.nan if s > 9 and rng.random() < 0.01 else 0), range(12)
)
sometimes_frozen = gsp.Problem(
    lambda s, rng: (sleepy(s, rng), s > 9 and rng.random() < 0.02 and time.sleep(600))[0], range(12)
)
limited = gsp.Problem(
    measures,
    range(12),
    objective="profit",
    constraints=[gsp.Constraint("wait", at_most=8.5, tolerance=0.25)],
)
plain, with_delays, slow, printing, raising, raising_beside_slow, using_globals = (
    gsp.Problem(simulate, range(12))
    for simulate in (normal, delayed, sleepy, chatty, failing, failing_beside_slow, global_draws)
)
huge = gsp.Problem(overflowing, range(5))
equal = gsp.problems.Normal([0] * 10, 1)
far_apart = gsp.problems.Normal(range(10), 1)
