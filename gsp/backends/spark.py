"""The MapReduce version: each wave of tasks is one Spark job, and nothing runs ahead.

A map job simulates. A reduce job brings each group together with the others' best systems, and
screens it. Tasks are pure functions of the seed, so Spark may retry any of them.
"""

import contextlib
import os
import shutil
import signal
import socket
import sys
import time
import uuid
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from gsp.backends import shipping
from gsp.errors import InputError, SimulationError, import_extra
from gsp.procedures.requests import Group
from gsp.rng.streams import Streams
from gsp.runtime.stopping import SIGNALS
from gsp.runtime.tasks import Backend, Done, Task, perform, screen
from gsp.simulation.problem import Problem
from gsp.simulation.sampler import Sampler

# How long executors have to register before their cores are counted.
_EXECUTOR_SECONDS = 30.0


class Spark(Backend):
    name = "spark"
    separate_master = True
    depth = 1
    synchronous = True

    def __init__(
        self, problem: Problem, streams: Streams, session: Any, workers: int | None, cores: int
    ) -> None:
        """`session` is a SparkSession, a master URL, or "spark" for whatever is at hand."""
        parcel = shipping.pack(problem)
        self._own_session = None
        if isinstance(session, str):
            sessions = import_extra("pyspark.sql", "spark", "the Spark backend").SparkSession
            # An active session is per thread, but there is only one context.
            had_context = sys.modules["pyspark"].SparkContext._active_spark_context is not None
            session = _session(sessions.builder, session, workers or cores, had_context)
            self._own_session = None if had_context else session
        try:
            self._context = session.sparkContext
        except Exception as error:
            raise InputError(
                f"backend needs a classic SparkSession, not Connect: {error}"
            ) from None
        self._name = f"gsp-{uuid.uuid4().hex}"
        self._shared = self._context.broadcast((parcel, streams))
        self._tasks: list[Task] = []
        self._job: Future[list[Any]] | None = None
        # Jobs run in a thread, so that the master still sees signals and its time limit. There is
        # only one, because pyspark pins a JVM thread and the job group to each.
        self._thread = ThreadPoolExecutor(1, "gsp", self._context.setJobGroup, (self._name, "gsp"))
        try:
            self.workers = workers or self._executor_cores()
            # Starts the Python workers, and finds out now if they cannot import gsp.
            load = partial(_load, self._name, self._shared)
            _checked(self._context.parallelize(range(self.workers), self.workers).map(load).collect)
        except BaseException:
            self.close()
            raise

    def submit(self, worker: int, task: Task) -> None:
        self._tasks.append(task)

    def collect(self, timeout: float) -> list[Done]:
        if self._job is None:
            self._job, self._tasks = self._thread.submit(self._run, self._tasks), []
        if wait([self._job], timeout).not_done:
            return []
        job, self._job = self._job, None
        return job.result()

    def close(self) -> None:
        # Repeatedly, in case the job has not reached Spark yet.
        while self._job is not None and not self._job.done():
            with contextlib.suppress(Exception):  # The signal may have ended the JVM.
                self._context.cancelJobGroup(self._name)
            wait([self._job], 0.2)
        self._thread.shutdown()
        with contextlib.suppress(Exception):
            self._shared.unpersist()
            if self._own_session is not None:
                self._own_session.stop()

    def _run(self, tasks: list[Task]) -> list[Any]:
        is_screening = isinstance(tasks[0].content, Group)
        function = _reduce if is_screening else partial(_map, self._name, self._shared)
        return _checked(self._context.parallelize(tasks, len(tasks)).map(function).collect)

    def _executor_cores(self) -> int:
        """Executors register one by one, so wait until some have and no more come."""
        core, deadline = self._context._jsc.sc(), time.monotonic() + _EXECUTOR_SECONDS
        counted = 0
        while not core.isLocal() and time.monotonic() < deadline:
            before, counted = counted, len(core.statusTracker().getExecutorInfos()) - 1
            if counted == before > 0:
                break
            time.sleep(2)
        return int(core.defaultParallelism())


def _session(builder: Any, master: str, cores: int, had_context: bool) -> Any:
    submitted = "PYSPARK_GATEWAY_PORT" in os.environ  # spark-submit has chosen the master.
    if had_context or (submitted and master == "spark"):
        return builder.getOrCreate()
    home = os.environ.get("JAVA_HOME")
    if not shutil.which(os.path.join(home, "bin", "java") if home else "java"):
        raise InputError(
            "the Spark backend needs Java 17 or later, and found none in JAVA_HOME or on the PATH. "
            "Install it, for example with: apt-get install default-jre-headless"
        )
    master = f"local[{cores},4]" if master == "spark" else master
    builder = builder.master(master).appName("gsp").config("spark.ui.showConsoleProgress", "false")
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        builder = builder.config("spark.ui.enabled", "false")
        for name in ("spark.driver.bindAddress", "spark.driver.host"):
            builder = builder.config(name, "127.0.0.1")
    handler = signal.getsignal(signal.SIGINT)
    # The JVM inherits the mask, and so outlives a signal to the whole process group.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS[2:])
    try:
        return builder.getOrCreate()
    except Exception as error:
        raise InputError(
            f"Spark did not start on {master!r}; it needs Java 17 or later: {_first_lines(error)}"
        ) from error
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if signal.getsignal(signal.SIGINT) is not handler:  # pyspark installs its own.
            signal.signal(signal.SIGINT, handler)


def _checked(collect: Any) -> list[Any]:
    try:
        outcomes: list[Any] = collect()
    except Exception as error:
        raise SimulationError(
            "a Spark job failed, after Spark's own retries. Executors need gsp and the "
            f"simulator's modules installed.\n{_first_lines(error)}"
        ) from error
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
    return outcomes


def _first_lines(error: Exception) -> str:
    return "\n".join(line for line in str(error).splitlines() if not line.startswith("\t"))[:3000]


# What follows runs in the executors' Python workers, which Spark reuses.

_samplers: dict[str, Sampler] = {}


def _sampler(name: str, shared: Any) -> Sampler:
    if name not in _samplers:
        parcel, streams = shared.value
        _samplers.clear()
        _samplers[name] = shipping.worker_sampler(*shipping.unpack(parcel), streams)
        threadpool_limits(1)
    return _samplers[name]


def _load(name: str, shared: Any, _: int) -> Exception | None:
    try:
        _sampler(name, shared)
    except Exception as error:
        return shipping.shippable_error(error, f"on host {socket.gethostname()}")
    return None


def _map(name: str, shared: Any, task: Task) -> Done | Exception:
    try:
        return perform(task, _sampler(name, shared))
    except SimulationError as error:  # Returned, because a retry would only fail again.
        return shipping.shippable_error(error, f"on host {socket.gethostname()}")


def _reduce(task: Task) -> Done:
    assert isinstance(task.content, Group)
    return screen(task.id, task.content)
