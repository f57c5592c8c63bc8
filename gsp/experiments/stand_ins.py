"""Normal stand-ins for systems, to model a run without simulating it."""

from collections.abc import Callable

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.moments.tally import DREW, NUMERIC, TRAITS, Tally
from gsp.procedures.requests import Screen, Simulate
from gsp.runtime.driver import Source
from gsp.runtime.usage import Usage
from gsp.screening import survivors


class StandIns(Source):
    """Draws each batch's moments, at a cost that does not grow with the batch."""

    def __init__(self, means: Floats, sds: Floats, rng: np.random.Generator) -> None:
        self._means, self._sds, self._rng = means, sds, rng
        self.usage = Usage(self.clock(), 1)

    def simulate(self, request: Simulate, tick: Callable[[], None]) -> Tally:
        self.usage.replications += int(request.count.sum())
        if request.raw:
            return self._draw_each(request.systems, request.count)
        if not request.timed:
            return self.draw(request.systems, request.count)
        equally_fast = Tally.zeros(len(request.systems))
        equally_fast.mean[:] = 1
        return equally_fast

    def screen(self, request: Screen, tick: Callable[[], None]) -> list[Bools]:
        return [survivors(**vars(group)) for group in request.groups]

    def draw(self, systems: Ints, count: Ints) -> Tally:
        tally, sds = Tally.zeros(len(systems)), self._sds[systems]
        tally.mean[:] = self._rng.normal(self._means[systems], sds / np.sqrt(count))
        tally.squares[:] = 2 * self._rng.standard_gamma((count - 1) / 2) * sds**2
        tally.moments[:, 0, TRAITS] = DREW | NUMERIC
        return tally

    def _draw_each(self, systems: Ints, count: Ints) -> Tally:
        each = np.repeat(systems, count)
        values = self._rng.normal(self._means[each], self._sds[each])
        traits = np.full(len(systems), DREW | NUMERIC, np.uint8)
        return Tally.of(values[:, None], count, traits, raw=True)
