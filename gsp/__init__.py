"""Select the best of many simulated systems, with a guarantee.

The public interface is what this module, `gsp.problems` and `gsp.constants` list in `__all__`.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from gsp import constants, problems
    from gsp.errors import CheckpointError, InputError, SimulationError
    from gsp.experiments.repeats import study
    from gsp.procedures.gsp import GSP
    from gsp.procedures.nhh import NHH
    from gsp.procedures.nsgs import NSGS
    from gsp.procedures.race import Race
    from gsp.results.result import Result
    from gsp.rng._mrg32k3a import MRG32k3a
    from gsp.selection import select
    from gsp.simulation.compiled import CompiledModel
    from gsp.simulation.problem import Problem, sample
    from gsp.systems.files import read_systems
    from gsp.systems.product import grid

__all__ = [
    "GSP",
    "NHH",
    "NSGS",
    "CheckpointError",
    "CompiledModel",
    "InputError",
    "MRG32k3a",
    "Problem",
    "Race",
    "Result",
    "SimulationError",
    "constants",
    "get_include",
    "grid",
    "problems",
    "read_systems",
    "sample",
    "select",
    "study",
]

# Names load on first use, so that `gsp --help` and worker processes start without SciPy.
_HOMES = {
    "errors": ["CheckpointError", "InputError", "SimulationError"],
    "experiments.repeats": ["study"],
    "simulation.compiled": ["CompiledModel"],
    "simulation.problem": ["Problem", "sample"],
    "procedures.gsp": ["GSP"],
    "procedures.nhh": ["NHH"],
    "procedures.nsgs": ["NSGS"],
    "procedures.race": ["Race"],
    "results.result": ["Result"],
    "rng._mrg32k3a": ["MRG32k3a"],
    "selection": ["select"],
    "systems.files": ["read_systems"],
    "systems.product": ["grid"],
}


def __getattr__(name: str) -> Any:
    if name in ("constants", "problems"):
        return importlib.import_module(f"gsp.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"gsp.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'gsp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def get_include() -> str:
    """Return the folder that holds ``gsp.h`` and ``gsp_model.pxd``, for compiled simulators."""
    return os.path.join(os.path.dirname(__file__), "include")
