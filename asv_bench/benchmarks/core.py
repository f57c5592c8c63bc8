"""The hot loops."""

import math
import os
import statistics

import numpy as np

import gsp
from gsp.problems import _flowline
from gsp.problems.chain import upper_bounds
from gsp.rng.streams import Streams
from gsp.screening import survivors

from .common import baseline_timer, seconds, track


def kernel_seconds(kernel, batch):
    """Seconds a replication, on neighbouring systems of the largest problem, with their jumps."""
    os.environ["GSP_SIMD"] = kernel
    sampler = gsp.problems.FlowLine(128, 128)._sampler(Streams(1))
    batches = np.array([[500_000 + i, 0, batch] for i in range(4800 // batch)])
    return seconds(sampler.observe, batches, math.inf) / 4800


class Kernel:
    params = (["avx512", "avx2", "neon", "scalar"], [10, 50, 4800])
    param_names = ("kernel", "batch")

    def setup(self, kernel, batch):
        if kernel not in _flowline.kernels():
            raise NotImplementedError
        self.baseline = baseline_timer()

    def track_speedup(self, kernel, batch):
        """The median of 15 pairs of timings."""
        return statistics.median(
            self.baseline(200) / kernel_seconds(kernel, batch) for _ in range(15)
        )

    def track_microseconds(self, kernel, batch):
        return 1e6 * statistics.median(kernel_seconds(kernel, batch) for _ in range(9))

    track_speedup.unit = "times the baseline"
    track_microseconds.unit = "us"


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
        stage_1 = 50e6 * min(kernel_seconds(_flowline.kernels()[0], 50) for _ in range(5))
        return {
            "seconds": times[10**6],
            "share": 100 * times[10**6] / stage_1,
            "growth": times[10**6] / times[10**4] / (100 * 6 / 4),
        }

    track_million_seconds = track("seconds", "s")
    track_share_of_stage_1 = track("share", "%")
    track_growth_from_10000 = track("growth", "times k log k")
