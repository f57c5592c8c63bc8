"""Rows of unequal lengths, in one array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsp.arrays import Floats, Ints, Rows


@dataclass(slots=True, eq=False)
class Ragged:
    # A line for each observation, and a column for each output.
    values: Floats
    # Where each row starts, and then where the last one ends.
    edges: Ints

    @classmethod
    def of(cls, values: Floats, lengths: Ints) -> "Ragged":
        edges = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=edges[1:])
        return cls(values, edges)

    @classmethod
    def zeros(cls, lengths: Ints) -> "Ragged":
        return cls.of(np.zeros((int(lengths.sum()), 1)), lengths)

    @classmethod
    def joined(cls, parts: Sequence["Ragged"]) -> "Ragged":
        values = np.concatenate([part.values for part in parts])
        return cls.of(values, np.concatenate([part.lengths for part in parts]))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    def __getitem__(self, rows: Rows) -> "Ragged":
        if isinstance(rows, slice) and rows.step is None:
            start, stop, _ = rows.indices(len(self.edges) - 1)
            edges = self.edges[start : max(start, stop) + 1]
            return Ragged(self.values[edges[0] : edges[-1]].copy(), edges - edges[0])
        places, lengths = self._places(rows)
        return Ragged.of(self.values[places], lengths)

    def __setitem__(self, rows: Rows, other: "Ragged") -> None:
        if isinstance(rows, slice):
            self.values[self.edges[rows.start] : self.edges[rows.stop]] = other.values
        else:
            self.values[self._places(rows)[0]] = other.values

    def _places(self, rows: Rows) -> tuple[Ints, Ints]:
        ends = self.edges[1:][rows]
        lengths = ends - self.edges[:-1][rows]
        shifts = np.repeat(ends - np.cumsum(lengths), lengths)
        return shifts + np.arange(len(shifts)), lengths
