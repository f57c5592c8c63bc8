"""Seeds that follow a generator's place, for `seed_seq` and for children of children."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.random.bit_generator import SeedlessSeedSequence, SeedSequence
from numpy.typing import DTypeLike, NDArray


class Parent(Protocol):
    def spawn(self, n_children: int) -> Sequence["Parent"]: ...

    def _entropy(self) -> tuple[int, ...]:
        """32-bit words that tell where the generator began. Asking counts as a draw."""


class ChildSeeds(SeedlessSeedSequence):
    """A generator's `seed_seq`. It holds no seed, since the generator moves between replications.

    SciPy's qmc builds child generators from `seed_seq.spawn`, and not with `spawn`.
    """

    spawn_key = ()
    pool_size = 4

    def __init__(self, parent: Parent) -> None:
        self.parent = parent

    @property
    def entropy(self) -> tuple[int, ...]:
        return self.parent._entropy()

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
        return SeedSequence(self.entropy).generate_state(n_words, dtype)  # type: ignore[arg-type]

    def spawn(self, n_children: int) -> list[SeedSequence]:  # type: ignore[override]
        return [SeedSequence(child._entropy()) for child in self.parent.spawn(n_children)]


def hashed_seeds(parent: Parent, first: int, count: int) -> list[SeedSequence]:
    """Seeds for the children of a generator that has no subsubstreams to give.

    No fixed layout has room for a tree of any depth, so these are hashed as NumPy's are.
    """
    entropy = parent._entropy()
    return [SeedSequence(entropy, spawn_key=(child,)) for child in range(first, first + count)]
