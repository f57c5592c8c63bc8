from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from gsp.rng.seeds import Seed

KERNEL: str

class MRG32k3a(np.random.BitGenerator):
    def __init__(
        self,
        seed: Seed | ISeedSequence,
        stream: int = 0,
        substream: int = 0,
        subsubstream: int = 0,
    ) -> None: ...
    def spawn(self, n_children: int) -> list[Self]: ...
    def jumped(self, jumps: int = 1) -> Self: ...
    @property
    def state(self) -> dict[str, Any]: ...
    @state.setter
    def state(self, value: Mapping[str, Any]) -> None: ...
