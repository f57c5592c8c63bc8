"""Simulators written in Python."""

import math
import random
import reprlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsp.arrays import Ints
from gsp.moments.tally import DREW, NUMERIC
from gsp.rng.streams import Streams
from gsp.simulation._loops import BadOutput, Cursor, as_number, call_python
from gsp.simulation.sampler import Observations, Sampler, Simulator
from gsp.systems.sequences import digest

# Replications that a worker may repeat to find out whether a simulator follows its seed.
_REPLAYS = 4


@dataclass(frozen=True)
class FunctionSimulator(Simulator):
    simulate: Callable[..., Any]
    systems: Sequence[Any]
    batch: bool

    def sampler(self, streams: Streams) -> Sampler:
        kind = BlockSampler if self.batch else FunctionSampler
        return kind(self.simulate, self.systems, streams)

    def identity(self) -> dict[str, Any]:
        return {"systems": digest(self.systems), "batch": self.batch}

    def code(self) -> object:
        return self.simulate

    def grain(self, replication: int) -> int:
        return 2 * block_of(replication)[1] if self.batch else 1


class FunctionSampler(Sampler):
    """Calls ``simulate(system, rng)``, and notices a simulator that uses a global generator."""

    def __init__(self, simulate: Callable[..., Any], systems: Sequence[Any], streams: Streams):
        super().__init__(systems, streams)
        self.simulate = simulate
        self.cursor = Cursor(streams.bit_generator())
        self._replays_left = _REPLAYS

    def observe(self, batches: Ints, deadline: float) -> Observations:
        watching = self._replays_left and not self.uses_globals
        before = _global_states() if watching else None
        with self.blaming_position():
            found = self.call(batches, deadline)
            if watching and _global_states() != before:
                self.uses_globals = not self._follows_its_seed(batches, found)
        return found

    def call(self, batches: Ints, deadline: float) -> Observations:
        streams = self.streams.stream_of(batches[:, 0])
        values, traits = call_python(
            self.simulate, self.systems, self.cursor, batches, streams, self.position, deadline
        )
        return Observations(values, traits)

    def _follows_its_seed(self, batches: Ints, found: Observations) -> bool:
        """Seeding a global generator from `rng` is sound, and only a replay can tell."""
        if not found.traits[-1] & DREW:
            return False
        self._replays_left -= 1
        first = np.array([[batches[0, 0], batches[0, 1], 1]])
        return bool(self.call(first, math.inf).values[0] == found.values[0])


class BlockSampler(FunctionSampler):
    """Calls ``simulate(system, rng, n)`` on fixed blocks, whatever batches are asked for."""

    def call(self, batches: Ints, deadline: float) -> Observations:
        parts, traits = [], []
        streams = self.streams.stream_of(batches[:, 0]).tolist()
        for (index, start, count), stream in zip(batches.tolist(), streams, strict=True):
            at, end = start, start + count
            traits.append(0)
            while at < end:
                first, length = block_of(at)
                self.position[:] = index, first
                self.cursor.move(stream, first)
                block = self._block(index, first, length)
                parts.append(block[at - first : end - first])
                traits[-1] |= DREW * self.cursor.has_drawn() | NUMERIC * (block.dtype != bool)
                at = first + length
            if time.monotonic() > deadline:
                break
        return Observations(np.concatenate(parts, dtype=float), np.array(traits, np.uint8))

    def _block(self, index: int, first: int, length: int) -> NDArray[Any]:
        system = self.systems[index]
        argument = system.copy() if type(system) is dict else system
        returned = self.simulate(argument, self.cursor.generator, length)
        try:
            values = np.array(returned)
        except ValueError:
            values = np.array(None)
        if values.shape != (length,):
            raise BadOutput(
                f"returned {reprlib.repr(returned)} with shape {values.shape}, where batch=True "
                f"needs {length} numbers"
            )
        if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            for offset, value in enumerate(returned):
                self.position[1] = first + offset
                as_number(value)
        return values if values.dtype == bool else values.astype(float, copy=False)


def block_of(replication: int) -> tuple[int, int]:
    """The first replication and the length of the block that holds this one.

    Blocks end at the procedures' default first-stage sizes, 10 and 50. They stay short, because
    the part of a block outside a batch is simulated in vain.
    """
    if replication < 50:
        return (0, 10) if replication < 10 else (10, 40)
    length = 50 if replication < 2000 else 200
    return replication - replication % length, length


def _global_states() -> object:
    name, key, *rest = np.random.get_state()  # noqa: NPY002
    return random.getstate(), name, np.asarray(key).tobytes(), rest
