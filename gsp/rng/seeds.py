"""From a user's seed to the six state words of MRG32k3a."""

import numbers
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from gsp import checks
from gsp.errors import InputError

Seed = int | Sequence[int]

_MODULI = (4294967087,) * 3 + (4294944443,) * 3


def fresh_seed() -> int:
    """Small enough to survive a JSON reader that knows only doubles."""
    return secrets.randbits(53)


def checked_seed(seed: Any) -> int | tuple[int, ...]:
    if isinstance(seed, numbers.Integral):
        return checks.integer("seed", seed, 0)
    words = list(seed) if isinstance(seed, Iterable) and not isinstance(seed, str | bytes) else []
    if len(words) != 6:
        raise InputError(f"seed must be a non-negative integer or six state words, not {seed!r}")
    for i, modulus in enumerate(_MODULI):
        words[i] = checks.integer(f"seed word {i}", words[i], 0, modulus - 1)
    if not any(words[:3]) or not any(words[3:]):
        raise InputError("seed: neither the first three words nor the last three may all be 0")
    return tuple(words)


def state_words(seed: Seed | ISeedSequence) -> tuple[int, ...]:
    if not isinstance(seed, ISeedSequence):
        seed = checked_seed(seed)
        if isinstance(seed, tuple):
            return seed
        seed = np.random.SeedSequence(seed)
    spread = seed.generate_state(6, np.uint64)
    return tuple(1 + int(word) % (m - 1) for word, m in zip(spread, _MODULI, strict=True))
