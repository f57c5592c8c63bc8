"""What passes between the master and the workers, and what carries it."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsp.arrays import Ints
from gsp.moments.tally import Tally
from gsp.procedures.requests import Group
from gsp.screening import survivors
from gsp.simulation.sampler import Sampler


@dataclass(frozen=True)
class Task:
    id: int
    # Rows (system, start, count) to simulate, or a group to screen.
    content: Ints | Group
    # After this many seconds, the worker may hand back the rows that it has not begun.
    patience: float = math.inf
    timed: bool = False


@dataclass(frozen=True)
class Done:
    id: int
    # The tally of the first rows, or the mask of the group's survivors.
    answer: Any
    seconds: float
    ignores_rng: bool = False


class Backend(ABC):
    """Carries tasks to numbered workers, each of which performs its own in order."""

    name: str
    workers: int
    # Whether the master has a core of its own.
    separate_master = False
    # Tasks at a worker. A second hides the time that messages take.
    depth = 2
    # Whether tasks leave and return only all together.
    synchronous = False

    @abstractmethod
    def submit(self, worker: int, task: Task) -> None:
        """Send a task, without waiting for the worker."""

    @abstractmethod
    def collect(self, timeout: float) -> list[Done]:
        """Wait up to `timeout` seconds for a task to finish. Raise what a worker raised."""

    @abstractmethod
    def close(self) -> None:
        """Release the workers promptly, abandoning their tasks."""

    def clock(self) -> float:
        return time.monotonic()


def perform(task: Task, sampler: Sampler) -> Done:
    """All that a worker does."""
    if isinstance(task.content, Group):
        return screen(task.id, task.content)
    began = time.monotonic()
    if task.timed:
        tally = _time_each(task.content, sampler, began + task.patience)
    else:
        values = sampler.observe(task.content, began + task.patience)
        counts = task.content[:, 2]
        tally = Tally.of(values[:, None], counts[np.cumsum(counts) <= len(values)])
    return Done(task.id, tally, time.monotonic() - began, sampler.ignores_rng)


def screen(task_id: int, group: Group) -> Done:
    began = time.monotonic()
    mask = survivors(**vars(group))
    return Done(task_id, mask, time.monotonic() - began)


def _time_each(batches: Ints, sampler: Sampler, deadline: float) -> Tally:
    tally = Tally.zeros(len(batches))
    for row in range(len(batches)):
        began = time.monotonic()
        sampler.observe(batches[row : row + 1], math.inf)
        ended = time.monotonic()
        tally.mean[row] = (ended - began) / batches[row, 2]
        if ended > deadline:
            return tally[: row + 1]
    return tally
