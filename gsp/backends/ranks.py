"""Finding the other MPI ranks, without hanging on one that never comes."""

import contextlib
import math
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from gsp.backends import environment
from gsp.backends.messages import Channel
from gsp.errors import InputError, import_extra
from gsp.runtime.stopping import SIGNALS, Stop

# How long the master waits for the others; and how long anyone does, once told to stop.
_JOIN_SECONDS, _GRACE_SECONDS = 900.0, 5.0


def join_ranks(backend: Any, stop: Stop) -> Channel | None:
    """The channel among the ranks, if this run is to use several."""
    if backend != "mpi" and not (backend == "auto" and environment.expects_mpi()):
        return None
    if environment.in_interactive_step():
        return None
    mpi = _load_mpi()
    with _giving_up_in_time(stop):
        if not mpi.Is_initialized():
            mpi.Init_thread()
        channel = Channel(mpi) if mpi.COMM_WORLD.size > 1 else None
    ranks, _ = environment.launch()
    if ranks > 1 and channel is None:
        raise InputError(
            f"{ranks} ranks were started, but each sees an MPI world of size 1 and would repeat "
            f"the whole run. The launcher does not match mpi4py's library ({library_name()}). Use "
            "that library's mpiexec, or srun --mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI). For "
            "independent runs, choose the local backend"
        )
    return channel


def library_name() -> str:
    version = _load_mpi().Get_library_version()
    return " ".join(version.strip("\0").splitlines()[0].split(",")[0].split())


def _load_mpi() -> Any:
    """Does not start MPI, which a login node may forbid, and which an import could not abandon."""
    if "mpi4py.MPI" not in sys.modules:
        settings = import_extra("mpi4py", "mpi", "running under MPI").rc
        settings.initialize, settings.finalize = False, True
    try:
        return import_extra("mpi4py.MPI", "mpi", "running under MPI")
    except RuntimeError as error:
        raise InputError(
            f"mpi4py found no MPI library ({str(error).splitlines()[0]}). Load your site's MPI "
            "module, or on a laptop install the 'mpich' extra"
        ) from error


@contextlib.contextmanager
def _giving_up_in_time(stop: Stop) -> Iterator[None]:
    """MPI's start cannot be interrupted, so a thread ends the process instead."""
    is_master = environment.launch()[1] == 0
    patience = min(_JOIN_SECONDS, max(stop.seconds_left(), 0)) if is_master else math.inf
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    watchdog = threading.Thread(target=_watch, args=(reading, patience), daemon=True)
    watchdog.start()
    try:
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(ValueError):  # Only the main thread gets signals.
                stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writing))
            yield
    finally:
        os.write(writing, b"\0")
        watchdog.join()
        os.close(reading)
        os.close(writing)


def _watch(events: int, patience: float) -> None:
    """An event is a signal's number, or 0 once all ranks are there."""
    deadline, status = time.monotonic() + patience + _GRACE_SECONDS, 75
    if patience == _JOIN_SECONDS:
        status = 1
    while (left := deadline - time.monotonic()) > 0:
        if select.select([events], [], [], min(left, 3600))[0]:
            (event,) = os.read(events, 1)
            if not event:
                return
            if event in SIGNALS:
                deadline, status = min(deadline, time.monotonic() + _GRACE_SECONDS), 75
    message = "gsp: gave up waiting for the other MPI ranks. Each must call select, or run gsp\n"
    os.write(2, message.encode())
    os._exit(status)
