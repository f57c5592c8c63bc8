"""MRG32k3a under NumPy. It takes turns with PCG64, and the fastest timings are compared."""

from functools import partial
from timeit import Timer

import numpy as np

import gsp

from .common import seconds


def fastest(*functions, rounds=1000):
    return np.min([[seconds(function) for function in functions] for _ in range(rounds)], axis=0)


def generators():
    return np.random.Generator(gsp.MRG32k3a(1)), np.random.Generator(np.random.PCG64(1))


class LongDraws:
    params = ("random", "standard_normal", "standard_exponential")
    param_names = ("method",)
    unit = "times PCG64's time"

    def track_ratio(self, method):
        out = np.empty(50_000)
        ours, theirs = fastest(*(partial(getattr(rng, method), out=out) for rng in generators()))
        return float(ours / theirs)


class SingleDraws:
    unit = "times PCG64's time"

    def track_ratio(self):
        timers = [Timer(rng.random) for rng in generators()]
        ours, theirs = fastest(*(partial(timer.timeit, 1000) for timer in timers))
        return float(ours / theirs)


class Replications:
    params = (1, 10, 100, 1000)
    param_names = ("draws",)

    def setup(self, draws):
        self.problem = gsp.Problem(lambda size, rng: rng.standard_normal(size)[0], [draws])

    def time_a_thousand(self, draws):
        gsp.sample(self.problem, 0, 1000, seed=1)


class Spawn:
    unit = "times PCG64's time"

    def track_ratio(self):
        ours, theirs = fastest(*(partial(rng.spawn, 3) for rng in generators()))
        return float(ours / theirs)
