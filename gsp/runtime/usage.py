"""How the workers spent their time."""

import numpy as np

from gsp.arrays import Floats
from gsp.runtime.tasks import Done

_BINS = 128


class Usage:
    def __init__(self, began: float, workers: int) -> None:
        self.began, self.workers = began, workers
        self.replications = 0
        self.simulation_seconds = self.screening_seconds = 0.0
        self.uses_globals = False
        self.lost_workers: set[int] = set()
        # Seconds of simulation and of screening, in bins that double in width as the run goes on.
        self._busy = [[0.0] * _BINS, [0.0] * _BINS]
        self._width = 1e-3

    def add_simulation(self, done: Done, now: float, replications: int) -> None:
        self.replications += replications
        self.simulation_seconds += done.seconds
        self.uses_globals |= done.uses_globals
        self._spread(0, done.seconds, now - self.began)

    def add_screening(self, done: Done, now: float) -> None:
        self.screening_seconds += done.seconds
        self._spread(1, done.seconds, now - self.began)

    def activity(self, wall: float) -> Floats:
        """Rows of an interval's end, and the shares of workers simulating and screening in it."""
        self._cover(wall)
        starts = np.arange(0, wall, self._width)[:_BINS]
        ends = np.minimum(starts + self._width, wall)
        shares = np.array(self._busy)[:, : len(ends)] / ((ends - starts) * self.workers)
        return np.column_stack([ends, *np.minimum(shares, 1)])

    def _spread(self, kind: int, seconds: float, end: float) -> None:
        self._cover(end)
        bins, width, start = self._busy[kind], self._width, max(end - seconds, 0)
        for i in range(int(start / width), int(end / width) + 1):
            bins[i] += min(end, (i + 1) * width) - max(start, i * width)

    def _cover(self, time: float) -> None:
        while time / self._width >= _BINS:
            self._width *= 2
            for bins in self._busy:
                pairs = [a + b for a, b in zip(bins[::2], bins[1::2], strict=True)]
                bins[:] = pairs + [0.0] * len(pairs)
