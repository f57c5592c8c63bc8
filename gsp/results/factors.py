"""The factors in which the systems differ."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gsp.results.record import Record
from gsp.text import label, plain


def varying(result: Record, indices: Sequence[int]) -> dict[str, list[Any]]:
    """A column for each factor that differs among these. A loaded result has only labels."""
    if result._systems is None:
        labels = dict(result.leaders)
        return {"system": [labels.get(index, index) for index in indices]}
    names = getattr(result._systems, "factor_names", None)
    rows = [_factors(plain(result._systems[index]), names) for index in indices]
    if not rows or any(row.keys() != rows[0].keys() for row in rows):
        return {"system": [label(result._systems[index]) for index in indices]}
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {
        name: cells for name, cells in columns.items() if any(c != cells[0] for c in cells)
    } or columns


def short_labels(result: Record, indices: Sequence[int]) -> list[str]:
    columns = varying(result, indices)
    if list(columns) == ["system"]:
        return [label(cell, 80) for cell in columns["system"]]
    return [
        ", ".join(f"{label(name, 30)}={label(cells[row], 30)}" for name, cells in columns.items())
        for row in range(len(indices))
    ]


def representative(result: Record, count: int) -> list[int]:
    """The leaders, and then an even-handed sample of the others that have a mean."""
    known = np.flatnonzero(np.isfinite(result.means))
    if len(known) > count:
        known = np.sort(np.random.default_rng(0).choice(known, count, replace=False))
    leaders = [index for index, _ in result.leaders if np.isfinite(result.means[index])]
    return list(dict.fromkeys([*leaders, *known.tolist()]))


def _factors(system: Any, names: Sequence[str] | None) -> Mapping[str, Any]:
    if isinstance(system, dict) and system:
        return system
    if isinstance(system, list) and system:
        return dict(
            zip(names or (f"factor {i + 1}" for i in range(len(system))), system, strict=False)
        )
    return {"system": system}
