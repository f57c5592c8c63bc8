"""Objectives other than a mean."""

from dataclasses import dataclass

from gsp import checks
from gsp.errors import InputError
from gsp.simulation.constraints import output_name


@dataclass(frozen=True)
class Quantile:
    """As an objective, a quantile of an output across replications.

    Its claim is proven for every distribution.

    Parameters
    ----------
    name : str or None
        The output, or None for a simulator that returns one number.
    probability : float
        The share of replications at or below it, such as 0.95.

    References
    ----------
    .. [1] Howard and Ramdas, "Sequential estimation of quantiles with applications to A/B testing
       and best-arm identification", Bernoulli 28(3), 2022.

    Examples
    --------
    >>> def day(design, rng):
    ...     return {"wait": rng.normal(5, 4) if design == "quick" else rng.normal(6, 1)}
    >>> worst = gsp.Quantile("wait", 0.95)
    >>> problem = gsp.Problem(day, ["quick", "steady"], objective=worst, minimize=True)
    >>> gsp.select(problem, delta=1, seed=1, workers=1).best
    'steady'
    """

    name: str | None
    probability: float

    def __post_init__(self) -> None:
        if self.name is not None:
            output_name("the name of a quantile", self.name)
        probability = checks.probability("the probability of a quantile", self.probability)
        object.__setattr__(self, "probability", probability)


@dataclass(frozen=True)
class Ratio:
    """As an objective, one output's mean over another's. That is not the mean of their ratios.

    Parameters
    ----------
    numerator, denominator : str
        The denominator's mean must be positive. It may be 0 in some replications.

    References
    ----------
    .. [1] Fieller, "Some problems in interval estimation", Journal of the Royal Statistical
       Society B 16(2), 1954.

    Examples
    --------
    >>> def day(tills, rng):
    ...     return {"cost": 100 + 40 * tills, "served": min(rng.poisson(50), 20 * tills)}
    >>> each = gsp.Ratio("cost", "served")
    >>> problem = gsp.Problem(day, [1, 3, 5], objective=each, minimize=True)
    >>> gsp.select(problem, delta=0.1, seed=1, workers=1).best
    3
    """

    numerator: str
    denominator: str

    def __post_init__(self) -> None:
        output_name("the numerator of a ratio", self.numerator)
        if output_name("the denominator of a ratio", self.denominator) == self.numerator:
            raise InputError(f"a ratio needs two outputs, not {self.numerator!r} twice")


Objective = str | Quantile | Ratio | None
