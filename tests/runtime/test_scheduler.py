"""The runtime in memory, on workers that finish in a random order and at random speeds."""

import heapq
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gsp
from gsp.moments.tally import Tally
from gsp.procedures.base import Goal
from gsp.procedures.requests import Simulate
from gsp.rng.streams import Streams
from gsp.runtime.driver import Source, drive
from gsp.runtime.scheduler import Scheduler
from gsp.runtime.stopping import Stop
from gsp.runtime.tasks import Backend, Done, Task, perform, screen
from gsp.runtime.usage import Usage
from gsp.runtime.work import places_of

GOAL = Goal(delta=0.3, alpha=0.05)


class Erratic(Backend):
    name = "erratic"

    def __init__(self, problem, workers, pace, seed):
        self.workers, self.pace, self.rng = workers, pace, np.random.default_rng(seed)
        self.sampler, self.tasks, self.most_at_once = problem.simulator.sampler(Streams(1)), [], 0

    def submit(self, worker, task):
        self.tasks.append(task)
        self.most_at_once = max(self.most_at_once, len(self.tasks))

    def collect(self, timeout):
        task = self.tasks.pop(self.rng.integers(len(self.tasks)))
        done = perform(task._replace(patience=self.rng.choice([0, 9e9])), self.sampler)
        if not isinstance(task.content, np.ndarray):
            return [done]
        return [done._replace(seconds=self.charge(task.content[: len(done.answer)]))]

    def charge(self, batches):
        """The seconds that these finished batches took."""
        return batches[:, 2].sum() * self.pace * self.rng.lognormal()

    def close(self):
        pass


class Uncut(Source):
    """Answers each request in one piece."""

    def __init__(self, problem):
        self.sampler, self.usage = problem.simulator.sampler(Streams(1)), Usage(self.clock(), 1)

    def simulate(self, request, tick):
        batches = np.column_stack([request.systems, request.start, request.count])
        return perform(Task(0, batches, raw=request.raw), self.sampler).answer

    def screen(self, request, tick):
        return [screen(0, group).answer for group in request.groups]


def driven(problem, procedure, backend):
    scheduler = Scheduler(backend, problem.simulator)
    return drive(procedure, GOAL, len(problem.systems), scheduler, Stop())


@settings(max_examples=40)
@given(
    procedure=st.sampled_from(
        [gsp.GSP(n1=10, beta=20, r_bar=3, groups=3), gsp.NSGS(n1=9), gsp.NHH(beta=30), gsp.Race()]
    ),
    k=st.sampled_from([2, 7, 600]),
    workers=st.integers(1, 40) | st.just(300),
    pace=st.sampled_from([1e-7, 1e-5, 3e-4]),
    seed=st.integers(0, 1000),
)
def test_scheduling_changes_no_bit(procedure, k, workers, pace, seed):
    problem = gsp.problems.Normal(np.linspace(0, k / 20, k), 1 + np.arange(k) % 2)
    found = driven(problem, procedure, Erratic(problem, workers, pace, seed))
    expected = drive(procedure, GOAL, k, Uncut(problem), Stop()).standings
    assert np.array_equal(found.standings.samples.tally.moments, expected.samples.tally.moments)
    for name in ("size", "eliminated_in", "alive"):
        assert np.array_equal(getattr(found.standings, name), getattr(expected, name))
    assert found.replications == expected.size.sum() == sum(s.replications for s in found.stages)


def ask_at_random(scheduler, problem, rng, raw):
    """Requests and their answers. A forecast may be right, wrong, late, or of what is under way."""
    k = len(problem.systems)
    lengths = rng.choice([1, 3, 20, 130], (k, 15))
    starts, look = np.cumsum(lengths, axis=1) - lengths, np.zeros(k, np.int64)

    def batches(most_ahead):
        systems = np.flatnonzero(rng.random(k) < 0.6)
        place = systems, look[systems] + rng.integers(most_ahead + 1, size=len(systems))
        return Simulate(systems, starts[place], lengths[place], raw=raw)

    def forecast(length):
        then = partial(forecast, length - 1) if length else None
        return replace(batches(2), ahead=then)

    for _ in range(12):
        request = replace(batches(0), ahead=partial(forecast, 2))
        if len(request.systems):
            yield request, scheduler.simulate(request, lambda: None)
            look[request.systems] += 1


@settings(max_examples=50)
@given(
    workers=st.integers(2, 12),
    pace=st.sampled_from([1e-6, 1e-4, 3e-3]),
    raw=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_no_forecast_changes_an_answer(workers, pace, raw, seed):
    problem = gsp.problems.Normal(np.arange(6), 1)
    scheduler = Scheduler(Erratic(problem, workers, pace, seed), problem.simulator)
    for request, found in ask_at_random(scheduler, problem, np.random.default_rng(seed), raw):
        expected = Uncut(problem).simulate(request, None)
        assert np.array_equal(found.moments, expected.moments)
        assert not raw or np.array_equal(found.raw.values, expected.raw.values)


class Uneven(Erratic):
    """Every third system takes a minute, and the others no time. It counts what it runs."""

    def __init__(self, problem, workers, seed):
        super().__init__(problem, workers, 60.0, seed)
        self.runs = Counter()

    def charge(self, batches):
        places = places_of(batches)
        self.runs.update(map(tuple, places.tolist()))
        return np.where(places[:, 0] % 3, 1e-6, self.pace).sum()


@settings(max_examples=20)
@given(workers=st.integers(2, 12), raw=st.booleans(), seed=st.integers(0, 1000))
def test_no_forecast_runs_a_replication_twice(workers, raw, seed):
    problem = gsp.problems.Normal(np.arange(6), 1)
    backend = Uneven(problem, workers, seed)
    scheduler = Scheduler(backend, problem.simulator)
    for _ in ask_at_random(scheduler, problem, np.random.default_rng(seed), raw):
        assert max(backend.runs.values()) == 1


@pytest.mark.parametrize("procedure", [gsp.Race(), gsp.Duel(), gsp.KN()])
def test_uneven_costs_run_no_replication_twice(procedure):
    problem = gsp.problems.Normal(np.linspace(0, 1, 12), 1)
    backend = Uneven(problem, 16, seed=1)
    used = driven(problem, procedure, backend).replications
    assert len(backend.runs) > used  # It did run ahead.
    assert max(backend.runs.values()) == 1


def test_a_few_slow_systems_fill_many_workers():
    problem = gsp.problems.Normal([0, 0.1, 0.2], 1)
    backend = Erratic(problem, 200, pace=10.0, seed=0)
    driven(problem, gsp.GSP(r_bar=2), backend)
    assert backend.most_at_once == 200


def test_a_long_stage_is_announced_with_an_estimate():
    problem = gsp.problems.Normal([0, 0], 5)
    with pytest.warns(
        UserWarning, match=r"Stage 3 needs .* replications, about .* days on 1 worker"
    ):
        driven(problem, gsp.NSGS(n1=5), Erratic(problem, 1, pace=50.0, seed=0))


class OnAVirtualClock(Backend):
    """A replication takes a millisecond, and a task's messages take the given times."""

    name, workers = "virtual", 1000

    def __init__(self, sending, receiving=0.0):
        self.sending, self.now, self.free_at, self.finishing = sending, 0.0, {}, []
        self.receiving = receiving

    def clock(self):
        return self.now

    def submit(self, worker, task):
        self.now += self.sending
        seconds = 1e-3 * task.content[:, 2].sum()
        self.free_at[worker] = max(self.free_at.get(worker, 0), self.now) + seconds
        done = Done(task.id, Tally.zeros(len(task.content)), seconds)
        heapq.heappush(self.finishing, (self.free_at[worker], task.id, done))

    def collect(self, timeout):
        end, _, done = heapq.heappop(self.finishing)
        self.now = max(self.now, end) + self.receiving
        return [done]

    def close(self):
        pass


@pytest.mark.parametrize("sending", [1e-5, 1e-4])
def test_a_wave_fits_the_time_that_the_master_takes_to_send_it(sending):
    cluster, k = OnAVirtualClock(sending), 100_000
    scheduler = Scheduler(cluster, gsp.problems.Normal([0], 1).simulator)
    for start in (0, 1):  # The first teaches it the times.
        began, ones = cluster.now, np.ones(k, np.int64)
        scheduler.simulate(Simulate(np.arange(k), start * ones, ones), lambda: None)
    assert cluster.now - began < 1e-3 * k / cluster.workers + 1.5 * sending * cluster.workers


def test_what_a_wave_leaves_does_not_swamp_the_master():
    cluster, k = OnAVirtualClock(sending=5e-5, receiving=5e-5), 100_000
    scheduler = Scheduler(cluster, gsp.problems.Normal([0], 1).simulator)
    scheduler.simulate(Simulate(np.arange(k), np.zeros(k, int), np.ones(k, int)), lambda: None)
    began = cluster.now
    scheduler.simulate(Simulate(np.arange(k), np.ones(k, int), np.full(k, 100)), lambda: None)
    assert cluster.now - began < 1.05 * 1e-3 * 100 * k / cluster.workers
