"""Finding a system in a list by how a user would name it."""

import contextlib
from collections.abc import Sequence
from typing import Any

from gsp.errors import InputError
from gsp.text import label, plain


def index_of(systems: Sequence[Any], wanted: Any, argument: str) -> int:
    """By the system itself, some of its factors, a name among them, or text like ``A=1,B=2``."""
    sought, fitting = plain(wanted), []
    for index, system in enumerate(systems):
        value = plain(system)
        if system is wanted or value == sought:
            return index
        if _fits(value, sought):
            fitting.append(index)
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        first, second = (label(systems[index], 60) for index in fitting[:2])
        raise InputError(
            f"{argument}: {label(wanted, 60)} fits {len(fitting):,} systems, such as ({first}) and "
            f"({second}). Name more of its factors"
        )
    raise InputError(
        f"{argument}: {label(wanted, 60)} is not among the systems, which are like "
        f"{label(systems[0], 60)}"
    )


def _fits(system: Any, wanted: Any) -> bool:
    if isinstance(system, list):
        parts = wanted.strip("()[]").split(",") if isinstance(wanted, str) else []
        return len(parts) == len(system) and all(map(_is_written_as, system, parts))
    if not isinstance(system, dict):
        return _is_written_as(system, wanted)
    if isinstance(wanted, dict):
        return bool(wanted) and all(
            name in system and _is_written_as(system[name], value) for name, value in wanted.items()
        )
    if len(system) == 1 and _is_written_as(next(iter(system.values())), wanted):
        return True
    if not isinstance(wanted, str):
        return False
    pairs = (part.partition("=") for part in wanted.split(","))
    return wanted in system.values() or _fits(system, {n.strip(): v for n, _, v in pairs})


def _is_written_as(value: Any, wanted: Any) -> bool:
    if not isinstance(wanted, str):
        return bool(value == wanted)
    if isinstance(value, bool):
        return str(value).lower() == wanted.strip().lower()
    if isinstance(value, int | float):
        with contextlib.suppress(ValueError):
            return value == float(wanted)
    return str(value) == wanted.strip()
