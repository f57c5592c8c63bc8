"""The loop of every race: sample, certify, allocate. Only the certificate can end it."""

from dataclasses import replace
from functools import partial

import numpy as np

from gsp.arrays import Ints
from gsp.evidence.certificate import best_first
from gsp.evidence.incremental import Certifier
from gsp.procedures.allocation import Allocator
from gsp.procedures.requests import Steps
from gsp.procedures.standings import Standings


def race(standings: Standings, certifier: Certifier, allocator: Allocator) -> Steps[None]:
    """It can also go on from another procedure's replications."""

    def take_in(systems: Ints) -> None:
        certifier.update(systems)
        allocator.update(systems)

    def advance(systems: Ints, waiting: Ints | None) -> Steps[None]:
        count = certifier.looks.next_count(standings.size[systems])
        ahead = partial(allocator.forecast, systems, waiting)
        yield from standings.sample(systems, count, ahead, allocator.keeps_observations(count))

    between_looks = np.flatnonzero(~certifier.looks.covers(standings.size))
    if len(between_looks):
        yield from advance(between_looks, None)
    take_in(standings.alive)
    while True:
        certificate = certifier.certify(allocator.nominate)
        rivals, leaders = certificate.rivals, np.sort(certificate.leaders)
        standings.reopen(np.insert(rivals, rivals.searchsorted(leaders), leaders))
        standings.verdict = certificate.verdict
        if standings.verdict.selected is None:  # Too early for any claim, so offer a guess.
            guess = best_first(standings.samples, allocator.favourites())
            standings.verdict = replace(standings.verdict, selected=guess)
        lagging = certificate.lagging
        if certificate.is_settled and not (len(lagging) and allocator.fits_budget(lagging)):
            return
        if certificate.verdict.obstacle:
            return
        for systems, waiting in allocator.rounds(certificate):
            standings.stage, standings.round = 2, standings.round + 1
            systems = allocator.affordable(allocator.completed(systems))
            yield from advance(systems, waiting)
            take_in(systems)
