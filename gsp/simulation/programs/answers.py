"""Reading the answer that a program prints."""

import json
import re
from collections.abc import Iterable
from typing import Any

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|inf|infinity)", re.I | re.A)
_WORDS = {"true": True, "false": False}


def parse(line: str) -> Any:
    """A number, a boolean, or a dict of them. It raises ValueError for anything else."""
    if line.startswith("{"):
        return json.loads(line, object_pairs_hook=_named)
    if "=" not in line:
        if isinstance(value := _value(line), str):
            raise ValueError(line)
        return value
    pairs = [
        word.split("=") for word in re.split(r"[\s,;]+", re.sub(r"\s*=\s*", "=", line)) if word
    ]
    return _named([(name, _value(text)) for name, text in pairs])


def _named(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    outputs = {}
    for name, value in pairs:
        if not name or name in outputs:
            raise ValueError(name)
        outputs[name] = value
    return outputs


def _value(text: str) -> Any:
    if _NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))  # Fortran's exponent
    return _WORDS.get(text.lower(), text)
