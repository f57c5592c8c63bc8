"""How many papers should a vendor order? Theory knows, so the answer can be checked.

python examples/newsvendor.py
"""

from scipy import stats

import gsp

PRICE, COST, MEAN_DEMAND = 5, 3, 40


def profit(order, rng):
    return PRICE * min(order, rng.poisson(MEAN_DEMAND)) - COST * order


def expected_profit(order):
    return PRICE * stats.poisson.sf(range(order), MEAN_DEMAND).sum() - COST * order


def weekly_profit(order, rng):
    """A day's profit can look constant. The average of a week is nearer normal, and cheaper."""
    return sum(profit(order, rng) for _ in range(7)) / 7


problem = gsp.Problem(weekly_profit, systems=range(35, 56))

if __name__ == "__main__":
    result = gsp.select(problem, delta=0.5, seed=1)
    best = max(problem.systems, key=expected_profit)
    print(result)
    print(f"Its true mean is {expected_profit(result.best):.2f}.")
    print(f"The optimum is {best}, with {expected_profit(best):.2f}.")
