"""Filling in ``{name}`` in a command's arguments and templates."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from gsp.errors import InputError

BUILT_IN = ("seed", "index", "replication")
# Other braces are left alone, since most languages have their own use for them.
_BRACED = re.compile(r"\{\{([^{}\n]+)\}\}|\{([^{}\n]+)\}")


def fields_of(system: Any) -> dict[str, Any]:
    if isinstance(system, Mapping):
        return {str(name): value for name, value in system.items()}
    if isinstance(system, tuple | list | np.ndarray):
        names = getattr(system, "_fields", None) or map(str, range(len(system)))
        return dict(zip(names, system, strict=True))
    return {"system": system}


def instance_fields(instance: Any) -> dict[str, Any]:
    """A row's columns by name. A lone value, or the only column, is ``{instance}``."""
    if not isinstance(instance, Mapping):
        return {"instance": instance}
    fields = fields_of(instance)
    return fields | {"instance": next(iter(fields.values()))} if len(fields) == 1 else fields


def used(text: str, known: Collection[str], where: str) -> Iterator[str]:
    """A name that is not known is probably misspelt, unless it is a shell's ``${name}``."""
    for match in _BRACED.finditer(text):
        name = match[2] or ""
        if name in known:
            yield name
        elif name.isidentifier() and not text.endswith("$", 0, match.start()):
            raise InputError(
                f"{where} has {{{name}}}, but the placeholders are {', '.join(known)}. For the "
                f"text itself, write {{{{{name}}}}}"
            )


def filled(text: str, values: Mapping[str, Any]) -> str:
    def replacement(match: re.Match[str]) -> str:
        if match[1] and (match[1] in values or match[1].isidentifier()):
            return match[0][1:-1]
        return _as_text(values[match[2]]) if match[2] in values else match[0]

    return _BRACED.sub(replacement, text)


def _as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
