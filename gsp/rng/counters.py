"""randomgen's counter-based generators, laid out in streams like MRG32k3a.

The seed gives the key. The counter's four words are position, subsubstream, substream, stream.
"""

from typing import Any, Self

import numpy as np
import randomgen


class _Addressable:
    state: dict[str, Any]
    _key_words: int

    def __init__(self, words: tuple[int, ...]) -> None:
        key = np.random.SeedSequence(words).generate_state(self._key_words, np.uint64)
        super().__init__(key=key)  # type: ignore[call-arg]
        self._words = words
        self._start = self.state
        self._next_child = 1

    def seek(self, stream: int, substream: int, subsubstream: int = 0) -> None:
        self._start["state"]["counter"][1:] = subsubstream, substream, stream
        self.state = self._start
        self._next_child = 1

    def has_drawn(self) -> bool:
        return bool(self.state["state"]["counter"][0] or self._next_child != 1)

    def spawn(self, n_children: int) -> list[Self]:
        _, subsubstream, substream, stream = self._start["state"]["counter"]
        if subsubstream:
            raise TypeError("a subsubstream cannot be split further")
        children = [type(self)(self._words) for _ in range(n_children)]
        for child in children:
            child.seek(stream, substream, self._next_child)
            self._next_child += 1
        return children


class Philox(_Addressable, randomgen.Philox):
    _key_words = 2


class ThreeFry(_Addressable, randomgen.ThreeFry):
    _key_words = 4
