"""Workers inside the calling process."""

import queue
import threading
from collections import deque

from gsp.rng.streams import Streams
from gsp.runtime.stopping import Stop
from gsp.runtime.tasks import Backend, Done, Task, perform
from gsp.simulation.problem import Problem, sampler_for
from gsp.simulation.sampler import Sampler


class Inline(Backend):
    """The calling thread is the only worker, so debuggers and profilers see the simulator."""

    name = "local"
    copies = False
    workers = 1
    depth = 1

    def __init__(self, problem: Problem, streams: Streams, stop: Stop) -> None:
        self._sampler, self._stop = sampler_for(problem, streams), stop
        self._tasks: deque[Task] = deque()

    def submit(self, worker: int, task: Task) -> None:
        self._tasks.append(task)

    def collect(self, timeout: float) -> list[Done]:
        with self._stop.at_once():
            return [perform(self._tasks.popleft(), self._sampler)]

    def close(self) -> None:
        self._tasks.clear()


class Threads(Backend):
    """For simulators that release the GIL."""

    name = "local"
    copies = False

    def __init__(self, problem: Problem, streams: Streams, workers: int) -> None:
        self.workers = workers
        self._closed = False
        self._finished: queue.SimpleQueue[Done | BaseException] = queue.SimpleQueue()
        self._inboxes: list[queue.SimpleQueue[Task | None]] = []
        for sampler in [sampler_for(problem, streams) for _ in range(workers)]:
            self._inboxes.append(queue.SimpleQueue())
            # A daemon, since compiled code cannot be interrupted and must not delay an exit.
            threading.Thread(
                target=self._serve, args=(self._inboxes[-1], sampler), daemon=True
            ).start()

    def submit(self, worker: int, task: Task) -> None:
        self._inboxes[worker].put(task)

    def collect(self, timeout: float) -> list[Done]:
        try:
            outcome = self._finished.get(timeout=timeout)
        except queue.Empty:
            return []
        if isinstance(outcome, BaseException):
            raise outcome
        return [outcome]

    def close(self) -> None:
        self._closed = True
        for inbox in self._inboxes:
            inbox.put(None)

    def _serve(self, inbox: "queue.SimpleQueue[Task | None]", sampler: Sampler) -> None:
        while (task := inbox.get()) is not None and not self._closed:
            try:
                self._finished.put(perform(task, sampler))
            except BaseException as error:
                self._finished.put(error)
