"""Running a procedure with no runtime, on real simulations or on drawn statistics."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.errors import InputError
from gsp.procedures._moments import merge, summarize
from gsp.procedures.base import Goal, Procedure
from gsp.procedures.requests import Simulate
from gsp.procedures.standings import Standings
from gsp.runtime.split import halves
from gsp.runtime.work import MAX_TASK_REPLICATIONS
from gsp.screening import survivors
from gsp.simulation.sampler import Sampler, refuse_overflow

# From rows (system, start, count) to their moments.
Source = Callable[[Ints], Floats]


def play(procedure: Procedure, goal: Goal, k: int, source: Source) -> Standings:
    """Run to the end or to the budget. Stage 0 finds all systems equally fast."""
    standings = Standings(k)
    steps = procedure.steps(standings, goal)

    def simulate(request: Simulate) -> Floats:
        if request.is_past_limit():
            raise InputError(f"delta = {goal.delta:g} is too small: no run could finish")
        return source(np.column_stack([request.systems, request.start, request.count]))

    with contextlib.suppress(StopIteration):
        request = next(steps) if k > 1 else None
        while request is not None:
            if not isinstance(request, Simulate):
                request = steps.send([survivors(**vars(group)) for group in request.groups])
            elif request.timed:
                request = steps.send(np.ones((k, 3)))
            elif (
                goal.budget
                and (part := request.within(goal.budget - standings.size.sum())) is not request
            ):
                standings.add(part.systems, part.count, simulate(part))
                break
            else:
                request = steps.send(simulate(request))
    return standings


def simulated(sampler: Sampler, minimize: bool) -> Source:
    """The very moments that `select` would get."""

    def moments(batches: Ints) -> Floats:
        if batches[:, 2].sum() <= MAX_TASK_REPLICATIONS:
            values = sampler.observe(batches, math.inf) if len(batches) else np.zeros(0)
            return summarize(-values if minimize else values, batches[:, 2])
        if len(batches) > 1:
            return np.concatenate([moments(part) for part in np.array_split(batches, 2)])
        system, start, count = batches[0].tolist()
        left, right = halves((start, count))
        first, second = moments(np.array([[system, *left], [system, *right]]))
        return merge(left[1], first, right[1], second)[None]

    def checked(batches: Ints) -> Floats:
        found = moments(batches)
        refuse_overflow(batches[:, 0], found)
        return found

    return checked


def drawn(means: Floats, sds: Floats, rng: np.random.Generator) -> Source:
    """Moments with the distribution of normal batches, at a cost that does not grow with them."""

    def moments(batches: Ints) -> Floats:
        systems, count = batches[:, 0], batches[:, 2]
        mean = rng.normal(means[systems], sds[systems] / np.sqrt(count))
        squares = 2 * rng.standard_gamma((count - 1) / 2) * sds[systems] ** 2
        return np.column_stack([mean, squares, np.zeros(len(count))])

    return moments
