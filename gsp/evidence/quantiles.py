"""Bounds on a quantile, which hold for every distribution. docs/questions.md has the proof."""

import bisect
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from gsp.arrays import Floats
from gsp.evidence.samples import Moments, Samples
from gsp.evidence.schedule import Level


@dataclass(frozen=True)
class OrderStatistics:
    samples: Samples = field(compare=False)
    # Of the outputs as they are stored, with larger ones better.
    probability: float
    basis: ClassVar = "bounded"

    def upper(self, sample: Moments, level: Level) -> Floats:
        return self._bound(sample, level, 1, self.probability)

    def lower(self, sample: Moments, level: Level) -> Floats:
        return -self._bound(sample, level, -1, 1 - self.probability)

    def _bound(self, sample: Moments, level: Level, sign: int, probability: float) -> Floats:
        assert sample.systems is not None
        bound = np.full(len(sample.systems), np.inf)
        for rows, (values,) in self.samples.observations(sample.systems, 0):
            count = _too_many(level, values.shape[1], probability)
            if count <= values.shape[1]:
                bound[rows] = np.partition(sign * values, count - 1, axis=1)[:, count - 1]
        return bound


@lru_cache(maxsize=4096)
def _too_many(level: Level, size: int, chance: float) -> int:
    """The fewest events in `size` trials that rule out this chance, or else `size + 1`."""

    def rules_out(events: int) -> bool:
        return bool(level.lower_chance(np.array([events / size]), np.array([size]))[0] > chance)

    return bisect.bisect(range(size + 1), False, lo=int(size * chance), key=rules_out)
