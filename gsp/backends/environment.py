"""What the process was given: cores, and perhaps a place among the ranks of a launcher."""

import os
import sys

from gsp import checks

# Each launcher's variables for the number of ranks, and for this one's rank. Slurm's come last,
# because mpiexec may use srun to start one helper on each node.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def allowed_cores() -> int:
    """The least that the CPU affinity, a container's quota and Slurm allow."""
    from loky import cpu_count

    granted = _number("SLURM_CPUS_PER_TASK") or _number("SLURM_CPUS_ON_NODE")
    return int(min(cpu_count(), granted or sys.maxsize))


def worker_count(workers: int | None) -> int:
    if workers is None:
        return allowed_cores()
    return checks.integer("workers", workers, 1, checks.MAX_WORKERS)


def launch() -> tuple[int, int]:
    """How many ranks a launcher started, and this one's rank. Without a launcher, (0, 0)."""
    for size, rank in _LAUNCHERS:
        if _number(size):
            return _number(size), _number(rank)
    return 0, 0


def expects_mpi() -> bool:
    """Whether this process seems to be one of several ranks. It does not start MPI to find out."""
    loaded = sys.modules.get("mpi4py.MPI")
    if (
        loaded
        and loaded.Is_initialized()
        and not loaded.Is_finalized()
        and loaded.COMM_WORLD.size > 1
    ):
        return True
    ranks, _ = launch()
    return ranks > 1 or (not ranks and "PMIX_RANK" in os.environ)


def is_lone_rank() -> bool:
    """True under `mpiexec -n 1`. A lone task of srun may use all the cores that Slurm gave it."""
    from_mpiexec = any(_number(size) == 1 for size, _ in _LAUNCHERS[:-1])
    return from_mpiexec and _number("SLURM_CPUS_PER_TASK") <= 1


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
