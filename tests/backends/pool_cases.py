"""What every pool must do. As a script, it checks one of those that listen on the network."""

import os
import random
import signal
import sys
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import IS_WINDOWS, answer, is_running, python, wait_until
from threadpoolctl import threadpool_info

import gsp

SCALE = 0.3


def plain(system, rng):
    return SCALE * system + rng.normal()


def select(simulate, **options):
    return gsp.select(gsp.Problem(simulate, range(6)), 0.2, seed=1, **options)


def local(**options):
    return answer(select(plain, workers=1, **options))


def is_first_time(mark):
    try:
        os.mkdir(mark)
    except FileExistsError:
        return False
    return True


def state():
    """What a run must leave as it was."""
    return {
        "generators": (hash(random.getstate()), np.random.get_state()[1].tobytes()),  # noqa: NPY002
        "errors": np.geterr(),
        "filters": repr(warnings.filters),
        "threads": [library["num_threads"] for library in threadpool_info()],
        "path": sys.path.copy(),
        "scale": SCALE,
        "children": [child.pid for child in psutil.Process().children()],
    }


def gives_the_local_answer(pool, name, workers=2):
    result = select(lambda system, rng: plain(system, rng), backend=pool)
    assert (result.backend, result.workers) == (name, workers)
    assert answer(result) == local()


def runs_programs_and_ends_them(pool, folder):
    """With a timeout and a retry. Each program notes the worker process that started it."""
    script = "print({index} * 100 + {seed} % 97)"
    noted = "getpid" if IS_WINDOWS else "getppid"  # Wine 8 lacks what the latter calls.
    freezing = f"""
os.chdir({str(folder)!r})
open("pid-" + str(os.{noted}()), "w").close()
try:
    os.mkdir("once")
    time.sleep(600)
except FileExistsError:
    {script}"""

    def run(text, **options):
        command = gsp.Command(python(text))
        return gsp.select(gsp.Problem(command, [0, 1]), 50, seed=1, **options)

    result = run(freezing, backend=pool, timeout=5 if IS_WINDOWS else 1, retries=1)
    assert result.retries == 1 and answer(result) == answer(run(script, workers=1))
    workers = {int(mark.name.removeprefix("pid-")) for mark in folder.glob("pid-*")}
    workers.discard(os.getpid())  # The audit replays a little here.
    assert workers
    wait_until(lambda: not any(map(is_running, workers)), 20)


def killing_once(mark):
    master = os.getpid()

    def simulate(system, rng):
        value = plain(system, rng)
        if value > 3.5 and os.getpid() != master and is_first_time(mark):
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return value

    return simulate


def outlives_a_worker(pool, folder):
    assert answer(select(killing_once(folder / "killed"), backend=pool)) == local()
    assert (folder / "killed").exists()


def check_dask(folder):
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        gives_the_local_answer(client, "dask")
        gives_the_local_answer(client.get_executor(), "dask")
        runs_programs_and_ends_them(client, folder)
        outlives_a_worker(client, folder)
        assert client.submit(abs, -1).result() == 1
        client.cluster.scale(0)
        wait_until(lambda: not client.nthreads())
        with pytest.raises(gsp.InputError, match="no workers yet"):
            select(plain, backend=client)
    with pytest.raises(gsp.InputError, match=r"\(dask\) cannot be used: its client is closed"):
        select(plain, backend=client)


def check_ray(folder):
    import ray

    with pytest.raises(gsp.InputError, match=r"Call ray.init\(\) first"):
        select(plain, backend=ray)
    ray.init(
        address="local",
        num_cpus=2,
        include_dashboard=False,
        object_store_memory=100 * 2**20,
        _node_ip_address="127.0.0.1",
    )
    try:
        gives_the_local_answer(ray, "ray")
        runs_programs_and_ends_them(ray, folder)
        outlives_a_worker(ray, folder)
        assert ray.is_initialized()
    finally:
        ray.shutdown()


def check_mpi(folder):
    from mpi4py.futures import MPIPoolExecutor

    with MPIPoolExecutor() as pool:
        gives_the_local_answer(pool, "mpi pool")
        runs_programs_and_ends_them(pool, folder)


def lose_an_mpi_worker(folder):
    from mpi4py.futures import MPIPoolExecutor

    with MPIPoolExecutor() as pool:
        select(killing_once(folder / "killed"), backend=pool, checkpoint=folder / "run")


if __name__ == "__main__":
    import pool_cases  # So that workers look its functions up in a module.

    getattr(pool_cases, sys.argv[1])(Path(sys.argv[2]))
    print("passed")
