"""Telling people how a run is going."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gsp.runtime.stragglers import Straggler
from gsp.runtime.tasks import Job, Position
from gsp.text import counted, duration

_NAME_AFTER = 3.0


@dataclass(frozen=True)
class Progress:
    stage: int
    round: int
    survivors: int
    replications: int
    seconds: float

    def __str__(self) -> str:
        rate = self.replications / self.seconds if self.seconds else 0
        return (
            f"stage {self.stage}, round {self.round}: {counted(self.survivors, 'survivor')}, "
            f"{counted(self.replications, 'replication')}, {rate:,.0f}/s, {duration(self.seconds)}"
        )


class Display:
    """One line that is redrawn on a terminal; in a log, a line for each stage and a few more."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._drawn = False
        self._stage = -1
        self._due = 0.0

    @classmethod
    def wanted(cls, progress: bool | None) -> "Display | None":
        return cls() if progress or (progress is None and sys.stderr.isatty()) else None

    def show(self, progress: Progress) -> None:
        if progress.stage == self._stage and progress.seconds < self._due:
            return
        self._stage = progress.stage
        if self._live:
            self._due = progress.seconds + 0.2
            self._write(f"\r{str(progress)[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            self._drawn = True
        else:
            self._due = progress.seconds + min(max(10, progress.seconds / 2), 1800)
            self._write(f"{progress}\n")

    @contextlib.contextmanager
    def naming(self, stragglers: Callable[[], list[Straggler]], job: Job) -> Iterator[None]:
        """From a thread, since this one may be inside the very replication."""
        is_over, named = threading.Event(), set[Position]()

        def watch() -> None:
            while not is_over.wait(1):
                for late in stragglers():
                    if late.seconds > _NAME_AFTER and late.first not in named and len(named) < 20:
                        named.add(late.first)
                        self.clear()
                        self._write(f"gsp: {late.describe(job)}\n")

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            is_over.set()

    def clear(self) -> None:
        if self._drawn:
            self._write("\r\x1b[K")
            self._drawn = False

    def _write(self, text: str) -> None:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:
            pass  # A closed terminal or a full log must not end the run.
