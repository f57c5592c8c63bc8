"""The answer to batches, in the one form that workers, the journal and procedures all use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsp.arrays import Bools, Bytes, Floats, Ints
from gsp.moments._sums import FIELDS as FIELDS
from gsp.moments._sums import accumulate, summarize
from gsp.moments.ragged import Ragged

# The mean, and the sums of squared and cubed deviations from it; then the traits.
MEAN, SQUARES, CUBES, TRAITS = range(FIELDS)
# Traits: some replication of the batch drew from `rng`; some output was not a boolean.
DREW, NUMERIC = 1, 2


@dataclass(slots=True, eq=False)
class Tally:
    # By batch, output and field. The objective is the first output.
    moments: Floats
    # The objective's observations in each batch, if they were asked for.
    raw: Ragged | None = None

    @classmethod
    def of(cls, observations: Floats, counts: Ints, traits: Bytes, raw: bool = False) -> "Tally":
        """From consecutive batches, with a column for each output."""
        kept = Ragged.of(observations[:, 0].copy(), counts) if raw else None
        return cls(summarize(observations, counts, traits), kept)

    @classmethod
    def zeros(cls, batches: int, outputs: int = 1) -> "Tally":
        return cls(np.zeros((batches, outputs, FIELDS)))

    @classmethod
    def joined(cls, parts: Sequence["Tally"]) -> "Tally":
        moments = np.concatenate([part.moments for part in parts])
        if all(part.raw is None for part in parts):
            return cls(moments)
        raws = [part.raw or Ragged.zeros(np.zeros(len(part), np.int64)) for part in parts]
        return cls(moments, Ragged.joined(raws))

    @property
    def mean(self) -> Floats:
        return self.moments[:, 0, MEAN]

    @property
    def squares(self) -> Floats:
        return self.moments[:, 0, SQUARES]

    @property
    def cubes(self) -> Floats:
        return self.moments[:, 0, CUBES]

    def has(self, trait: int) -> Bools:
        return np.asarray(self.moments[:, 0, TRAITS].astype(np.uint8) & trait > 0)

    def __len__(self) -> int:
        return len(self.moments)

    def __getitem__(self, rows: Ints | slice) -> "Tally":
        return Tally(self.moments[rows], self.raw and self.raw[rows])

    def __setitem__(self, rows: Ints | slice, other: "Tally") -> None:
        self.moments[rows] = other.moments
        if self.raw and other.raw:
            self.raw[rows] = other.raw

    def __reduce__(self) -> tuple[Any, ...]:
        # Arrays pickle slowly, and the master receives thousands of these a second.
        return _unpickled, (bytearray(self.moments.tobytes()), self.moments.shape, self.raw)

    def followed_by(self, count: int, other: "Tally", other_count: int) -> "Tally":
        """One batch from two adjacent ones."""
        both, first = self.moments.copy(), np.zeros(1, np.int64)
        accumulate(both, first + count, first, first + other_count, other.moments)
        if not (self.raw and other.raw):
            return Tally(both)
        values = np.concatenate([self.raw.values, other.raw.values])
        return Tally(both, Ragged.of(values, first + len(values)))

    def negate(self) -> None:
        """Change the objective's sign."""
        self.moments[:, 0, MEAN] *= -1
        self.moments[:, 0, CUBES] *= -1
        if self.raw:
            self.raw.values *= -1


def _unpickled(moments: bytearray, shape: tuple[int, ...], raw: Ragged | None) -> Tally:
    return Tally(np.ndarray(shape, float, moments), raw)
