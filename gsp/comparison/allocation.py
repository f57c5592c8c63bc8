"""How many replications each system should have next. No claim depends on anything here.

Each open system is given what would close it if its means and variances stayed as they are.
"""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from gsp.arrays import Bools, Floats, Ints
from gsp.evidence.bounds import Bound, BoundOnMean, Student
from gsp.evidence.certificate import Certificate, Proof
from gsp.evidence.samples import Moments
from gsp.evidence.tails import Tails

# The sample sizes that are tried.
_SIZES = np.unique(np.ceil(2 * 1.15 ** np.arange(150))).astype(np.int64)


class Pace(NamedTuple):
    """Every design gets `first`. Then a round takes a sample to `margin` times what it seems to
    need, but multiplies it by no less than `least` and no more than `most`."""

    first: int
    margin: float
    least: float
    most: float


class Targets(NamedTuple):
    # For each system, the sample size after the next round; and about that at the end.
    next: Ints
    final: Ints


def targets(proof: Proof, bounds: list[Bound], certificate: Certificate, pace: Pace) -> Targets:
    size, leaders = proof.samples.size, certificate.leaders
    is_open = np.zeros(len(size), bool)
    is_open[certificate.rivals] = True
    needed = np.zeros(len(size))
    judged = np.flatnonzero(is_open & (size > 1))
    if len(leaders) and size[leaders].min() > 1:
        needed[certificate.unproven] = _to_settle_limits(proof, bounds, certificate.unproven)
        needed[judged] = _to_close(proof, bounds, judged, leaders)
    elif proof.question.limits:
        needed[judged] = _to_settle_limits(proof, bounds, judged)
    is_open[certificate.unproven] = is_open[certificate.lagging] = True

    wanted = np.clip(pace.margin * needed, pace.least * size, pace.most * size)
    following = np.maximum(np.where(is_open, np.ceil(wanted), size), pace.first * is_open)
    final = np.maximum(following, needed)
    rivals = certificate.rivals
    for sizes in (following, final) if len(rivals) else ():  # A pair is as long as its shorter one.
        sizes[leaders] = np.maximum(sizes[leaders], sizes[rivals].max())
    if proof.question.baseline is not None and len(leaders):
        for sizes in (following, final):
            sizes[proof.question.baseline] = max(
                sizes[proof.question.baseline], sizes[leaders].max()
            )
    # A rival that is far ahead of its leader in runs has to wait for it.
    if len(leaders) and size[leaders].min() > 1:
        reach = max(np.ceil(pace.most * size[leaders].min()), pace.first)
        following = np.maximum(np.minimum(following, reach), size)
    return Targets(following.astype(np.int64), final.astype(np.int64))


def _to_close(proof: Proof, bounds: list[Bound], rivals: Ints, leaders: Ints) -> Floats:
    samples, bound, question = proof.samples, bounds[0], proof.question
    if not isinstance(bound, BoundOnMean):  # Those need observations that do not exist yet.
        bound = Student(Tails())
    leader = leaders[[np.argmin(samples.objective.mean[leaders])]]
    own, sample = samples.moments(leader), samples.moments(rivals)
    # If a rival is truly ahead, it will lead in its turn, at about the cost of a tie.
    sample = replace(sample, mean=np.minimum(sample.mean, own.mean))
    pairs = samples.differences(rivals, int(leader[0])) if samples.is_paired else None
    tolerance = question.tolerance(own.mean, sample.mean)

    def is_closed(n: Ints) -> Bools:
        floor = bound.lower(_grown(_repeated(own, len(n)), np.maximum(n, own.size)), proof.lower)
        lead = bound.upper(_grown(sample, n), proof.upper) - floor
        if pairs and proof.paired:
            grown = _grown(replace(pairs, mean=np.minimum(pairs.mean, 0)), n)
            paired = bound.upper_of_differences(grown, own, proof.paired)
            lead = np.where(np.isinf(paired) & (lead >= 0), np.inf, np.minimum(lead, paired))
        return np.asarray(lead <= tolerance)

    needed = _least_size(is_closed, len(rivals))
    if question.limits:
        is_ahead = samples.objective.mean[rivals] > own.mean + tolerance
        settled = _to_settle_limits(proof, bounds, rivals)
        is_breaking = samples.violation(question, rivals) > 0
        needed = np.where(
            is_ahead, settled, np.where(is_breaking, np.minimum(needed, settled), needed)
        )
    return needed


def _to_settle_limits(proof: Proof, bounds: list[Bound], systems: Ints) -> Floats:
    """Until each is shown to break a limit, or to be within every tolerance."""
    question = proof.question
    samples = [proof.samples.moments(systems, output) for output in question.limited]

    def is_settled(n: Ints) -> Bools:
        breaks, meets = np.zeros(len(n), bool), np.ones(len(n), bool)
        for limit, bound, sample in zip(question.limits, bounds[1:], samples, strict=True):
            breaks |= bound.upper(_grown(sample, n), proof.upper) < limit.least
            meets &= bound.lower(_grown(sample, n), proof.lower) >= limit.least - limit.tolerance
        return np.asarray(breaks | meets)

    return _least_size(is_settled, len(systems))


def _least_size(is_enough: Callable[[Ints], Bools], count: int) -> Floats:
    low, high = np.zeros(count, np.int64), np.full(count, len(_SIZES) - 1)
    while np.any(low < high):
        middle = (low + high) // 2
        enough = is_enough(_SIZES[middle])
        low, high = (
            np.where(enough, low, np.minimum(middle + 1, high)),
            np.where(enough, middle, high),
        )
    return np.asarray(_SIZES[high], float)


def _grown(sample: Moments, size: Ints) -> Moments:
    """As it would be at this size."""
    factor = (size - 1) / np.maximum(sample.size - 1, 1)
    return replace(sample, size=size, squares=sample.squares * factor, cubes=sample.cubes * factor)


def _repeated(one: Moments, count: int) -> Moments:
    return Moments(*(np.repeat(getattr(one, part.name), count) for part in fields(one)))
