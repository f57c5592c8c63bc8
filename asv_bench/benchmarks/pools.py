"""Users' own pools."""

import time

import gsp

from .common import track

SECONDS = 0.01


class Dask:
    """Two worker processes of a local cluster, on a model that computes for 10 ms."""

    timeout = 300

    def setup_cache(self):
        from distributed import Client

        def simulate(system, rng):
            end = time.thread_time() + SECONDS
            while time.thread_time() < end:
                pass
            return rng.normal(system / 20)

        options = {"host": "127.0.0.1", "dashboard_address": None}
        with Client(n_workers=2, threads_per_worker=1, **options) as client:
            result = gsp.select(gsp.Problem(simulate, range(30)), 0.3, seed=1, backend=client)
        return {
            "utilization": 100 * result.utilization,
            "waste": 100 * (1 - result.replications / result.replications_simulated),
        }

    track_utilization = track("utilization", "%")
    track_waste = track("waste", "%")
