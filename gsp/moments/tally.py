"""The answer to batches, in the one form that workers, the journal and procedures all use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.moments._sums import FIELDS, accumulate, summarize

# The mean, and the sums of squared and cubed deviations from it.
MEAN, SQUARES, CUBES = range(FIELDS)


@dataclass(frozen=True, slots=True)
class Tally:
    # By batch, output and field. The objective is the first output.
    moments: Floats

    @classmethod
    def of(cls, observations: Floats, counts: Ints) -> "Tally":
        """From consecutive batches, with a column for each output."""
        return cls(summarize(observations, counts))

    @classmethod
    def zeros(cls, batches: int, outputs: int = 1) -> "Tally":
        return cls(np.zeros((batches, outputs, FIELDS)))

    @classmethod
    def joined(cls, parts: Sequence["Tally"]) -> "Tally":
        return cls(np.concatenate([part.moments for part in parts]))

    @property
    def mean(self) -> Floats:
        return self.moments[:, 0, MEAN]

    @property
    def squares(self) -> Floats:
        return self.moments[:, 0, SQUARES]

    @property
    def cubes(self) -> Floats:
        return self.moments[:, 0, CUBES]

    def __len__(self) -> int:
        return len(self.moments)

    def __getitem__(self, rows: Ints | slice) -> "Tally":
        return Tally(self.moments[rows])

    def __setitem__(self, rows: Ints | slice, other: "Tally") -> None:
        self.moments[rows] = other.moments

    def followed_by(self, count: int, other: "Tally", other_count: int) -> "Tally":
        """One batch from two adjacent ones."""
        both, first = self.moments.copy(), np.zeros(1, np.int64)
        accumulate(both, first + count, first, first + other_count, other.moments)
        return Tally(both)

    def negate(self) -> None:
        """Change the objective's sign."""
        self.moments[:, 0, MEAN] *= -1
        self.moments[:, 0, CUBES] *= -1
