"""Keeps the workers busy: on the request at hand first, and then on the forecast of the next."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gsp.arrays import Bools, Ints
from gsp.errors import SimulationError
from gsp.moments.tally import Tally
from gsp.procedures.requests import Forecast, Screen, Simulate
from gsp.runtime.driver import Source
from gsp.runtime.journal import Journal
from gsp.runtime.split import Split
from gsp.runtime.tasks import Backend, Done, Task, screen
from gsp.runtime.usage import Usage
from gsp.runtime.work import Work
from gsp.simulation.outputs import changed_outputs

# A group this small is screened in less time than a message takes.
_SCREEN_ON_MASTER = 512
_POLL_SECONDS = 0.05
# What one task costs the master, with a margin of two.
_TASK_SECONDS = 5e-4
# From this many seconds a replication, it pays to keep forecasts that were not wanted at once.
_SLOW = 2e-3
_SPARES = 64


@dataclass(slots=True)
class _Out:
    """A task at a worker."""

    worker: int
    batches: Ints | None = None
    split: Split | None = None
    size: float = 0.0
    timed: bool = False
    group: int = -1


class Scheduler(Source):
    """Answers from a journal where it can, and otherwise from a back end's workers."""

    def __init__(
        self,
        backend: Backend,
        grain: Callable[[int], int],
        journal: Journal | None = None,
        run_ahead: bool = True,
        audit: Callable[[Ints, Done], None] | None = None,
        draw_cost: int = 0,
    ) -> None:
        self.backend, self.journal = backend, journal
        self.usage = Usage(backend.clock(), backend.workers)
        self.current: Work | None = None
        self._grain, self._audit, self._draw_cost = grain, audit, draw_cost
        # Batches that are begun ahead would not share draws with those that follow.
        self._run_ahead = run_ahead and backend.depth > 1 and not draw_cost
        self._ahead: Work | None = None
        self._spares: deque[Work] = deque(maxlen=_SPARES)
        # Set while `_ahead` is still that of an earlier request.
        self._forecast: Forecast | None = None
        self._ahead_wanted = False
        self._groups: list[tuple[int, Task]] = []
        self._masks: dict[int, Bools] = {}
        self._names = journal.tally.names if journal else ()
        self._ids = itertools.count()
        self._out: dict[int, _Out] = {}
        self._load = [0] * backend.workers
        # The workers with 0, 1, ... tasks, in the order that they came to have them.
        self._with_load: list[dict[int, None]] = [{} for _ in range(backend.depth + 1)]
        self._with_load[0] = dict.fromkeys(range(backend.workers))
        # Seconds a replication, lately.
        self._pace: float | None = None
        # With more workers, longer tasks keep the master's load down.
        self._longest = min(max(0.1, math.sqrt(1e-3 * backend.workers)), 2.0)
        self._shortest = min(max(0.002, 1e-3 * backend.workers), 0.05)
        if backend.synchronous:
            self._longest = 4.0

    def simulate(self, request: Simulate, tick: Callable[[], None]) -> Tally:
        work = self.current = self._prepare(Work(request, draw_cost=self._draw_cost))
        self._expect(request.ahead)
        while work.unfinished:
            self._turn(tick)
        self.current = None
        return work.tally

    def interrupted(self) -> tuple[Ints, Ints, Tally] | None:
        return None if self.current is None else self.current.finished()

    def clock(self) -> float:
        return self.backend.clock()

    def screen(self, request: Screen, tick: Callable[[], None]) -> list[Bools]:
        groups = request.groups
        if sum(len(g.index) for g in groups) <= _SCREEN_ON_MASTER and not self.backend.synchronous:
            finished = [screen(0, group) for group in groups]
            self.usage.screening_seconds += sum(done.seconds for done in finished)
            return [done.answer for done in finished]
        self._groups = [(g, Task(next(self._ids), group)) for g, group in enumerate(groups)]
        self._expect(request.ahead)
        while len(self._masks) < len(groups):
            self._turn(tick)
        return [self._masks.pop(g) for g in range(len(groups))]

    def _prepare(self, work: Work) -> Work:
        for earlier in (self._ahead, *self._spares):
            if earlier is not None:
                work.inherit(earlier)
        if self.journal is not None and len(self.journal.keys):
            work.recall(self.journal.keys, self.journal.counts, self.journal.tally)
        work.open()
        return work

    def _expect(self, forecast: Forecast | None) -> None:
        self._forecast = forecast
        self._ahead_wanted = self._run_ahead and forecast is not None

    def _turn(self, tick: Callable[[], None]) -> None:
        tick()
        self._hand_out()
        for done in self.backend.collect(_POLL_SECONDS):
            self._take_in(done)
        if self.journal is not None:
            self.journal.save_if_due()

    def _hand_out(self) -> None:
        # Behind a long replication, a queued task could wait while another worker is idle.
        depth = 1 if (self._pace or math.inf) > 0.25 else self.backend.depth
        for free in self._with_load[:depth]:
            while free:
                worker = next(iter(free))
                if self._groups:
                    group, task = self._groups.pop()
                    self._send(task, _Out(worker, group=group))
                elif self.current is not None and self.current.has_waiting():
                    self._send_from(self.current, worker, self._task_seconds(self.current))
                elif (ahead := self._work_ahead()) is not None:
                    self._send_from(ahead, worker, max(2 * self._shortest, self._balance(ahead)))
                else:
                    return
        if self.backend.synchronous:  # Groups beyond one a worker go in the same job.
            while self._groups:
                group, task = self._groups.pop()
                self._send(task, _Out(-1, group=group))

    def _task_seconds(self, work: Work) -> float:
        """Tasks shrink towards the end of a request, so that workers finish it together."""
        if self.backend.workers == 1:
            return self._longest
        left = self._seconds_left(work)
        if self.backend.synchronous:  # Each job costs, so share out the rest in one.
            if len(self._with_load[0]) == 1 and left < 1.2 * self._longest:
                return 1.2 * self._longest
            return min(left / len(self._with_load[0]), self._longest)
        share = left / (3 * self.backend.workers)
        return min(max(share, self._shortest, self._balance(work)), self._longest)

    def _balance(self, work: Work) -> float:
        """Below this task length, the master's time for more tasks outweighs a shorter tail."""
        left = self._seconds_left(work)
        return min(math.sqrt(_TASK_SECONDS * left), _TASK_SECONDS * self.backend.workers)

    def _seconds_left(self, work: Work) -> float:
        return max(work.waiting, 0) * (self._pace or 0)  # Rounding can leave `waiting` below zero.

    def _work_ahead(self) -> Work | None:
        while self._ahead_wanted:
            is_slow = (self._pace or 0) > _SLOW
            if self._forecast is None:
                assert self._ahead is not None
                if self._ahead.has_waiting():
                    return self._ahead
                if not (is_slow and self._ahead.then):
                    return None
                self._forecast = self._ahead.then
            request, self._forecast = self._forecast(), None
            if request.is_past_limit():
                self._ahead_wanted = False
                return None
            ahead = self._prepare(Work(request, max(16_384, 128 * self.backend.workers)))
            if is_slow and self._ahead is not None:
                self._ahead.retire()
                self._spares.append(self._ahead)
            self._ahead = ahead
        return None

    def _send_from(self, work: Work, worker: int, seconds: float) -> None:
        grain = self._grain(work.next_replication())
        size = max(seconds / self._pace, grain) if self._pace else grain / 2
        batches, split, size = work.take(size, grain)
        patience = math.inf if split else 3 * self._longest
        task = Task(next(self._ids), batches, patience, work.timed, work.raw)
        self._send(task, _Out(worker, batches, split, size, work.timed))

    def _send(self, task: Task, out: _Out) -> None:
        self._out[task.id] = out
        self._change_load(out.worker, 1)
        self.backend.submit(out.worker, task)

    def _change_load(self, worker: int, change: int) -> None:
        if worker >= 0:
            del self._with_load[self._load[worker]][worker]
            self._load[worker] += change
            self._with_load[self._load[worker]][worker] = None

    def _take_in(self, done: Done) -> None:
        out = self._out.pop(done.id)
        self._change_load(out.worker, -1)
        if out.batches is None:
            self._masks[out.group] = done.answer
            self.usage.add_screening(done, self.backend.clock())
            return

        tally = done.answer
        batches, returned = out.batches[: len(tally)], out.batches[len(tally) :]
        replications = int(batches[:, 2].sum())
        self.usage.add_simulation(done, self.backend.clock(), replications)
        self._learn_pace(done.seconds, replications if len(returned) else out.size)
        if tally.names != self._names:
            self._learn_names(tally.names, batches)
        if self.journal is not None:
            self.journal.record(batches, tally)
        if self._audit is not None and not out.timed:
            self._audit(batches, done)
        if out.split is not None:
            total = out.split.finish((int(batches[0, 1]), int(batches[0, 2])), tally)
            if total is None:
                return
            batches, tally = out.split.batches(out.split.whole), total
        for work in (self.current, self._ahead, *self._spares):
            if work is not None and work.unfinished:
                work.finish(batches, tally)
                if len(returned):
                    work.give_back(returned)

    def _learn_names(self, names: tuple[str, ...], batches: Ints) -> None:
        """Each worker holds its own replications to one set of outputs, and this the workers."""
        if names and self._names:
            index, start, _ = batches[0].tolist()
            what = changed_outputs(names, self._names)
            raise SimulationError(f"at system {index}, the simulator {what}", index, start)
        self._names = self._names or names

    def _learn_pace(self, seconds: float, size: float) -> None:
        """A moving average on a logarithmic scale, since costs can differ by orders."""
        pace = max(seconds, 1e-7) / size
        weight = 1.0 if self.backend.synchronous else 0.3
        self._pace = pace if self._pace is None else self._pace * (pace / self._pace) ** weight
