"""Estimates of an objective that is not a mean, in the form of a mean's moments.

Each function takes a row of observations for each system, and returns a column for each of the
estimate, and the sums of squares and cubes that give its standard error and its skewness.
"""

import math

import numpy as np

from gsp.arrays import Floats


def of_quantile(values: Floats, probability: float, is_negated: bool) -> Floats:
    """The smallest of the user's values that has this share of them at or below it."""
    n = values.shape[1]
    place = max(math.ceil(n * probability - 1e-9), 1) - 1
    place = n - 1 - place if is_negated else place
    # The number of observations below the quantile has this standard deviation.
    spread = math.sqrt(n * probability * (1 - probability))
    below, above = max(place - math.ceil(spread), 0), min(place + math.ceil(spread), n - 1)
    ordered = np.partition(values, sorted({below, place, above}), axis=1)
    error = (ordered[:, above] - ordered[:, below]) * spread / max(above - below, 1)
    return np.column_stack([ordered[:, place], error**2 * n * (n - 1), np.zeros(len(values))])


def of_ratio(numerators: Floats, denominators: Floats) -> Floats:
    ratio, residuals, _ = linearized(numerators, denominators)
    return np.column_stack([ratio, np.sum(residuals**2, axis=1), np.sum(residuals**3, axis=1)])


def linearized(numerators: Floats, denominators: Floats) -> tuple[Floats, Floats, Floats]:
    """The ratio R of the means; and Y - R X and the deviations of X, both over the mean of X.

    All are 0 where that mean is not positive.
    """
    mean = denominators.mean(axis=1, keepdims=True)
    unit = np.where(mean > 0, mean, np.inf)
    ratio = numerators.mean(axis=1, keepdims=True) / unit
    return ratio[:, 0], (numerators - ratio * denominators) / unit, (denominators - mean) / unit
