import numpy as np
from numpy.typing import NDArray

from gsp.arrays import Floats, Ints

def take_in(
    moments: Floats,
    sizes: Ints,
    systems: Ints,
    look_sizes: Ints,
    caution: float,
    cautious: Floats,
    step: Ints,
    latest_look: NDArray[np.int8],
    latest_mean: Floats,
) -> Floats: ...
def scores(
    cautious: Floats, latest_look: NDArray[np.int8], luck: Floats, systems: Ints
) -> Floats: ...
