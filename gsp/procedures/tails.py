"""Bounds that allow for a long tail, also in a system that has not met its own yet.

A tail's *jump* is R = m3 / m2, about the size of its rare outputs. Jumps only ever widen Student's
bound, so no proof for normal outputs depends on anything here. docs/guarantees.md has the method.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.procedures.shape import MILD

# Jumps are rounded up to a power of this, so that they seldom change.
_STEP = 1.25
# The skewness that a very short sample may hide, and the size at which it would show.
_HIDDEN, _SHOWN = 4.0, 50


class Jumps(NamedTuple):
    up: float = 0.0
    down: float = 0.0

    def __or__(self, other: "Jumps") -> "Jumps":
        return Jumps(max(self.up, other.up), max(self.down, other.down))


def reach(quantile: Floats, sd: Floats, size: Ints, jump: Floats | float) -> Floats:
    """A bound's distance from the mean: Student's without a jump, near Wilson's for rare events."""
    scale = quantile / np.sqrt(size)
    shift = scale**2 * jump / 2
    return np.asarray(shift + np.hypot(shift, scale * sd))


def own_jump(skew: Floats, sd: Floats, size: Ints) -> Floats:
    """What each system's own skewness suggests, negative if downwards.

    Slight skewness is discounted. A short sample shows only a part of the true one.
    """
    excess = skew - np.clip(skew, -MILD / 2, MILD / 2)
    return np.asarray(excess * (1 + 30 / size) * sd)


def hidden_jump(sd: Floats, size: Ints) -> Floats:
    """What a sample may hide when it is too short to show its shape."""
    return np.asarray(_HIDDEN * np.maximum(1 - size / _SHOWN, 0) * sd)


def pooled_jumps(skew: Floats, squares: Floats, size: Ints) -> Jumps:
    """Of several systems together. Each side has its own pool, so that two tails cannot cancel."""
    if np.max(np.abs(skew), initial=0) <= MILD:
        return Jumps()
    up, down = np.flatnonzero(skew > 0), np.flatnonzero(skew < 0)
    return Jumps(*(_pooled(np.abs(skew[s]), squares[s], size[s]) for s in (up, down)))


def _pooled(skew: Floats, squares: Floats, size: Ints) -> float:
    if not len(skew):
        return 0.0
    unit = squares.max()  # Cubes of the outputs' own units could overflow.
    squares = squares / unit
    weight = squares * np.sqrt(squares / size)
    cubes, noise = np.sum(weight * skew), np.sqrt(np.sum(weight**2 * 6 / (size + 7)))
    if cubes <= MILD * weight.sum() + 2 * noise:
        return 0.0
    return rounded_up(math.sqrt(unit) * cubes / squares.sum())


def rounded_up(jump: float) -> float:
    return float(_STEP ** math.ceil(math.log(jump, _STEP))) if jump > 0 else 0.0
