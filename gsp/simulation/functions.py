"""Simulators written in Python."""

import math
import random
import reprlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.rng.streams import Streams
from gsp.simulation._loops import BadOutput, Cursor, as_number, call_python
from gsp.simulation.sampler import Sampler, Simulator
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

    def grain(self, replication: int) -> int:
        return 2 * block_of(replication)[1] if self.batch else 1


class FunctionSampler(Sampler):
    """Calls ``simulate(system, rng)``, and notices a simulator that draws from elsewhere."""

    def __init__(self, simulate: Callable[..., Any], systems: Sequence[Any], streams: Streams):
        super().__init__(systems, streams)
        self.simulate = simulate
        self.cursor = Cursor(streams.bit_generator())
        self._replays_left = _REPLAYS

    def observe(self, batches: Ints, deadline: float) -> Floats:
        watching = self._replays_left and not self.ignores_rng
        before = _global_states() if watching else None
        with self.blaming_position():
            values = self.call(batches, deadline)
            if watching:
                self._look_for_other_randomness(batches, values, _global_states() != before)
        return values

    def call(self, batches: Ints, deadline: float) -> Floats:
        streams = self.streams.stream_of(batches[:, 0])
        return call_python(
            self.simulate, self.systems, self.cursor, batches, streams, self.position, deadline
        )

    def _look_for_other_randomness(self, batches: Ints, values: Floats, used_globals: bool) -> None:
        if not self.cursor.has_drawn():
            if used_globals:
                self.ignores_rng = True
                return
            if np.ptp(values[: batches[0, 2]]) == 0:
                return
        elif not used_globals:
            return
        # Seeding a global generator from `rng` is sound, and only a replay tells the two apart.
        self._replays_left -= 1
        first = np.array([[batches[0, 0], batches[0, 1], 1]])
        self.ignores_rng = bool(self.call(first, math.inf)[0] != values[0])


class BlockSampler(FunctionSampler):
    """Calls ``simulate(system, rng, n)`` on fixed blocks, whatever batches are asked for."""

    def call(self, batches: Ints, deadline: float) -> Floats:
        parts = []
        streams = self.streams.stream_of(batches[:, 0]).tolist()
        for (index, start, count), stream in zip(batches.tolist(), streams, strict=True):
            at, end = start, start + count
            while at < end:
                first, length = block_of(at)
                self.position[:] = index, first
                self.cursor.move(stream, first)
                parts.append(self._block(index, first, length)[at - first : end - first])
                at = first + length
            if time.monotonic() > deadline:
                break
        return np.concatenate(parts)

    def _block(self, index: int, first: int, length: int) -> Floats:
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
        return values.astype(float, copy=False)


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
