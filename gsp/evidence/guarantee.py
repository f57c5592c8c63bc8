"""What is claimed. `wording` puts it into words."""

import enum
from dataclasses import dataclass

from gsp.evidence.question import Question, Range


class Kind(enum.Enum):
    # PGS: the choice is within delta of the best.
    GOOD_SELECTION = enum.auto()
    # PCS under an indifference zone: it is the best, if the best leads all others by delta.
    CORRECT_SELECTION = enum.auto()
    # Whatever the procedure says in its own words.
    OWN = enum.auto()


@dataclass(frozen=True)
class Guarantee:
    kind: Kind
    # It has delta and alpha.
    question: Question
    procedure: str
    own_words: str = ""
    # The scope: how many systems were listed, selected, and left out for failing.
    listed: int = 0
    selected: int = 1
    dropped: int = 0
    # In a run that has not reached delta, the gap that takes its place.
    gap_so_far: float | None = None
    # As in `Result.basis`; and the outputs that were taken as exact.
    basis: str = "normal"
    exact: tuple[str, ...] = ()
    # The fewest replications of any system.
    shortest: int = 0
    # The first choice's gain over the baseline, and whether it is the baseline itself.
    improvement: Range | None = None
    is_baseline: bool = False

    @property
    def blind_spot(self) -> float | None:
        """The largest chance of an event that the shortest sample misses one time in twenty."""
        return (
            None
            if self.basis == "bounded" or not self.shortest
            else 1 - 0.05 ** (1 / self.shortest)
        )
