"""Local worker processes, for simulators that hold the GIL or must keep to a timeout."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field

from gsp.backends import shipping, worker
from gsp.backends.crew import Crew, Died
from gsp.errors import SimulationError
from gsp.rng.streams import Streams
from gsp.runtime.stopping import Stop
from gsp.runtime.tasks import Backend, Done, Job, Position, Task, attempt, position_in
from gsp.simulation.sampler import Sampler, failure

# Deaths in one task, or while starting, after which that counts as a failure.
_MAX_DEATHS = 3


@dataclass
class _Duty:
    tasks: list[Task] = field(default_factory=list)
    is_ready: bool = False
    # Where the worker was last seen, and since when.
    position: Position | None = None
    since: float = 0.0


class Processes(Backend):
    name = "local"

    def __init__(self, job: Job, workers: int, stop: Stop) -> None:
        self.workers = workers
        self._job, self._stop = job, stop
        self._parcel = shipping.pack(job.problem)
        self._duties = [_Duty() for _ in range(workers)]
        self._deaths: Counter[int] = Counter()
        self._failed_starts = 0
        self._crew = Crew(workers)
        try:
            for number in range(workers):
                stop.check()
                self._start(number)
            while not all(duty.is_ready for duty in self._duties):
                stop.check()
                self.collect(0.05)
        except BaseException:
            self.close()
            raise

    def submit(self, worker: int, task: Task) -> None:
        self._duties[worker].tasks.append(task)
        self._crew.call(worker, _attempt, task)

    def collect(self, timeout: float) -> list[Done]:
        finished = []
        for number, answer in self._crew.answers(timeout):
            duty = self._duties[number]
            if isinstance(answer, Died):
                finished += self._replace(number, answer)
            elif isinstance(answer, Exception):
                raise answer
            elif answer is None:
                duty.is_ready, self._failed_starts = True, 0
            else:
                duty.tasks.pop(0)
                duty.position = None
                finished.append(answer)
        return finished + self._end_overdue() if self._job.timeout else finished

    def position(self, worker: int) -> Position | None:
        return position_in(self._crew.positions[worker])

    def close(self) -> None:
        self._crew.close()

    def _start(self, number: int) -> None:
        tasks, self._duties[number] = self._duties[number].tasks, _Duty()
        self._crew.start(number)
        self._crew.call(number, _load, self._parcel, self._job.streams)
        for task in tasks:
            self.submit(number, task)

    def _replace(self, number: int, death: Died) -> list[Done]:
        self._stop.check()  # Slurm signals every process.
        duty = self._duties[number]
        if not duty.is_ready:
            self._failed_starts += 1
            if self._failed_starts >= _MAX_DEATHS + self.workers:
                raise SimulationError(
                    f"worker processes keep dying while they load the simulator ({death.cause})"
                )
        elif duty.tasks:
            self._deaths[duty.tasks[0].id] += 1
            if self._deaths[duty.tasks[0].id] >= _MAX_DEATHS:
                what = f"ended its worker process {_MAX_DEATHS} times ({death.cause})"
                return [self._fail(number, self.position(number), what)]
        self._start(number)
        return []

    def _end_overdue(self) -> list[Done]:
        now, failed = time.monotonic(), []
        for number, duty in enumerate(self._duties):
            position = self.position(number)
            if position != duty.position:
                duty.position, duty.since = position, now
            elif position and duty.tasks and now - duty.since > self._allowed(position):
                self._crew.end(number)
                what = f"ran past the timeout of {self._job.timeout:g} s, and was ended"
                failed.append(self._fail(number, position, what))
        return failed

    def _allowed(self, position: Position) -> float:
        call_length = self._job.problem.simulator.call_length(position.replication)
        return (self._job.timeout or math.inf) * call_length

    def _fail(self, number: int, position: Position | None, what: str) -> Done:
        if position is None:
            raise SimulationError(f"a task {what}")
        task = self._duties[number].tasks.pop(0)
        self._start(number)
        problem, streams, _ = self._job
        advice = problem.simulator.repeat_advice(streams, *position)
        return Done(task.id, failure(problem.systems, streams, *position, what, advice), 0.0)


# What follows runs in the workers.

_sampler: Sampler | Exception


def _load(parcel: bytes, streams: Streams) -> Exception | None:
    global _sampler
    try:
        _sampler = shipping.worker_sampler(*shipping.unpack(parcel), streams)
    except BaseException as error:
        _sampler = shipping.shippable_error(error, "while loading the simulator")
        return _sampler
    _sampler.position = worker.position
    return None


def _attempt(task: Task) -> Done | Exception:
    return _sampler if isinstance(_sampler, Exception) else attempt(task, _sampler)
