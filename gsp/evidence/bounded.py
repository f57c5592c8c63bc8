"""Confidence bounds that hold for every distribution on [0, 1]. Mirror them for the other side."""

import numpy as np

from gsp.arrays import Floats, Ints

# Small bets suit long samples. Each has a share of the error.
_BETS = np.array([0.97, 0.85, *(0.6 * 0.5 ** np.arange(26))])
_WEIGHTS = 1 / ((np.arange(len(_BETS)) + 6) * (np.arange(len(_BETS)) + 7))


def lower_bound(mean: Floats, squares: Floats, size: Ints, error: Floats | float) -> Floats:
    """It holds at all sample sizes at once.

    A gambler who stakes the share b of their wealth on each X / m gains nothing on average if m is
    the true mean, and less the larger m is. By Fan, Grama and Liu's inequality, the logarithm of
    the wealth is at least b n (mean - m) / m - psi (squares + n (mean - m)^2) / m^2. So by Ville's,
    the true mean lies above any m at which that reaches log(1 / error): a quadratic's root.
    """
    bound, total = np.zeros(len(mean)), size * mean
    for bet, weight in zip(_BETS, _WEIGHTS / _WEIGHTS.sum(), strict=True):
        psi, target = -np.log1p(-bet) - bet, -np.log(error * weight)
        leading = size * (bet + psi) + target
        discriminant = (total * bet) ** 2 - 4 * psi * (target * total * mean + leading * squares)
        root = (total * (bet + 2 * psi) + np.sqrt(np.abs(discriminant))) / (2 * leading)
        bound = np.maximum(bound, root * (discriminant >= 0))
    return bound


def lower_bound_of_chance(mean: Floats, size: Ints, error: Floats) -> Floats:
    """Clopper and Pearson's exact bound, for outputs that are 0 or 1, at a fixed sample size."""
    from scipy import special  # Workers import this module, and need no SciPy.

    events = np.rint(mean * size)
    # Few of a million systems differ in their counts, and the inverse is slow.
    _, first, which = np.unique(events + 1j * size, return_index=True, return_inverse=True)
    events, misses = events[first], size[first] - events[first]
    bound = special.betaincinv(np.maximum(events, 1), misses + 1, error[first])
    return np.asarray(np.where(events > 0, bound, 0)[which])


def lower_bound_of_share(mean: Floats, size: Ints, error: Floats, population: int) -> Floats:
    """Likewise, for a sample that was drawn without replacement: by the hypergeometric."""
    from scipy import stats

    events = np.rint(mean * size)
    _, first, which = np.unique(events + 1j * size, return_index=True, return_inverse=True)
    events, size, error = events[first], size[first], error[first]
    # The fewest events in the population that leave so many in the sample plausible.
    low, high = events, events + population - size
    while np.any(low < high):
        middle = (low + high) // 2
        is_plausible = stats.hypergeom.sf(events - 1, population, middle, size) > error
        low, high = np.where(is_plausible, low, middle + 1), np.where(is_plausible, middle, high)
    return np.asarray(high[which] / population)
