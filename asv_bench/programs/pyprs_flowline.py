"""The flow line in Numba, on the generator that PyPRS provides for its users' models."""

import numba
import numpy as np
from mrg32k3a_numba import MRG32k3a_numba

WARMUP, OBSERVED = 2000, 50


@numba.njit
def throughput(r1, r2, r3, b2, b3, seed):
    rng = MRG32k3a_numba(seed)
    left2, left3 = np.zeros(WARMUP + OBSERVED), np.zeros(WARMUP + OBSERVED)
    d1 = d2 = d3 = 0.0
    for job in range(WARMUP + OBSERVED):
        d1 = max(d1 + rng.expovariate(r1), left2[job - b2] if job >= b2 else 0.0)
        d2 = max(max(d1, d2) + rng.expovariate(r2), left3[job - b3] if job >= b3 else 0.0)
        d3 = max(d2, d3) + rng.expovariate(r3)
        left2[job], left3[job] = d2, d3
    return OBSERVED / (d3 - left3[WARMUP - 1])


def simulation_function(system, seed):
    # Imported by name, so that each worker compiles it once rather than once for each task.
    from pyprs_flowline import throughput

    return throughput(*system[1:], np.array(seed))
