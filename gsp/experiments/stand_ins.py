"""Normal stand-ins for systems, to model a run without simulating it."""

from collections.abc import Callable

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.moments.tally import DREW, FIELDS, MEAN, NUMERIC, SQUARES, TRAITS, Tally
from gsp.procedures.requests import Screen, Simulate
from gsp.runtime.driver import Source
from gsp.runtime.usage import Usage
from gsp.screening import survivors


class StandIns(Source):
    """Draws each batch's moments, at a cost that does not grow with the batch."""

    def __init__(
        self, means: Floats, sds: Floats, rng: np.random.Generator, names: tuple[str, ...] = ()
    ) -> None:
        """Named outputs have a column each, and are independent of each other."""
        self._means, self._sds = means.reshape(len(means), -1), sds.reshape(len(sds), -1)
        self._rng, self._names = rng, names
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
        sds, size = self._sds[systems], count[:, None]
        moments = np.zeros((*sds.shape, FIELDS))
        moments[..., MEAN] = self._rng.normal(self._means[systems], sds / np.sqrt(size))
        moments[..., SQUARES] = 2 * self._rng.standard_gamma((size - 1) / 2, sds.shape) * sds**2
        moments[..., TRAITS] = DREW | NUMERIC
        return Tally(moments, None, self._names)

    def _draw_each(self, systems: Ints, count: Ints) -> Tally:
        each = np.repeat(systems, count)
        values = self._rng.normal(self._means[each], self._sds[each])
        traits = np.full((len(systems), values.shape[1]), DREW | NUMERIC, np.uint8)
        return Tally.of(values, count, traits, True, self._names)
