"""Starting the back end that the settings ask for."""

from gsp.backends import environment
from gsp.backends.adapters import is_pool
from gsp.backends.executors import Executor
from gsp.backends.inprocess import Inline
from gsp.backends.local import start_local
from gsp.backends.messages import Channel
from gsp.errors import InputError
from gsp.runtime.retries import Retrying
from gsp.runtime.stopping import Stop
from gsp.runtime.tasks import Backend, Job
from gsp.selection.settings import Settings


def start_backend(
    settings: Settings, job: Job, stop: Stop, channel: Channel | None, is_growing: bool = False
) -> Backend:
    backend = _start_workers(settings, job, stop, channel, is_growing)
    return Retrying(backend, settings.retries) if settings.retries else backend


def _start_workers(
    settings: Settings, job: Job, stop: Stop, channel: Channel | None, is_growing: bool
) -> Backend:
    problem, workers = job.problem, settings.workers
    if channel is not None:
        from gsp.backends import mpi

        if workers not in (None, channel.size - 1):
            raise InputError(
                f"workers is {workers}, but {channel.size} MPI ranks make {channel.size - 1}; "
                "leave it out"
            )
        return mpi.Master(channel, job, stop)
    if not is_growing and len(problem.systems) == 1 and not problem.constraints:
        return Inline(job, stop)
    if is_pool(settings.backend):
        return Executor(job, settings.backend, workers, stop)
    if settings.on_spark:
        from gsp.backends.spark import Spark

        return Spark(job, settings.backend, workers, stop)
    if settings.backend == "hadoop":
        from gsp.backends.hadoop import Hadoop

        return Hadoop(job, environment.worker_count(workers), stop)

    alone = settings.backend == "mpi" or (settings.backend == "auto" and environment.is_lone_rank())
    backend = start_local(job, workers or (1 if alone else None), stop, settings.isolates)
    if alone:
        backend.name = "mpi"
    return backend
