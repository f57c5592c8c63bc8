"""Questions that more replications would not settle. No claim depends on anything here."""

import numpy as np

from gsp.arrays import Floats, Ints
from gsp.evidence.question import Question
from gsp.evidence.samples import Samples

# The replications after which a bound that has not left zero is given up; and one on a quantile.
_PATIENCE, _PATIENCE_WITH_GAP = 2000, 10_000


def find_obstacle(
    samples: Samples, question: Question, upper: Floats, lower: Floats, leaders: Ints, rivals: Ints
) -> str | None:
    if (
        question.instances
        or not len(rivals)
        or (question.is_about_mean and not question.is_relative)
    ):
        return None
    size = samples.size[rivals]
    if question.per is not None:
        denominators = samples.tally.output(question.per).mean[rivals]
        for system in rivals[(size >= _PATIENCE) & (denominators <= 0)][:1]:
            return (
                f"System {system} has no ratio, since its mean {samples.tally.names[question.per]} "
                "is not above 0. Leave it out, or rule it out with a constraint."
            )
    if not len(leaders) or min(size.min(), samples.size[leaders].min()) < _PATIENCE:
        return None
    floor = lower[leaders].min()
    if question.is_relative and floor <= 0 <= upper[leaders].min():
        return (
            "The best cannot be told from 0, so a relative delta allows no shortfall at all. Give "
            "delta in the output's own units."
        )
    if question.quantile and size.min() >= _PATIENCE_WITH_GAP:
        gaps = [_gap(samples, system, lower[system], upper[system]) for system in rivals.tolist()]
        tolerance = question.tolerance(floor, upper[rivals])
        if np.all(np.diff(gaps)[:, 0] > tolerance):
            low, high = sorted(-end if question.minimize else end for end in gaps[0])
            return (
                f"The quantile of system {rivals[0]} lies at a gap in its outputs, between "
                f"{low + 0.0:g} and {high + 0.0:g}, and more replications may never tell on which "
                "side. Give a delta that spans the gap, or ask for another quantile."
            )
    return None


def _gap(samples: Samples, system: int, lower: float, upper: float) -> tuple[float, float]:
    """Two neighbouring outputs that have most of the interval between them, or else no span."""
    _, (values,) = next(samples.observations(np.array([system]), 0))
    within = np.unique(values[(lower <= values) & (values <= upper)])
    for at in np.flatnonzero(np.diff(within) >= (upper - lower) / 2)[:1]:
        return float(within[at]), float(within[at + 1])
    return 0.0, 0.0
