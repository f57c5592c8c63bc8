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


def marked_labels(result: Record, indices: Sequence[int]) -> list[str]:
    """For the rows of a chart. One that must be cut short keeps its index, to tell it apart."""
    names = []
    for index, name in zip(indices, short_labels(result, indices), strict=True):
        brief = name if len(name) <= 80 else f"#{index} {label(name, 60)}"
        names.append(f"{brief} (baseline)" if index == result.baseline else brief)
    return names


def full_label(result: Record, index: int) -> str:
    """A design by its name, or by all of its factors."""
    if result._systems is None:
        return dict(result.leaders).get(index, str(index))
    system = plain(result._systems[index])
    names = getattr(result._systems, "factor_names", None)
    return label(_factors(system, names) if names else system, 200)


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
