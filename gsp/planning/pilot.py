"""A short run on common random numbers, to see what the outputs are like."""

import time
from dataclasses import dataclass

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.evidence.estimates import linearized
from gsp.evidence.question import Question
from gsp.evidence.samples import Samples
from gsp.moments.tally import MEAN, SQUARES, Tally
from gsp.planning.sufficiency import is_sufficient
from gsp.procedures.requests import Simulate
from gsp.runtime.scheduler import Scheduler
from gsp.runtime.stopping import Stop
from gsp.simulation.sampler import refuse_overflow

# This many designs are always covered, however slow they are; and this many at the most.
_FEW, _MOST = 64, 30_000
_CONTENDERS = 100
# For the survey and for the contenders, each; and for one system.
_MAX_REPLICATIONS, _MAX_SIZE = 600_000, 16_384
# Given the time, a survey takes at least this many of each system. With fewer than the second
# number, resampling a contender's observations would make its outputs look lumpy.
_ENOUGH_TO_RANK, ENOUGH_TO_RESAMPLE = 24, 192


@dataclass(frozen=True)
class Pilot:
    """Its systems are numbered as they were surveyed. Larger objectives are better."""

    order: Ints
    tally: Tally
    size: Ints
    is_numeric: list[bool]
    # The most promising, and a row of the objective's observations for each.
    contenders: Ints
    observations: Floats
    replications: int
    # Seconds for a replication that shares no draws.
    pace: float


def run_pilot(
    scheduler: Scheduler,
    order: Ints,
    question: Question,
    draw_cost: int,
    seconds: float,
    stop: Stop,
    pace: float = 0.0,
) -> Pilot:
    """Survey the first systems in this order, and then look closer at the best of them.

    `pace` stands in while every answer comes from a store.
    """
    sampler = _Sampler(scheduler, order, question, draw_cost, stop, max(pace, 1e-9))
    ends = time.perf_counter() + seconds * np.array([0.2, 0.5, 1.0])
    k = len(order)
    survey, covered = Samples(k), k if k <= _FEW else _FEW // 4
    columns = [sampler.sample(survey, np.arange(covered), 0, 3)]
    while (more := min(min(k, _MOST) - covered, covered, sampler.room(ends[0]) // 3)) > 0:
        columns.append(sampler.sample(survey, np.arange(covered, covered + more), 0, 3))
        covered += more
    systems = np.arange(covered)
    if covered <= _CONTENDERS:
        observations = sampler.deepen(survey, systems, np.vstack(columns), 0, ends[2])
    else:
        first = np.vstack(columns)
        start = sampler.deepen(survey, systems, first, 0, ends[1], _ENOUGH_TO_RANK).shape[1]
        # On fresh replications, since those that chose them flatter them.
        systems, closer = (
            np.sort(largest(_promise(survey, question)[:covered], _CONTENDERS)),
            Samples(k),
        )
        first = sampler.sample(closer, systems, start, 3)
        observations = sampler.deepen(closer, systems, first, start, ends[2])
        survey.tally[systems], survey.size[systems] = closer.tally[systems], closer.size[systems]
    is_numeric = [column in survey.numeric for column in range(survey.tally.moments.shape[1])]
    tally, size = survey.tally[:covered], survey.size[:covered]
    used = max(scheduler.usage.replications, int(size.sum()))
    values = observations[..., 0]
    if question.per is not None:
        values = _linearize(tally, systems, observations, question.per)
        is_numeric[0] = True
    return Pilot(order, tally, size, is_numeric, systems, values, used, sampler.pace)


def _linearize(tally: Tally, contenders: Ints, observations: Floats, per: int) -> Floats:
    """Make the objective one whose mean is the ratio, and whose noise is that of its estimate."""
    ratio, residuals, _ = linearized(observations[..., 0], observations[..., per])
    objective, denominators = tally.moments[:, 0], tally.output(per).mean
    denominators = np.where(denominators > 0, denominators, np.inf)
    objective[:, MEAN] /= denominators
    objective[:, SQUARES] /= denominators**2
    objective[contenders, SQUARES] = np.sum(residuals**2, axis=1)
    return np.asarray(ratio[:, None] + residuals)


def _promise(survey: Samples, question: Question) -> Floats:
    if question.per is None:
        return survey.tally.mean
    denominators = survey.tally.output(question.per).mean
    return np.where(denominators > 0, survey.tally.mean / np.maximum(denominators, 1e-300), -np.inf)


@dataclass
class _Sampler:
    scheduler: Scheduler
    order: Ints
    question: Question
    draw_cost: int
    stop: Stop
    # From the latest request, because a first call may compile or load something.
    pace: float = 0.0

    def room(self, deadline: float) -> int:
        """The replications that fit before then."""
        seconds = (deadline - time.perf_counter()) * self.scheduler.backend.workers
        return int(max(seconds, 0) / self.pace * (1 + self.draw_cost))

    def deepen(
        self,
        samples: Samples,
        systems: Ints,
        observations: Floats,
        start: int,
        deadline: float,
        least: int = ENOUGH_TO_RESAMPLE,
    ) -> Floats:
        """Double the samples until more would not change the advice, or there is no room."""
        most = min(_MAX_SIZE, _MAX_REPLICATIONS // len(systems))
        while True:
            size = observations.shape[1]
            count = min(size, most - size, self.room(deadline) // len(systems))
            if count <= size // 8 or (size >= least and is_sufficient(observations, self.question)):
                return observations
            more = self.sample(samples, systems, start + size, count)
            observations = np.hstack([observations, more])

    def sample(self, samples: Samples, systems: Ints, start: int, count: int) -> Floats:
        ranks, ones = np.argsort(self.order[systems]), np.ones(len(systems), np.int64)
        request = Simulate(self.order[systems][ranks], start * ones, count * ones, raw=True)
        usage = self.scheduler.usage
        seconds, replications = usage.simulation_seconds, usage.replications
        tally = self.scheduler.simulate(request, self.stop.check)
        refuse_overflow(request.systems, tally)
        work = count * (len(systems) + self.draw_cost) / (1 + self.draw_cost)
        if new := min((usage.replications - replications) / (count * len(systems)), 1):
            self.pace = max(usage.simulation_seconds - seconds, 1e-9) / (new * work)
        tally = tally[np.argsort(ranks)]
        if self.question.minimize:
            tally.negate()
        samples.add(systems, count * ones, tally)
        assert tally.raw
        return tally.raw.values[:, : self.question.columns].reshape(len(systems), count, -1)
