"""The hot loops."""

import itertools
import math
import os
import time

import numpy as np

import gsp
from gsp.problems import _flowline
from gsp.problems.chain import upper_bounds
from gsp.rng.streams import Streams
from gsp.screening import survivors

from .common import baseline_timer, compiled, seconds, track


def kernel_timer(kernel, batch):
    """Times a replication, on neighbouring systems of the largest problem, with their jumps."""
    os.environ["GSP_SIMD"] = kernel
    sampler = gsp.problems.FlowLine(128, 128).simulator.sampler(Streams(1))
    batches = np.array([[500_000 + i, 0, batch] for i in range(2400 // batch)])
    return lambda: seconds(sampler.observe, batches, math.inf) / 2400


def shared_draw_timer(kernel, batch):
    """The same with common random numbers, on a task of the size that a run sends."""
    os.environ["GSP_SIMD"] = kernel
    sampler = gsp.problems.FlowLine(128, 128).simulator.sampler(Streams(1, crn=True))
    batches = np.array([[500_000 + i, 0, batch] for i in range(100_000 // batch)])
    return lambda: seconds(sampler.observe, batches, math.inf) / 100_000


class Kernel:
    """The kernel and the baseline take turns for five seconds.

    Other work on the host slows the two unequally, so the fastest timings are compared as well.
    """

    params = (["avx512", "avx2", "neon", "scalar"], [10, 50, 2400])
    param_names = ("kernel", "batch")

    def setup_cache(self):
        return self._take_turns(kernel_timer)

    def _take_turns(self, make_timer):
        baseline, figures = baseline_timer(), {}
        for kernel, batch in itertools.product(_flowline.kernels(), self.params[1]):
            timer, pairs, end = make_timer(kernel, batch), [], time.monotonic() + 5
            while time.monotonic() < end:
                pairs.append((baseline(60), timer()))
            figures[kernel, batch] = np.transpose(pairs)
        return figures

    def setup(self, figures, kernel, batch):
        if (kernel, batch) not in figures:
            raise NotImplementedError

    def track_speedup_median(self, figures, kernel, batch):
        return float(np.median(np.divide(*figures[kernel, batch])))

    def track_speedup_fastest(self, figures, kernel, batch):
        return float(np.divide(*figures[kernel, batch].min(axis=1)))

    def track_microseconds_fastest(self, figures, kernel, batch):
        return float(1e6 * figures[kernel, batch][1].min())

    track_speedup_median.unit = track_speedup_fastest.unit = "times the baseline"
    track_microseconds_fastest.unit = "us"


class SharedDraws(Kernel):
    params = (Kernel.params[0], [4, 10, 1000])

    # asv keys a cache by where its `setup_cache` is written, so this one cannot be inherited.
    def setup_cache(self):
        return self._take_turns(shared_draw_timer)


class VectorLimit:
    def setup(self):
        if "avx512" not in _flowline.kernels():
            raise NotImplementedError

    def track_share_of_the_limit(self):
        """A job takes 76 operations: 39 for uniforms, 30 for logarithms and 7 for departures."""
        peak, timer = compiled("vector_peak", "-mavx512f"), kernel_timer("avx512", 2400)
        pairs = [(seconds(peak, 4_000_000) / 48e6, timer()) for _ in range(200)]
        operation, replication = np.min(pairs, axis=0)
        return float(100 * 76 * 2050 / 8 * operation / replication)

    track_share_of_the_limit.unit = "%"


class Screening:
    """All pairs in one group, on first-stage statistics like those of the largest flow line."""

    def setup_cache(self):
        rng, systems = np.random.default_rng(1), gsp.problems.FlowLine(128, 128).systems
        times = {}
        for k in (10**4, 10**5, 10**6):
            means = upper_bounds(systems.rows(np.sort(rng.choice(len(systems), k, replace=False))))
            variance = (0.14 * means) ** 2 * rng.chisquare(49, k) / 49
            last = 50 + 10 * np.ceil(100 * np.sqrt(variance) / np.sqrt(variance).mean())
            scale = 7 * gsp.constants.eta(0.025, 50, k)
            group = np.arange(k), rng.normal(means, 0.02 * means), variance / 50, variance / last
            times[k] = min(seconds(survivors, *group, k, scale, 0.0) for _ in range(5))
        timer = kernel_timer(_flowline.kernels()[0], 50)
        stage_1 = 50e6 * min(timer() for _ in range(20))
        return {
            "seconds": times[10**6],
            "share": 100 * times[10**6] / stage_1,
            "growth": times[10**6] / times[10**4] / (100 * 6 / 4),
        }

    track_million_seconds = track("seconds", "s")
    track_share_of_stage_1 = track("share", "%")
    track_growth_from_10000 = track("growth", "times k log k")
