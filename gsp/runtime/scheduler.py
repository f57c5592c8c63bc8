"""Keeps the workers busy: on the request at hand first, and then on the forecast of the next."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from gsp.arrays import Bools, Ints
from gsp.errors import SimulationError
from gsp.moments.tally import Tally
from gsp.procedures.requests import Forecast, Screen, Simulate
from gsp.runtime.driver import Failed, Source
from gsp.runtime.journal import Journal
from gsp.runtime.ledger import Ledger
from gsp.runtime.pacing import Pacing
from gsp.runtime.roster import Errand, Roster
from gsp.runtime.split import Split
from gsp.runtime.stragglers import Straggler
from gsp.runtime.tasks import Backend, Done, Task, screen
from gsp.runtime.usage import Usage
from gsp.runtime.work import Work
from gsp.simulation.outputs import changed_outputs

# A group this small is screened in less time than a message takes.
_SCREEN_ON_MASTER = 512
_POLL_SECONDS = 0.05
# From this many seconds a replication, it pays to keep forecasts that were not wanted at once.
_SLOW = 2e-3
_SPARES = 64
# Tasks sent before the master may pause for answers.
_BURST = 32
# Beyond this many systems, turns would cost too much memory and too many rows of a checkpoint.
_MAX_IN_TURNS = 200_000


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
        drops: bool = False,
        goes_round: bool = False,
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
        self._groups: list[Errand] = []
        self._has_paused = False
        self._masks: dict[int, Bools] = {}
        self._ledger = journal.ledger if journal else Ledger()
        self._names = self._ledger.tally.names
        # A failure counts only once the procedure asks for the batch that holds it.
        self._drops, self._goes_round = drops, goes_round
        self._failures: dict[int, tuple[int, SimulationError]] = {}
        self._ids = itertools.count()
        self._roster = Roster(backend)
        self.usage.lost_workers = self._roster.lost
        self._pacing = Pacing(backend)

    def simulate(self, request: Simulate, tick: Callable[[], None]) -> Tally:
        work = self.current = self._prepare(Work(request, draw_cost=self._draw_cost))
        self._expect(request.ahead)
        self._pacing.begin_request()
        while work.unfinished and (self._drops or not work.failed):
            self._turn(tick)
        if work.failed:
            self._give_up(work.failed, tick)
        self.current = None
        return work.answer()

    def goes_round(self, request: Simulate) -> bool:
        # A longer first batch in the ledger could not be divided into turns.
        batches = self._ledger.batches()
        is_undivided = np.any((batches[:, 1] == 0) & (batches[:, 2] > 1))
        return self._goes_round and len(request.systems) <= _MAX_IN_TURNS and not is_undivided

    def waiting(self) -> float:
        under_way = sum(errand.size for errand in self._roster.out.values())
        return max(self.current.waiting + under_way, 0) if self.current else 0.0

    def stragglers(self) -> list[Straggler]:
        return self._roster.stragglers(self._pacing.pace)

    def interrupted(self) -> tuple[Ints, Ints, Tally] | None:
        if self.journal is not None:
            self.journal.save()  # At once: Open MPI kills the ranks soon after a SIGTERM.
        self.backend.settle()
        return None if self.current is None else self.current.finished()

    def clock(self) -> float:
        return self.backend.clock()

    def screen(self, request: Screen, tick: Callable[[], None]) -> list[Bools]:
        groups = request.groups
        if sum(len(g.index) for g in groups) <= _SCREEN_ON_MASTER and not self.backend.synchronous:
            finished = [screen(0, group) for group in groups]
            self.usage.screening_seconds += sum(done.seconds for done in finished)
            return [done.answer for done in finished]
        self._groups = [
            Errand(Task(next(self._ids), group), group=g) for g, group in enumerate(groups)
        ]
        self._expect(request.ahead)
        while len(self._masks) < len(groups):
            self._turn(tick)
        return [self._masks.pop(g) for g in range(len(groups))]

    def _prepare(self, work: Work) -> Work:
        for earlier in (self._ahead, *self._spares):
            if earlier is not None:
                work.inherit(earlier)
        if len(self._ledger.keys):
            work.recall(self._ledger.keys, self._ledger.counts, self._ledger.tally)
        for system, (replication, _) in self._failures.items():
            work.fail(system, replication)
        work.open()
        return work

    def _give_up(self, systems: list[int], tick: Callable[[], None]) -> NoReturn:
        time.sleep(_POLL_SECONDS)  # A signal to every process may be what ended the simulator.
        tick()
        if not self._drops:
            raise self._failures[systems[0]][1]
        # Earlier pieces may fail too, and which one is named should not depend on the timing.
        while any(self._may_fail_earlier(out.batches) for out in self._roster.out.values()):
            self._turn(tick)
        self.current = None
        self._ledger.sort()
        raise Failed({system: self._failures.pop(system)[1] for system in sorted(systems)})

    def _may_fail_earlier(self, batches: Ints | None) -> bool:
        if batches is None or batches[0, 0] not in self._failures:
            return False
        return bool(batches[0, 1] < self._failures[batches[0, 0]][0])

    def _expect(self, forecast: Forecast | None) -> None:
        self._forecast = forecast
        self._ahead_wanted = self._run_ahead and forecast is not None

    def _turn(self, tick: Callable[[], None]) -> None:
        tick()
        self._roster.review(self._pacing.pace)
        self._hand_out()
        for done in self.backend.collect(0 if self._has_paused else _POLL_SECONDS):
            self._take_in(done)
        if self.journal is not None:
            self.journal.save_if_due()

    def _hand_out(self) -> None:
        roster, sent, self._has_paused = self._roster, 0, False
        for load, free in enumerate(roster.with_load):
            while free and load < self._pacing.depth():
                sent += 1
                if sent > _BURST and self._should_listen():
                    self._has_paused = True
                    return
                worker = next(iter(free))
                if roster.orphans and (orphan := roster.next_orphan(worker)):
                    roster.send(worker, orphan)
                elif self._groups:
                    roster.send(worker, self._groups.pop())
                elif self.current is not None and self.current.has_waiting():
                    seconds = self._pacing.task_seconds(self.current, len(roster.with_load[0]))
                    self._send_from(self.current, worker, seconds)
                elif (ahead := self._work_ahead()) is not None:
                    self._send_from(ahead, worker, self._pacing.seconds_ahead(ahead))
                else:
                    return
        while self.backend.synchronous and self._groups:  # Any others go in the same job.
            roster.send(-1, self._groups.pop())

    def _should_listen(self) -> bool:
        """Whether answers may show the pace, or end the request."""
        if self.backend.synchronous:
            return False
        return self._pacing.pace is None or not (self.current and self.current.has_waiting())

    def _work_ahead(self) -> Work | None:
        while self._ahead_wanted:
            is_slow = (self._pacing.pace or 0) > _SLOW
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
            most = min(max(2**14, 128 * self.backend.workers), 2**17)
            ahead = self._prepare(Work(request, most))
            if is_slow and self._ahead is not None:
                self._ahead.retire()
                self._spares.append(self._ahead)
            self._ahead = ahead
        return None

    def _send_from(self, work: Work, worker: int, seconds: float) -> None:
        grain, pace = self._grain(work.next_replication()), self._pacing.pace
        size = max(seconds / pace, grain) if pace else grain / 2
        batches, place, size = work.take(size, grain, self._pacing.slack())
        split, origin = (place, None) if isinstance(place, Split) else (None, (work, place))
        patience = math.inf if split else 3 * self._pacing.longest
        task = Task(next(self._ids), batches, patience, work.timed, work.raw)
        self._roster.send(worker, Errand(task, batches, split, size, origin))

    def _take_in(self, done: Done) -> None:
        now = self.clock()
        out = self._roster.receive(done, now)
        if out is None:
            return
        if out.batches is None:
            self._masks[out.group] = done.answer
            self.usage.add_screening(done, now)
            return

        if isinstance(done.answer, SimulationError):
            return self._take_failure(out.batches, done.answer)
        tally = done.answer
        batches, returned = out.batches[: len(tally)], out.batches[len(tally) :]
        replications = int(batches[:, 2].sum())
        self.usage.add_simulation(done, now, replications)
        self._pacing.learn(done.seconds, replications if len(returned) else out.size)
        if tally.names != self._names:
            self._learn_names(tally.names, batches)
        if self.journal is not None:
            self.journal.record(batches, tally)
        if self._drops:
            self._ledger.add(batches, tally)
        if self._audit is not None and not out.task.timed:
            self._audit(batches, done)
        if out.origin and out.origin[0] is self.current and not len(returned):
            return self.current.finish_rows(out.origin[1], tally)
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

    def _take_failure(self, batches: Ints, error: SimulationError) -> None:
        if error.index is None or error.replication is None:
            raise error
        row = int(np.argmax(batches[:, 0] == error.index))
        system, start, count = batches[row].tolist()
        # A block of replications can fail at one outside the batch.
        replication = min(max(error.replication, start), start + count - 1)
        if replication < self._failures.get(system, (math.inf,))[0]:
            self._failures[system] = replication, error
        for work in (self.current, self._ahead, *self._spares):
            if work is not None:
                work.give_back(batches[row + 1 :])
                work.give_back(batches[:row])
                work.fail(system, replication)

    def _learn_names(self, names: tuple[str, ...], batches: Ints) -> None:
        """Each worker holds its own replications to one set of outputs, and this the workers."""
        if names and self._names:
            index, start, _ = batches[0].tolist()
            what = changed_outputs(names, self._names)
            raise SimulationError(f"at system {index}, the simulator {what}", index, start)
        self._names = self._names or names
