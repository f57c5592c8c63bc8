"""Rank 0 is the master and the others are workers.

The master sends `_Start` and broadcasts the problem; then tasks; then `_End`. Each worker answers
`_End` with `_Left`, after which nothing is in flight, and the master broadcasts the outcome.
"""

import contextlib
import dataclasses
import math
import socket
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from gsp.backends import shipping
from gsp.backends.messages import Channel
from gsp.errors import InputError
from gsp.rng.streams import Streams
from gsp.runtime.stopping import Stop, Stopped
from gsp.runtime.tasks import Backend, Done, Task, perform
from gsp.simulation.problem import Problem
from gsp.simulation.sampler import Sampler

if TYPE_CHECKING:
    from gsp.results.result import Result

# After a failure, how long workers have to finish a replication before the job is aborted.
_GRACE_SECONDS = 3.0


class _Start: ...


class _Ready: ...


class _End: ...


class _Left: ...


class Master(Backend):
    name = "mpi"
    separate_master = True

    def __init__(self, channel: Channel, problem: Problem, streams: Streams, stop: Stop) -> None:
        self.workers = channel.size - 1
        self._channel, self._stop = channel, stop
        try:
            parcel = shipping.pack(problem)
        except shipping.Unshippable:
            parcel = None  # Each rank has built a problem of its own, and can use that.
        _tell_workers(channel, _Start())
        channel.broadcast((parcel, streams))
        ready = 0
        while ready < self.workers:
            stop.check()
            ready += len(self.collect(0.05))

    def submit(self, worker: int, task: Task) -> None:
        self._channel.send(worker + 1, task)

    def collect(self, timeout: float) -> list[Done]:
        finished: list[Done] = []
        while len(finished) < 64 and (message := self._channel.receive(timeout)) is not None:
            if isinstance(message, Stopped):
                self._stop.reason = self._stop.reason or str(message)
            elif isinstance(message, Exception):
                raise message
            else:
                finished.append(message)
            timeout = 0
        return finished

    def close(self) -> None:
        """`lead` dismisses the workers, once the outcome is known."""


def lead(channel: Channel, run: Callable[[], "Result"]) -> "Result":
    """Run on rank 0, and pass the result or the error on to the ranks that `serve`."""
    try:
        result = run()
    except BaseException as error:
        if not _dismiss(channel, _GRACE_SECONDS):
            print(f"gsp: error: {error}", file=sys.stderr, flush=True)
            time.sleep(0.2)  # The launcher must forward that before it ends the job.
            channel.mpi.COMM_WORLD.Abort(2 if isinstance(error, InputError) else 1)
        known = type(error).__module__ == "gsp.errors" or isinstance(error, OSError)
        channel.broadcast(error if known else RuntimeError(f"rank 0 failed: {error!r}"))
        channel.close()
        raise
    _dismiss(channel, math.inf)
    # The systems may not pickle, and the workers have them.
    channel.broadcast(dataclasses.replace(result, best=None, _systems=None))
    channel.close()
    return result


def serve(channel: Channel, problem: Problem | None, stop: Stop) -> "Result":
    """Work until rank 0 has an outcome, and return or raise that."""
    # Rank 0 sends `_End` at once if it finds a mistake in the arguments.
    if isinstance(channel.receive(math.inf), _Start):
        parcel, streams = channel.broadcast()
        sampler = None
        with _reporting_errors(channel):
            problem, is_doubtful = shipping.unpack(parcel) if parcel else (problem, True)
            if problem is None:
                raise InputError("the problem cannot be pickled; name a function instead")
            sampler = shipping.worker_sampler(problem, is_doubtful, streams)
            channel.send(0, _Ready())
        with threadpool_limits(1):
            _work(channel, sampler, stop)

    channel.send(0, _Left())
    outcome: Result | BaseException = channel.broadcast()
    channel.close()
    if isinstance(outcome, BaseException):
        _hide_traceback_of(outcome)
        raise outcome
    if problem is None or outcome.best_index is None:
        return outcome
    systems = problem.systems
    return dataclasses.replace(outcome, best=systems[outcome.best_index], _systems=systems)


def _work(channel: Channel, sampler: Sampler | None, stop: Stop) -> None:
    tasks: deque[Task] = deque()
    while True:
        # All messages first, so that `_End` overtakes the tasks before it.
        message = channel.receive(0 if tasks else 0.2)
        if isinstance(message, _End):
            return
        if message is not None:
            tasks.append(message)
        elif stop.reason and sampler is not None:  # A signal may have reached this rank alone.
            channel.send(0, Stopped(stop.reason))
            sampler = None
        elif tasks and sampler is not None:
            with _reporting_errors(channel):
                with stop.at_once():
                    done = perform(tasks.popleft(), sampler)
                channel.send(0, done)
        else:
            tasks.clear()


@contextlib.contextmanager
def _reporting_errors(channel: Channel) -> Iterator[None]:
    try:
        yield
    except Stopped:
        pass
    except BaseException as error:
        place = f"on rank {channel.rank} of host {socket.gethostname()}"
        channel.send(0, shipping.shippable_error(error, place))
    channel.flush()


def _tell_workers(channel: Channel, message: Any) -> None:
    for rank in range(1, channel.size):
        channel.send(rank, message)


def _dismiss(channel: Channel, timeout: float) -> bool:
    _tell_workers(channel, _End())
    deadline, present = time.monotonic() + timeout, channel.size - 1
    while present and time.monotonic() < deadline:
        present -= isinstance(channel.receive(0.05), _Left)
    return not present


def _hide_traceback_of(error: BaseException) -> None:
    """Rank 0 reports it. A thousand copies would bury that report."""
    hook = sys.excepthook
    sys.excepthook = lambda kind, value, trace: None if value is error else hook(kind, value, trace)
