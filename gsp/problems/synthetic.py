"""Problems whose means are known, for studies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gsp import checks
from gsp.errors import InputError
from gsp.problems._loops import noise_address
from gsp.problems.compiled import CompiledSampler
from gsp.problems.problem import Problem
from gsp.problems.sampler import Sampler
from gsp.rng.streams import Streams
from gsp.systems.sequences import Rows, digest


class Normal(Problem):
    """Normal outputs. System ``i`` is the integer ``i``.

    Parameters
    ----------
    means : array_like
    sds : float or array_like
        The standard deviations. Zero makes a system deterministic.
    """

    _releases_gil = True
    _noise = "normal"

    def __init__(self, means: ArrayLike, sds: ArrayLike) -> None:
        try:
            mean = np.asarray(means, dtype=float)
            sd = np.broadcast_to(np.asarray(sds, dtype=float), mean.shape)
        except (TypeError, ValueError) as error:
            raise InputError(f"means and sds must be numbers of matching shapes: {error}") from None
        if mean.ndim != 1 or not np.isfinite(mean).all():
            raise InputError("means must be a list of finite numbers")
        if not (np.isfinite(sd) & (sd >= 0)).all():
            raise InputError("sds must be finite and not negative")
        self.systems = range(checks.system_count(len(mean), "means"))
        self._parameters = np.column_stack([mean, sd])

    def exact_mean(self, index: int) -> float:
        """Return the true mean of a system."""
        return float(self._parameters[index, 0])

    def _sampler(self, streams: Streams) -> Sampler:
        address = noise_address(self._noise)
        return CompiledSampler(address, self._parameters.__getitem__, self.systems, streams)

    def _identity(self) -> dict[str, Any]:
        return {"systems": digest(Rows(self._parameters)), "noise": self._noise}


class Skewed(Normal):
    """Like `Normal`, with "exponential" or "lognormal" noise, perhaps after "mirrored-"."""

    def __init__(self, means: ArrayLike, sds: ArrayLike, noise: str) -> None:
        super().__init__(means, sds)
        self._noise = noise.removeprefix("mirrored-")
        if noise.startswith("mirrored-"):
            self._parameters[:, 1] *= -1
