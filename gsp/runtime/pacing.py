"""How long tasks should be. Short ones keep the master busy, and long ones leave workers idle."""

import math

from gsp.runtime.tasks import Backend
from gsp.runtime.work import Work

# What one task costs the master.
_TASK_SECONDS = 1.3e-4
# From this many workers, it takes a noticeable time to give each a task.
_MANY_WORKERS = 256
_MAX_WAVE_SECONDS = 5.0
_LONG_REPLICATION = 0.25


class Pacing:
    """Tasks shrink towards the end of a request, so that workers finish it together.

    That takes several tasks for each worker. Where the master has no time for so many, the rest of
    the request goes out as one wave, in tasks that all end at one deadline.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend, workers = backend, backend.workers
        # Seconds a replication, lately.
        self.pace: float | None = None
        # With more workers, longer tasks keep the master's load down.
        self.longest = min(max(0.1, math.sqrt(1e-3 * workers)), 2.0)
        if backend.synchronous:
            self.longest = backend.job_seconds
        # A task for another process costs both sides over half a millisecond in all.
        self._shortest = min(max(0.01 if backend.copies else 0.002, 1e-3 * workers), 0.05)
        self._shortest = max(self._shortest, backend.shortest_task)
        # The time that the master takes to give every worker a task.
        self._ramp = _TASK_SECONDS * workers
        self._wave = min(4 * self._ramp, _MAX_WAVE_SECONDS) if workers >= _MANY_WORKERS else 0
        self._deadline: float | None = None

    def learn(self, seconds: float, size: float) -> None:
        """A moving average on a logarithmic scale, since costs can differ by orders."""
        pace = max(seconds, 1e-7) / size
        weight = 1.0 if self._backend.synchronous else 0.3
        self.pace = pace if self.pace is None else self.pace * (pace / self.pace) ** weight

    def begin_request(self) -> None:
        self._deadline = None

    def depth(self) -> int:
        """Behind a long task, a queued one could wait while another worker is idle."""
        is_long = (self.pace or math.inf) > _LONG_REPLICATION or self._deadline is not None
        return 1 if is_long else self._backend.depth

    def slack(self) -> float:
        """How many times its intended length a piece of a batch may take."""
        return 1.5 if self._deadline is None else 1.0

    def task_seconds(self, work: Work, idle: int) -> float:
        workers, left = self._backend.workers, self._seconds_left(work)
        if workers == 1:
            return self.longest
        if self._backend.synchronous:  # Each job costs, so share out the rest in one.
            if idle == 1 and left < 1.2 * self.longest:
                return 1.2 * self.longest
            return min(left / idle, self.longest)
        if self.pace and self._deadline is None and left / workers < self._wave:
            is_for_all = _unlimited_wave(left) > self._ramp
            seconds = left / workers + self._ramp / 2 if is_for_all else _unlimited_wave(left)
            self._deadline = self._backend.clock() + seconds
        if self._deadline is not None:
            return max(self._deadline - self._backend.clock(), _unlimited_wave(left))
        return min(max(left / (3 * workers), self._shortest), self.longest)

    def seconds_ahead(self, work: Work) -> float:
        """Work that may not be wanted must not hold a worker for long."""
        wave = _unlimited_wave(self._seconds_left(work))
        return max(2 * self._shortest, min(wave, self._ramp / 3))

    def _seconds_left(self, work: Work) -> float:
        return max(work.waiting, 0) * (self.pace or 0)  # Rounding can leave `waiting` below zero.


def _unlimited_wave(seconds: float) -> float:
    """How long a wave takes over this much work, if the master never runs out of idle workers."""
    return math.sqrt(2 * _TASK_SECONDS * seconds)
