"""Runs a procedure to its end, or until it is stopped."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsp import checks
from gsp.arrays import Floats, Ints
from gsp.errors import InputError
from gsp.procedures.base import Goal, Procedure
from gsp.procedures.requests import Simulate
from gsp.procedures.standings import Standings
from gsp.runtime.progress import Display, Progress
from gsp.runtime.scheduler import Scheduler
from gsp.runtime.stopping import Stop, Stopped
from gsp.runtime.work import Work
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


class Driver:
    def __init__(
        self,
        standings: Standings,
        scheduler: Scheduler,
        minimize: bool,
        stop: Stop,
        display: Display | None,
    ) -> None:
        self.standings, self.scheduler = standings, scheduler
        self.replications = 0
        self.stages: list[Stage] = []
        self.stop_reason: str | None = None
        # Each system's skewness after Stage 1; NaN where the outputs were constant.
        self.first_skewness: Floats | None = None
        self.first_size = 0
        self._minimize, self._stop, self._display = minimize, stop, display
        self._recorded_until = scheduler.usage.began
        self._recorded = 0
        self._announced = 0.0

    def run(self, procedure: Procedure, goal: Goal) -> None:
        if self.standings.k == 1:
            return
        steps = procedure.steps(self.standings, goal)
        position = None
        try:
            request = next(steps)
            while True:
                position = self.standings.stage, self.standings.round
                self._tick()
                answer: Any
                if isinstance(request, Simulate):
                    answer = self._simulate(request, goal)
                else:
                    answer = self.scheduler.screen(request, self._tick)
                del request  # With a million systems, two requests at once are much memory.
                request = steps.send(answer)
                del answer
                self._record(*position)
        except StopIteration:
            pass
        except Stopped as stopped:
            self.stop_reason = str(stopped)
            self._keep_finished(self.scheduler.current)
        finally:
            if self._display:
                self._display.clear()
        if position is not None:
            self._record(*position)

    def _simulate(self, request: Simulate, goal: Goal) -> Floats:
        if goal.budget is not None:
            affordable = request.within(goal.budget - self.replications)
            if affordable is not request:
                self._keep_finished(self.scheduler.simulate(affordable, self._tick))
                raise Stopped("budget")
        self._check_size(request, goal)
        work = self.scheduler.simulate(request, self._tick)
        self.replications += int(work.count.sum())
        if request.timed:
            return work.moments
        moments = self._oriented(work.systems, work.moments)
        if self.first_skewness is None:
            self.first_size = int(work.count[0])
            with np.errstate(all="ignore"):
                self.first_skewness = self.first_size**0.5 * moments[:, 2] / moments[:, 1] ** 1.5
            self.first_skewness[(moments[:, 1] > 0) & ~np.isfinite(self.first_skewness)] = 0
        return moments

    def _check_size(self, request: Simulate, goal: Goal) -> None:
        usage, stage = self.scheduler.usage, self.standings.stage
        total = float(np.sum(request.count, dtype=float))
        workers = self.scheduler.backend.workers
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

    def _oriented(self, systems: Ints, moments: Floats) -> Floats:
        """Procedures maximize."""
        refuse_overflow(systems, moments)
        return moments * (-1, 1, -1) if self._minimize else moments

    def _keep_finished(self, work: Work | None) -> None:
        if work is not None:
            rows = work.finished_rows()
            systems, counts = work.systems[rows], work.count[rows]
            self.replications += int(counts.sum())
            if not work.timed:
                self.standings.add(systems, counts, self._oriented(systems, work.moments[rows]))

    def _record(self, stage: int, round: int) -> None:
        now = self.scheduler.backend.clock()
        seconds, self._recorded_until = now - self._recorded_until, now
        replications, self._recorded = self.replications - self._recorded, self.replications
        if self.stages and (self.stages[-1].stage, self.stages[-1].round) == (stage, round):
            earlier = self.stages.pop()
            replications, seconds = replications + earlier.replications, seconds + earlier.seconds
        self.stages.append(Stage(stage, round, len(self.standings.alive), replications, seconds))

    def _tick(self) -> None:
        self._stop.check()
        if self._display:
            standings, usage = self.standings, self.scheduler.usage
            seconds = self.scheduler.backend.clock() - usage.began
            self._display.show(
                Progress(
                    standings.stage,
                    standings.round,
                    len(standings.alive),
                    usage.replications,
                    seconds,
                )
            )
