"""MPI messages that wait by sleeping. MPI's own waits spin, and starve ranks that share a core."""

import pickle
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from gsp.backends import environment
from gsp.errors import InputError, import_extra

T = TypeVar("T")
# Counts in MPI 3 are 32-bit.
_CHUNK = 2**30


def join_ranks(backend: Any) -> "Channel | None":
    """The channel among the ranks, if this run is to use several."""
    if backend != "mpi" and not (backend == "auto" and environment.expects_mpi()):
        return None
    mpi = _start_mpi()
    return Channel(mpi) if mpi.COMM_WORLD.size > 1 else None


def _start_mpi() -> Any:
    """Return mpi4py's MPI module, once sure that it sees the ranks that were launched."""
    try:
        mpi = import_extra("mpi4py.MPI", "mpi", "running under MPI")
    except RuntimeError as error:
        raise InputError(
            f"mpi4py found no MPI library ({str(error).splitlines()[0]}). Load your site's MPI "
            "module, or on a laptop install the 'mpich' extra"
        ) from error
    ranks, _ = environment.launch()
    if ranks > 1 and mpi.COMM_WORLD.size == 1:
        raise InputError(
            f"{ranks} ranks were started, but each sees an MPI world of size 1 and would repeat "
            f"the whole run. The launcher does not match mpi4py's library ({library_name()}). Use "
            "that library's mpiexec, or srun --mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI). For "
            "independent runs, choose the local backend"
        )
    return mpi


def library_name() -> str:
    """Does not start MPI, which a login node may forbid."""
    import mpi4py

    mpi4py.rc.initialize = False
    from mpi4py import MPI

    return " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())


def poll(attempt: Callable[[], T], timeout: float = float("inf"), nap: float = 1e-3) -> T:
    """Try until the answer is true or the time is up.

    Sleeps double up to `nap`. In a long wait they grow to a twentieth of it, and at most 10 ms.
    """
    began, pause = time.monotonic(), 2e-5
    # One call may only move a message along, and the next find it.
    while not (answer := attempt() or attempt()) and (waited := time.monotonic() - began) < timeout:
        time.sleep(pause)
        pause = min(2 * pause, max(nap, waited / 20), 0.01)
    return answer


class Channel:
    """A private copy of the world, so that no message is confused with the caller's."""

    def __init__(self, mpi: Any) -> None:
        self.mpi = mpi
        self._comm, request = self.mpi.COMM_WORLD.Idup()
        poll(request.Test)
        self.rank: int = self._comm.rank
        self.size: int = self._comm.size
        self._sending: list[Any] = []
        self._sweep_at = 0

    def send(self, rank: int, message: Any) -> None:
        self._sending.append(self._comm.isend(message, rank))
        if len(self._sending) > self._sweep_at:
            self._sent_all()
            self._sweep_at = 2 * len(self._sending) + 16

    def flush(self) -> None:
        """A long message moves only while its sender is inside MPI."""
        poll(self._sent_all, nap=2e-4)

    def receive(self, timeout: float) -> Any:
        """The next message from any rank, or None."""
        match = poll(self._comm.improbe, timeout) if timeout else self._comm.improbe()
        if match is None:
            return None
        request = match.irecv()
        return poll(lambda: request.test()[1], nap=2e-4)

    def broadcast(self, value: Any = None) -> Any:
        """Rank 0's value, on every rank."""
        data = bytearray(pickle.dumps(value) if self.rank == 0 else b"")
        length = np.array([len(data)], np.int64)
        poll(self._comm.Ibcast(length).Test)
        view = memoryview(data if self.rank == 0 else bytearray(int(length[0])))
        for start in range(0, len(view), _CHUNK):
            poll(self._comm.Ibcast(view[start : start + _CHUNK]).Test)
        return value if self.rank == 0 else pickle.loads(view)

    def close(self) -> None:
        self.flush()
        self._comm.Free()

    def _sent_all(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending
