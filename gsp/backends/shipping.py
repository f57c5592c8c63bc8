"""Sending a problem to another process, and errors back."""

import io
import os
import pickle
import random
import sys
import traceback
from typing import Any

import cloudpickle
import numpy as np

from gsp.errors import InputError, SimulationError
from gsp.rng.streams import Streams
from gsp.simulation import loading
from gsp.simulation.problem import Problem
from gsp.simulation.sampler import Sampler

# Workers are one to a core, so libraries must not start threads of their own.
ONE_THREAD = dict.fromkeys(
    [
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "NUMEXPR_NUM_THREADS",
    ],
    "1",
)

# Copies of these, as `from random import gauss` would make, would give workers equal draws.
_GLOBAL_GENERATORS = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]


class Unshippable(InputError):
    """The problem cannot be pickled."""


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        for position, generator in enumerate(_GLOBAL_GENERATORS):
            if obj is generator:
                return _global_generator, (position,)
        return super().reducer_override(obj)


def _global_generator(position: int) -> Any:
    return _GLOBAL_GENERATORS[position]


def pack(problem: Problem) -> bytes:
    parcel = io.BytesIO()
    pickle.dump(([os.path.abspath(path) for path in sys.path], loading.LOADED), parcel)
    try:
        _Pickler(parcel).dump(problem)
    except Exception as error:
        raise Unshippable(
            f"the simulator or its systems cannot be sent to other processes ({error}). Create "
            "such objects inside the simulator, or move it into a module and import it"
        ) from error
    return parcel.getvalue()


def unpack(parcel: bytes) -> Problem:
    stream = io.BytesIO(parcel)
    search_path, model_files = pickle.load(stream)
    sys.path.extend(path for path in search_path if path not in sys.path)
    for name, path in model_files.items():
        if name not in sys.modules and os.path.exists(path):
            loading.load_file(path, name)
    problem: Problem = pickle.load(stream)
    return problem


def reseed_global_generators() -> None:
    """A model may have seeded them alike in every worker."""
    for generator in _GLOBAL_GENERATORS:
        generator.seed()


def worker_sampler(problem: Problem, streams: Streams) -> Sampler:
    reseed_global_generators()
    return problem.simulator.sampler(streams)


def shippable_error(error: BaseException, place: str) -> Exception:
    """An error that is sure to unpickle, and that says where it arose."""
    if isinstance(error, SimulationError):
        return SimulationError(f"{place}, {error}", error.index, error.replication)
    if isinstance(error, InputError):
        return InputError(f"{place}: {error}")
    return SimulationError(
        f"{place}, a worker failed:\n{''.join(traceback.format_exception(error))}"
    )
