"""One cheap simulator for both frameworks. Each gives it a stream in its own way."""

import random


def profit(order, rng):
    """Five days of a newsvendor. Of `rng` it needs only random()."""
    return sum(5 * min(order, 100 * rng.random()) - 3 * order for _ in range(5)) / 5


def simulate(system, rng):
    return profit(system["order"], rng)


def simulation_function(system, seed):
    # PyPRS passes three integers. Its own generator takes longer to place than this to seed.
    return profit(system[1], random.Random(hash(tuple(seed))))
