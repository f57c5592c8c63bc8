"""Local worker processes, for simulators that hold the GIL.

Each worker is a loky executor of its own, so one that dies takes no other's task with it.
"""

import contextlib
import os
import queue
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor

from gsp.backends import shipping
from gsp.errors import SimulationError
from gsp.rng.streams import Streams
from gsp.runtime.stopping import SIGNALS, Stop
from gsp.runtime.tasks import Backend, Done, Task, perform
from gsp.simulation.problem import Problem
from gsp.simulation.sampler import Sampler, failure

# Deaths in one task, or while starting, after which the run fails.
_MAX_DEATHS = 3


class Processes(Backend):
    name = "local"

    def __init__(self, problem: Problem, streams: Streams, workers: int, stop: Stop) -> None:
        self.workers = workers
        self._problem, self._streams = problem, streams
        self._parcel = shipping.pack(problem)
        self._finished: queue.SimpleQueue[tuple[_Process, Future[Any]]] = queue.SimpleQueue()
        self._deaths: Counter[int | None] = Counter()
        self._processes: list[_Process] = []
        try:
            for number in range(workers):
                self._processes.append(self._spawn(number))
            while wait([process.started for process in self._processes], 0.05).not_done:
                stop.check()
        except BaseException:
            self.close()
            raise

    def submit(self, worker: int, task: Task) -> None:
        process = self._processes[worker]
        process.tasks.append(task)
        self._watch(process, process.call(_perform, task))

    def collect(self, timeout: float) -> list[Done]:
        try:
            process, future = self._finished.get(timeout=timeout)
        except queue.Empty:
            return []
        if process is not self._processes[process.number]:
            return []
        if isinstance(future.exception(), BrokenExecutor):
            self._replace(process)
            return []
        outcome = future.result()
        if isinstance(outcome, Exception):
            raise outcome
        if future is process.started:
            return []
        process.tasks = [task for task in process.tasks if task.id != outcome.id]
        return [outcome]

    def close(self) -> None:
        for process in self._processes:
            process.end()

    def _spawn(self, number: int) -> "_Process":
        process = _Process(number, self._parcel, self._streams)
        self._watch(process, process.started)
        return process

    def _watch(self, process: "_Process", future: "Future[Any]") -> None:
        future.add_done_callback(lambda done: self._finished.put((process, done)))

    def _replace(self, dead: "_Process") -> None:
        dead.end()
        started = dead.started.exception() is None
        culprit = dead.tasks[0].id if started and dead.tasks else None
        self._deaths[culprit] += culprit is not None or not started
        if self._deaths[culprit] >= _MAX_DEATHS:
            if not started:
                raise SimulationError("worker processes keep dying while they load the simulator")
            index, replication = dead.position.tolist()
            what = f"ended its worker process {_MAX_DEATHS} times (a crash, an exit or no memory)"
            raise failure(self._problem.systems, self._streams, index, replication, what)
        self._processes[dead.number] = self._spawn(dead.number)
        for task in dead.tasks:
            self.submit(dead.number, task)


class _Process:
    def __init__(self, number: int, parcel: bytes, streams: Streams) -> None:
        self.number = number
        self.tasks: list[Task] = []
        # Shared memory, so that the worker's last position outlives it.
        descriptor, self._path = tempfile.mkstemp(prefix="gsp-")
        os.close(descriptor)
        self.position = np.memmap(self._path, np.int64, "w+", shape=2)
        # Ctrl-C and Slurm signal every process. The child inherits the mask until it ignores them.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
        try:
            self._executor = ProcessPoolExecutor(1, env=shipping.ONE_THREAD)
            self.started = self.call(_start, parcel, streams, self._path, os.getpid())
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def call(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        try:
            future = self._executor.submit(function, *arguments)
        except BrokenExecutor as error:
            future.set_exception(error)
        return future

    def end(self) -> None:
        self._executor.shutdown(kill_workers=True)
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self._path)


# What follows runs in the workers.

_sampler: Sampler | Exception


def _start(parcel: bytes, streams: Streams, position_path: str, parent: int) -> Exception | None:
    global _sampler
    # A handler, since the simulator's own child processes would inherit SIG_IGN.
    for number in SIGNALS:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    position = np.memmap(position_path, np.int64, "r+", shape=2)
    os.unlink(position_path)
    try:
        _sampler = shipping.worker_sampler(*shipping.unpack(parcel), streams)
    except BaseException as error:
        _sampler = shipping.shippable_error(error, "while loading the simulator")
        return _sampler
    _sampler.position = np.asarray(position)
    return None


def _perform(task: Task) -> Done | Exception:
    try:
        return _sampler if isinstance(_sampler, Exception) else perform(task, _sampler)
    except SimulationError as error:
        return error
    finally:
        sys.stdout.flush()  # Workers are killed at the end, with whatever they have buffered.


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
