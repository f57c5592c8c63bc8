"""The array types that the package passes around, and operations on sorted indices."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Bools = NDArray[np.bool_]
# Rows at a time, which keeps the temporary arrays in the cache.
CHUNK = 2**14


def largest(values: Floats, count: int) -> Ints:
    """Positions of the `count` largest values, largest first, with ties to the lower position."""
    if count == 1 and len(values):
        return np.array([np.argmax(values)])
    candidates = np.arange(len(values))
    if 0 < count < len(values):
        candidates = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return candidates[np.argsort(-values[candidates], kind="stable")[:count]]


def is_among(values: Ints, ascending: Ints) -> Bools:
    if not len(ascending):
        return np.zeros(len(values), bool)
    return np.asarray(ascending.take(ascending.searchsorted(values), mode="clip") == values)


def merged(first: Ints, second: Ints) -> Ints:
    """The union of two ascending arrays. Unlike NumPy's, it sorts nothing."""
    longer, shorter = (first, second) if len(first) >= len(second) else (second, first)
    new = shorter[~is_among(shorter, longer)]
    return np.insert(longer, longer.searchsorted(new), new) if len(new) else longer
