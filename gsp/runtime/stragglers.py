"""Naming a replication that has run far longer than the others."""

from typing import NamedTuple

from gsp.arrays import Ints
from gsp.runtime.tasks import Job, Position
from gsp.simulation.sampler import replay_call
from gsp.text import duration, label


class Straggler(NamedTuple):
    # It lies between these two, which are equal if it is known.
    first: Position
    last: Position
    seconds: float
    # What a replication usually takes, if any has finished.
    pace: float | None

    @classmethod
    def of(
        cls, batches: Ints, position: Position | None, seconds: float, pace: float | None
    ) -> "Straggler":
        first = Position(*batches[0, :2].tolist())
        last = Position(int(batches[-1, 0]), int(batches[-1, 1:].sum()) - 1)
        return cls(position or first, position or last, seconds, pace)

    def describe(self, job: Job) -> str:
        first, last = (
            f"system {index} ({label(job.problem.systems[index], 60)}), replication {replication}"
            for index, replication in (self.first, self.last)
        )
        place = f"at {first}" if first == last else f"between {first} and {last}"
        usual = f", where a replication takes about {duration(self.pace)}" if self.pace else ""
        replay = (
            f" Replay it with {replay_call(job.streams, *self.first)}." if first == last else ""
        )
        return (
            f"A task has run for {duration(self.seconds)}{usual}. It is {place}.{replay} A timeout "
            "would end such replications."
        )
