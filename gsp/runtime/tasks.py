"""What passes between the master and the workers, and what carries it."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.procedures._moments import summarize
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
    # The moments of the first rows, or the mask of the group's survivors.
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
        moments = _time_each(task.content, sampler, began + task.patience)
    else:
        values = sampler.observe(task.content, began + task.patience)
        counts = task.content[:, 2]
        moments = summarize(values, counts[np.cumsum(counts) <= len(values)])
    return Done(task.id, moments, time.monotonic() - began, sampler.ignores_rng)


def screen(task_id: int, group: Group) -> Done:
    began = time.monotonic()
    mask = survivors(**vars(group))
    return Done(task_id, mask, time.monotonic() - began)


def _time_each(batches: Ints, sampler: Sampler, deadline: float) -> Floats:
    moments = np.zeros((len(batches), 3))
    for row in range(len(batches)):
        began = time.monotonic()
        sampler.observe(batches[row : row + 1], math.inf)
        ended = time.monotonic()
        moments[row, 0] = (ended - began) / batches[row, 2]
        if ended > deadline:
            return moments[: row + 1]
    return moments
