"""Runs a procedure to its end, or until it is stopped: for `select`, `study` and `plan` alike."""

import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gsp import checks
from gsp.arrays import Bools, Ints
from gsp.errors import InputError, SimulationError
from gsp.moments.tally import Tally
from gsp.procedures.base import Goal, Procedure
from gsp.procedures.choice import Choice
from gsp.procedures.requests import Screen, Simulate
from gsp.procedures.standings import Standings
from gsp.runtime.progress import Display, Progress
from gsp.runtime.stopping import Stop, Stopped
from gsp.runtime.stragglers import Straggler
from gsp.runtime.usage import Usage
from gsp.simulation.sampler import refuse_overflow
from gsp.text import counted, duration

# A request that will take longer than this is announced before it starts.
_LONG_SECONDS = 3600.0


@dataclass(frozen=True)
class Stage:
    """A stage, or one round of Stage 2: its cost, and the systems left after it."""

    stage: int
    round: int
    survivors: int
    replications: int
    seconds: float


@dataclass(frozen=True)
class Run:
    """What happened."""

    standings: Standings
    stages: tuple[Stage, ...]
    replications: int
    stop_reason: str | None
    usage: Usage
    wall_seconds: float
    # The systems that were set aside; what ended the run, if it failed; and what held it up.
    dropped: dict[int, SimulationError]
    failure: SimulationError | None
    stragglers: list[Straggler]


class Failed(Exception):
    """From a source, in place of an answer: these systems are to be set aside."""

    def __init__(self, causes: dict[int, SimulationError]) -> None:
        self.causes = causes


class Source(ABC):
    """Answers one request at a time. It calls `tick` while it waits, and that may raise."""

    usage: Usage

    @abstractmethod
    def simulate(self, request: Simulate, tick: Callable[[], None]) -> Tally: ...

    @abstractmethod
    def screen(self, request: Screen, tick: Callable[[], None]) -> list[Bools]: ...

    def interrupted(self) -> tuple[Ints, Ints, Tally] | None:
        """The systems, counts and tally of what was finished when `tick` raised."""
        return None

    def stragglers(self) -> list[Straggler]:
        return []

    def clock(self) -> float:
        return time.monotonic()


def drive(
    procedure: Procedure | Choice,
    goal: Goal,
    k: int,
    source: Source,
    stop: Stop,
    display: Display | None = None,
) -> Run:
    """After a drop the procedure starts again, as if those systems had never been listed."""
    standings, places = Standings(k), None
    dropped: dict[int, SimulationError] = {}
    while True:
        driver = _Driver(standings, source, goal, stop, display, places)
        try:
            reason = driver.run(procedure, goal) if standings.k > 1 or goal.limits else None
            break
        except Failed as failed:
            dropped |= failed.causes
            if len(dropped) == k:
                reason, driver.failure = "error", _all_failed(dropped)
                break
        places = np.delete(np.arange(k), list(dropped))
        standings = standings.afresh(len(places))
        goal = replace(goal, top=min(goal.top, len(places)))
    return Run(
        standings if places is None else standings.spread_over(places, k),
        tuple(driver.stages),
        driver.replications,
        reason,
        source.usage,
        max(source.clock() - source.usage.began, 1e-9),
        dict(sorted(dropped.items())),
        driver.failure,
        source.stragglers() if reason else [],
    )


def _all_failed(causes: dict[int, SimulationError]) -> SimulationError:
    first = causes[min(causes)]
    return SimulationError(f"every system failed, first {first}", first.index, first.replication)


@dataclass
class _Driver:
    standings: Standings
    _source: Source
    _goal: Goal
    _stop: Stop
    _display: Display | None
    # The systems' places in the problem, if some were dropped.
    _places: Ints | None

    def __post_init__(self) -> None:
        self.replications = self._recorded = 0
        self.stages: list[Stage] = []
        self._recorded_until = self._source.usage.began
        self._announced = 0.0
        self.failure: SimulationError | None = None

    def run(self, procedure: Procedure | Choice, goal: Goal) -> str | None:
        """Return why it stopped early, if it did."""
        steps = procedure.steps(self.standings, goal)
        position = reason = None
        try:
            request = next(steps)
            while True:
                position = self.standings.stage, self.standings.round
                self._tick()
                answer: Any
                if isinstance(request, Simulate):
                    answer = self._simulate(request, goal)
                else:
                    answer = self._source.screen(request, self._tick)
                del request  # With a million systems, two requests at once are much memory.
                request = steps.send(answer)
                del answer
                self._record(*position)
        except StopIteration:
            pass
        except Stopped as stopped:
            reason = str(stopped)
        except SimulationError as error:
            reason, self.failure = "error", error
        finally:
            if self._display:
                self._display.clear()
        if position is not None:
            self._record(*position)
        return reason

    def _simulate(self, request: Simulate, goal: Goal) -> Tally:
        asked = request if goal.budget is None else request.within(goal.budget - self.replications)
        if asked is request:
            self._check_size(request, goal)
        try:
            placed = asked if self._places is None else asked.renumbered(self._places)
            tally = self._source.simulate(placed, self._tick)
        except (Stopped, SimulationError):
            if finished := self._source.interrupted():
                systems, counts, tally = finished
                systems = systems if self._places is None else self._places.searchsorted(systems)
                self._keep(systems, counts, tally, request.timed)
            raise
        if asked is not request:
            self._keep(asked.systems, asked.count, tally, request.timed)
            raise Stopped("budget")
        self._accept(request.systems, request.count, tally, request.timed)
        return tally

    def _accept(self, systems: Ints, counts: Ints, tally: Tally, timed: bool) -> None:
        self.replications += int(counts.sum())
        columns = 1 + max((limit.column for limit in self._goal.limits), default=0)
        refuse_overflow(systems if self._places is None else self._places[systems], tally, columns)
        if self._goal.minimize and not timed:
            tally.negate()  # Procedures maximize.

    def _keep(self, systems: Ints, counts: Ints, tally: Tally, timed: bool) -> None:
        """Add a part of an answer, which the procedure will not see, to the standings."""
        self._accept(systems, counts, tally, timed)
        if not timed:
            self.standings.add(systems, counts, tally)

    def _check_size(self, request: Simulate, goal: Goal) -> None:
        usage, stage = self._source.usage, self.standings.stage
        total = float(np.sum(request.count, dtype=float))
        workers = usage.workers
        pace = usage.simulation_seconds / max(usage.replications, 1)
        seconds = total * pace / workers
        estimate = f"Stage {stage} needs {total:.3g} replications"
        if pace:
            estimate += f", about {duration(seconds)} on {counted(workers, 'worker')}"
        if request.is_past_limit():
            raise InputError(
                f"delta = {goal.delta:g} is too small for these outputs: {estimate}, which is past "
                f"the limit of {checks.MAX_REPLICATIONS:.3g} for one system"
            )
        if seconds > max(_LONG_SECONDS, 10 * self._announced):
            self._announced = seconds
            if self._display:
                self._display.clear()
            advice = "Doubling delta would cut that to about a quarter"
            warnings.warn(f"{estimate}. {advice}." if stage == 3 else f"{estimate}.", stacklevel=2)

    def _record(self, stage: int, round: int) -> None:
        now = self._source.clock()
        seconds, self._recorded_until = now - self._recorded_until, now
        replications, self._recorded = self.replications - self._recorded, self.replications
        if self.stages and (self.stages[-1].stage, self.stages[-1].round) == (stage, round):
            earlier = self.stages.pop()
            replications, seconds = replications + earlier.replications, seconds + earlier.seconds
        self.stages.append(Stage(stage, round, len(self.standings.alive), replications, seconds))

    def _tick(self) -> None:
        self._stop.check()
        if self._display:
            standings, usage = self.standings, self._source.usage
            position = standings.stage, standings.round, len(standings.alive)
            seconds = self._source.clock() - usage.began
            self._display.show(Progress(*position, usage.replications, seconds))
