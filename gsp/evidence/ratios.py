"""Fieller's bounds on a ratio of means. docs/questions.md has the proof."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gsp.arrays import Floats
from gsp.evidence.estimates import linearized
from gsp.evidence.samples import Moments, Samples
from gsp.evidence.schedule import Level


class MeanBound(Protocol):
    @property
    def basis(self) -> str: ...
    def upper(self, sample: Moments, level: Level) -> Floats: ...
    def lower(self, sample: Moments, level: Level) -> Floats: ...


@dataclass(frozen=True)
class Fieller:
    samples: Samples = field(compare=False)
    # The denominator's column; and the bound that would do if its mean were known.
    per: int
    if_known: MeanBound

    @property
    def basis(self) -> str:
        return self.if_known.basis

    def upper(self, sample: Moments, level: Level) -> Floats:
        known = self.if_known.upper(sample, level) - sample.mean
        return sample.mean + self._reach(sample, level, known, 1)

    def lower(self, sample: Moments, level: Level) -> Floats:
        known = sample.mean - self.if_known.lower(sample, level)
        return sample.mean - self._reach(sample, level, known, -1)

    def _reach(self, sample: Moments, level: Level, known: Floats, sign: int) -> Floats:
        """The root t > 0 of (1 - a) t^2 + 2 c t = known^2. It is infinite unless a < 1."""
        assert sample.systems is not None
        a, c = np.full(len(known), np.inf), np.zeros(len(known))
        for rows, both in self.samples.observations(sample.systems, 0, self.per):
            _, residuals, deviations = linearized(*both)
            size = residuals.shape[1]
            scale = level.quantile(np.array([size]))[0] ** 2 / (size * max(size - 1, 1))
            if scale < np.inf:
                is_positive = both[1].mean(axis=1) > 0
                a[rows] = np.where(is_positive, scale * np.sum(deviations**2, axis=1), np.inf)
                c[rows] = sign * scale * np.sum(residuals * deviations, axis=1)
        reach, rows = np.full(len(known), np.inf), np.flatnonzero(a < 1)
        a, c = a[rows], c[rows]
        reach[rows] = (np.hypot(c, np.sqrt(1 - a) * known[rows]) - c) / (1 - a)
        return reach
