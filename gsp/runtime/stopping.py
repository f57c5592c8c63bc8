"""Stopping early, at a time limit or on a signal."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Stopped(BaseException):
    """Its argument is the reason. Not an Exception, so that simulators' handlers let it pass."""


class Stop:
    def __init__(self) -> None:
        self.reason: str | None = None
        self._began, self._deadline = time.monotonic(), math.inf
        self._interruptible = False

    def limit_time(self, seconds: float) -> None:
        self._deadline = self._began + seconds

    def check(self) -> None:
        if self.reason is None and time.monotonic() > self._deadline:
            self.reason = "time limit"
        if self.reason is not None:
            raise Stopped(self.reason)

    def catch_signals(self) -> dict[signal.Signals, Any]:
        """From now on a signal only sets `reason`, so it never lands in the middle of a write.

        Returns the earlier handlers.
        """
        if threading.current_thread() is not threading.main_thread():
            return {}
        return {number: signal.signal(number, self._handle) for number in SIGNALS}

    @contextlib.contextmanager
    def on_signals(self) -> Iterator[None]:
        before = self.catch_signals()
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal interrupt code whose work can be thrown away."""
        self._interruptible = True
        try:
            if self.reason is not None:
                raise Stopped(self.reason)
            yield
        finally:
            self._interruptible = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.reason = self.reason or signal.Signals(number).name
        if self._interruptible:
            self._interruptible = False
            raise Stopped(self.reason)
