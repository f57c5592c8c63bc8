"""What is known about each system so far."""

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.moments._sums import accumulate
from gsp.moments.tally import Tally
from gsp.procedures.requests import Forecast, Simulate, Steps

NOT_ELIMINATED = -1


class Standings:
    """A few columns over all systems. The runtime reads them for progress and for the result."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.size: Ints = np.zeros(k, np.int64)
        self.tally = Tally.zeros(k)
        self.mean = self.tally.mean
        # The size of the first batches, and each system's skewness in them; NaN if constant.
        self.first_size = 0
        self.first_skewness: Floats | None = None
        self.alive: Ints = np.arange(k)
        self.eliminated_in = np.full(k, NOT_ELIMINATED, np.int32)
        self.stage, self.round = 1, 0
        # Relative time a replication, if Stage 0 measured it.
        self.cost: Floats | None = None
        # Set by a procedure that can vouch for a system before it ends.
        self.certified: tuple[int, float] | None = None

    def variance(self, systems: Ints) -> Floats:
        return np.asarray(self.tally.squares[systems] / (self.size[systems] - 1))

    def sample(
        self, systems: Ints, count: Ints | int, ahead: Forecast | None = None
    ) -> Steps[None]:
        """Take `count` more replications of each system."""
        counts = np.broadcast_to(count, systems.shape)
        tally = yield Simulate(systems, self.size[systems], counts, ahead, self._cost(systems))
        self.add(systems, counts, tally)
        if self.first_skewness is None:
            self.first_size = int(counts[0])
            with np.errstate(all="ignore"):
                self.first_skewness = self.first_size**0.5 * tally.cubes / tally.squares**1.5
            self.first_skewness[(tally.squares > 0) & ~np.isfinite(self.first_skewness)] = 0

    def forecast(self, systems: Ints, start: Ints, count: Ints) -> Simulate:
        return Simulate(systems, start, count, None, self._cost(systems), self.mean[systems])

    def add(self, systems: Ints, counts: Ints, tally: Tally) -> None:
        accumulate(self.tally.moments, self.size, systems, counts, tally.moments)

    def keep(self, mask: Bools) -> None:
        """Eliminate the living systems where `mask` is false."""
        self.eliminated_in[self.alive[~mask]] = self.round
        self.alive = self.alive[mask]

    def leader(self) -> int | None:
        """The certified system, or else the survivor with the best mean."""
        if self.certified:
            return self.certified[0]
        seen = self.alive[self.size[self.alive] > 0] if len(self.alive) > 1 else self.alive
        return int(seen[np.argmax(self.mean[seen])]) if len(seen) else None

    def _cost(self, systems: Ints) -> Floats | None:
        return None if self.cost is None else self.cost[systems]
