"""The call that repeats a run."""

import math
import os
from typing import Any

from gsp.procedures.base import Goal, Procedure

_DEFAULTS = {"alpha": 0.05, "top": 1, "rng": "mrg32k3a", "on_error": "stop", "retries": 0}


def python_call(function: str, goal: Goal, procedure: Procedure | None, **more: Any) -> str:
    """Without the arguments that have their defaults."""
    options: dict[str, Any] = {"delta": None if math.isnan(goal.delta) else goal.given_delta}
    if goal.criteria:
        options = {
            side: {c.name: c.delta for c in goal.criteria if c.minimize == is_low} or None
            for side, is_low in (("minimize", True), ("maximize", False))
        }
    options |= {
        "alpha": goal.alpha,
        "top": goal.top,
        "budget": goal.budget,
        "crn": goal.crn,
        **more,
    }
    defaults = _DEFAULTS | {"crn": function == "search"}
    words = [
        f"{name}={os.fspath(value) if isinstance(value, os.PathLike) else value!r}"
        for name, value in options.items()
        if repr(value) != repr(defaults.get(name))
    ]
    if procedure is not None:
        kind = type(procedure)
        given = {name: repr(value) for name, value in vars(procedure).items()}
        changed = [
            f"{n}={text}" for n, text in given.items() if text != repr(getattr(kind, n, None))
        ]
        words.append(f"procedure={'gsp.' * procedure.is_ours}{kind.__name__}({', '.join(changed)})")
    return f"gsp.{function}({', '.join(['problem', *words])})"
