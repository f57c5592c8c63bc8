"""`select`: checks its arguments, and joins a procedure, the runtime and a back end."""

import contextlib
import importlib
import os
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from gsp import backends, checks
from gsp.backends import environment
from gsp.backends.adapters import is_pool
from gsp.backends.executors import Executor, fork_early
from gsp.backends.inprocess import Inline
from gsp.backends.local import start_local
from gsp.backends.messages import Channel
from gsp.backends.ranks import join_ranks
from gsp.errors import InputError
from gsp.procedures.base import Goal, Procedure
from gsp.procedures.choice import Choice, Unnamed, choose
from gsp.results.assembly import assemble
from gsp.results.repeating import python_call
from gsp.results.result import Result
from gsp.rng.seeds import Seed, fresh_seed
from gsp.rng.streams import Streams
from gsp.runtime import old_checkpoints, resuming
from gsp.runtime.archive import Archive
from gsp.runtime.audit import Audit
from gsp.runtime.cache import BatchCache
from gsp.runtime.driver import drive
from gsp.runtime.failures import Failures
from gsp.runtime.frames import VERSION
from gsp.runtime.journal import Journal
from gsp.runtime.progress import Display
from gsp.runtime.retries import Retrying, call_with_retries
from gsp.runtime.scheduler import Scheduler
from gsp.runtime.stopping import Stop, Stopped
from gsp.runtime.tasks import Backend, Job
from gsp.simulation.problem import Problem, checked_goal
from gsp.store.database import checked_path
from gsp.store.reuse import Reuse
from gsp.store.tables import Store

_SPARK_MASTERS = ("spark://", "yarn", "k8s://", "local[", "local-cluster[")


def select(
    problem: Problem,
    delta: float | str | None = None,
    *,
    alpha: float = 0.05,
    top: int = 1,
    procedure: Procedure | None = None,
    seed: Seed | None = None,
    backend: Any = "auto",
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    budget: int | None = None,
    crn: bool = False,
    rng: str = "mrg32k3a",
    progress: bool | None = None,
    timeout: float | None = None,
    on_error: str = "stop",
    retries: int = 0,
    store: str | os.PathLike[str] | None = None,
    baseline: Any = None,
) -> Result:
    """Select a system whose mean is within `delta` of the best, with probability 1 - `alpha`.

    One seed gives one answer, on any back end and any number of workers. Ctrl-C, SIGTERM and
    SIGUSR1 end the run early, with a result whose status is ``"stopped"``.

    Parameters
    ----------
    problem : Problem
    delta : float or str
        The largest shortfall from the best mean that you accept: in the output's units, or like
        ``"2%"`` as a share of the best. Only FBKT, PASS and Halving do without it.
    alpha : float
        The probability allowed for a larger shortfall.
    top : int
        How many systems to select. None that is left out then beats any of them by more than
        `delta`.
    procedure : Procedure, optional
        By default the checkpoint's; or Duel, with `crn`, a baseline, a relative delta, a quantile,
        a ratio or instances; or Race, for bounds, constraints or `top`; or else GSP, from which
        Race takes over if the outputs turn out far from normal.
    seed : int or sequence of six ints, optional
        By default the checkpoint's or the store's seed, or a fresh one. The result reports it.
    backend : {"auto", "local", "mpi", "spark", "hadoop"}, executor, SparkSession or master URL
        ``"auto"`` is MPI under an MPI launcher, where every rank must make this call and gets the
        same result. Otherwise it is local. An executor is a pool with the ``submit`` of
        `concurrent.futures`, a Dask client, or the module ``ray``. It is left running.
    workers : int, optional
        By default, the cores that the process may use. Under MPI it is the ranks less one. On an
        executor it is how many tasks run at once, by default the pool's size.
    checkpoint : path, optional
        A journal of finished work. If the file exists, the run resumes from it.
    time_limit : float, optional
        Stop after this many seconds.
    budget : int, optional
        Stop rather than run more replications than this, a checkpoint's or a store's included.
    crn : bool
        Give all systems the same random numbers. With `Duel`, that often saves most replications.
    rng : {"mrg32k3a", "philox", "threefry"}
        The last two need the ``randomgen`` extra.
    progress : bool, optional
        Whether to report on standard error. By default, only if that is a terminal.
    timeout : float, optional
        A replication that takes more seconds than this is ended, with its child processes, and
        counts as a failure. The simulator then always runs in processes of its own.
    on_error : {"stop", "drop"}
        Whether a failure ends the run, or only sets that system aside.
    retries : int
        How many more times a replication is tried, with the same seed, before it counts as a
        failure. The pause between attempts doubles from half a second up to a minute.
    store : path, optional
        An SQLite file that keeps every replication. Any later question about the same model
        simulates only what it lacks.
    baseline : system, optional
        One of the systems, or enough of its factors to name it. The result's `improvement` then
        says by how much the choice beats it.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        For a bad argument, checkpoint or store.
    SimulationError
        If the simulator fails.

    References
    ----------
    .. [1] Ni, Ciocan, Henderson and Hunter, "Efficient ranking and selection in parallel
       computing environments", Operations Research 65(3), 2017.
    .. [2] Kalyanakrishnan, Tewari, Auer and Stone, "PAC subset selection in stochastic multi-
       armed bandits", ICML, 2012.

    Examples
    --------
    >>> def profit(order, rng):
    ...     return 5 * min(rng.poisson(40), order) - 3 * order
    >>> problem = gsp.Problem(profit, [20, 38, 60])
    >>> result = gsp.select(problem, delta=1, crn=True, seed=1, workers=1)
    >>> result.best, result.guaranteed
    (38, True)
    """

    def call(goal: Goal, seed: Seed, choice: Choice) -> str:
        options = {"rng": rng, "timeout": timeout, "on_error": on_error, "seed": seed}
        options["retries"] = retries
        named = procedure or choice.resumed
        return python_call("select", goal, named, **options, store=store, baseline=baseline)

    def settings() -> Settings:
        goal = checked_goal(problem, delta, alpha, budget, crn, top, baseline)
        return Settings(
            problem,
            procedure,
            goal,
            seed,
            rng,
            backend,
            workers,
            checkpoint,
            progress,
            timeout,
            on_error,
            store=store,
            retries=retries,
            command=partial(call, goal),
        )

    return call_from_python(settings, backend, time_limit, problem)


@dataclass(frozen=True)
class Settings:
    problem: Problem
    procedure: Procedure | Unnamed | None
    goal: Goal
    seed: Seed | None = None
    rng: str = "mrg32k3a"
    backend: Any = "local"
    workers: int | None = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool | None = False
    timeout: float | None = None
    on_error: str = "stop"
    store: str | os.PathLike[str] | None = None
    retries: int = 0
    # Whether a lone worker is a process too, so that nothing in the model can hang or end ours.
    isolates: bool = False
    # What repeats the run, given its seed and its procedure.
    command: Callable[[Seed, Choice], str] | None = None
    # It gets the result before the workers are dismissed, even that of a run that failed.
    report: Callable[[Result], None] | None = None

    def __post_init__(self) -> None:
        self.streams(0)
        if self.workers is not None:
            environment.worker_count(self.workers)
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be a path, not {self.checkpoint!r}")
        store = None if self.store is None else checked_path(self.store)
        if self.checkpoint is not None and os.path.realpath(self.checkpoint) == store:
            raise InputError("checkpoint and store cannot be the same file")
        if not isinstance(self.progress, bool | None):
            raise InputError(f"progress must be True, False or None, not {self.progress!r}")
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)
        checks.integer("retries", self.retries, 0)
        checks.one_of("on_error", self.on_error, ("stop", "drop"))
        if not (self.on_spark or is_pool(self.backend)):
            checks.one_of("backend", self.backend, backends.NAMES)
        if self.on_spark or self.backend == "hadoop":
            environment.require_clusters("Spark" if self.on_spark else "Hadoop")
        if self.checkpoint is None or not os.path.exists(self.checkpoint):
            self.choice({})  # A mistake should not leave an empty checkpoint behind.

    @property
    def on_spark(self) -> bool:
        if isinstance(self.backend, str):
            return self.backend == "spark" or self.backend.startswith(_SPARK_MASTERS)
        return type(self.backend).__name__ == "SparkSession"

    def choice(self, saved: dict[str, Any]) -> Choice:
        choice = choose(self.procedure, self.goal, saved)
        if (self.on_spark or self.backend == "hadoop") and choice.procedure.is_timed():
            raise InputError(
                "n0 must be 0 on Spark and Hadoop: the MapReduce version has no Stage 0"
            )
        return choice

    def streams(self, default_seed: Seed) -> Streams:
        return Streams(default_seed if self.seed is None else self.seed, self.rng, self.goal.crn)


# What rank 0 does, or the only process.
Master = Callable[[Settings, Stop, Channel | None], Result]


def call_from_python(
    settings: Callable[[], Settings],
    backend: Any,
    time_limit: float | None,
    problem: Problem,
    master: Master | None = None,
) -> Result:
    """`launch` for a public function: with signals, a time limit, and warnings at its caller."""

    def checked() -> Settings:
        if time_limit is not None:
            checks.positive("time_limit", time_limit)
        return settings()

    fork_early(backend)
    stop = Stop()
    with contextlib.suppress(InputError):  # Under MPI, only rank 0 is to report a mistake.
        stop.limit_time(checks.positive("time_limit", time_limit))
    with stop.on_signals():
        result = launch(checked, backend, stop, problem, master)
    assert result is not None
    for warning in result._warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def launch(
    settings: Callable[[], Settings],
    backend: Any,
    stop: Stop,
    problem: Problem | None = None,
    master: Master | None = None,
) -> Result | None:
    """Run here, or under MPI lead on rank 0 and serve on the others.

    A rank that serves without a `problem` of its own has no use for the outcome, and gets None.
    """
    channel, master = join_ranks(backend, stop), master or run
    if channel is None:
        return master(settings(), stop, None)
    from gsp.backends import mpi

    if channel.rank == 0:
        return mpi.lead(channel, lambda: master(settings(), stop, channel))
    if problem is not None:
        return mpi.serve(channel, problem, stop)
    with contextlib.suppress(Exception):
        mpi.serve(channel, None, stop)
    return None


def run(settings: Settings, stop: Stop, channel: Channel | None = None) -> Result:
    """The master's part of `select`."""
    began = time.perf_counter()
    problem, goal, drops = settings.problem, settings.goal, settings.on_error == "drop"
    with contextlib.ExitStack() as stack:
        journal = replay = reuse = None
        archives: list[Archive] = []
        stack.enter_context(keeping_folder())
        if settings.checkpoint is not None:
            journal = Journal(settings.checkpoint, may_rewind=drops)
            stack.callback(journal.close)
        saved = journal.header if journal and journal.header else {}
        choice, streams = settings.choice(saved), settings.streams(saved.get("seed", fresh_seed()))
        if settings.store is not None:
            seed = saved.get("seed") if settings.seed is None else settings.seed
            store = stack.enter_context(Store(settings.store))
            reuse = Reuse(store, problem, seed, settings.rng, goal.crn)
            streams = reuse.streams
            stack.callback(reuse.end)
        version = saved.get("format", VERSION)
        procedure = old_checkpoints.as_it_began(choice.procedure, version)
        if not problem.simulator.releases_gil:
            # As on the workers: BLAS may round differently with more threads.
            stack.enter_context(threadpool_limits(1))
        audit = Audit(problem, streams, stop, sparing=reuse is not None)
        job = Job(problem, streams, settings.timeout)
        workers = stack.enter_context(contextlib.ExitStack())
        try:
            if journal is not None:
                identity = resuming.run_identity(problem, choice.procedure, goal, streams)
                resuming.check_identity(journal, identity, choice.procedure)
                replay = resuming.Replay(journal, problem, audit)
                call_with_retries(replay.check_some, settings.retries, stop)
                journal.begin(identity)
            stop.check()
            backend = start_backend(settings, job, stop, channel)
            workers.callback(backend.close)
            stack.enter_context(environment.hiding_rank())  # The model may run in this process.
            if replay is not None:
                stack.enter_context(replay.vouching(backend, stop))
            if reuse is not None:
                archives.append(reuse.begin(backend, stop))
                audit.findings.fault = audit.findings.fault or reuse.earlier_fault()
        except Stopped:
            backend = Inline(job, stop)  # The driver stops before it is used.

        audit.findings.copied = backend.copies
        known = (
            journal.failures(replay.code, settings.timeout) if journal and replay and drops else []
        )
        is_fine_grained = problem.simulator.grain(0) == 1 and not backend.synchronous
        scheduler = (Scheduler if version > 1 else old_checkpoints.WithoutObservations)(
            backend,
            problem.simulator,
            [*archives, *([journal] if journal else [BatchCache()] * drops)],
            crn=goal.crn,
            run_ahead=goal.budget is None,
            audit=audit.take_in,
            drops=Failures(known) if drops else None,
            # What a failure costs of the budget must not depend on the back end.
            goes_round=is_fine_grained or bool(drops and goal.budget),
            expected_pace=replay.pace if replay else None,
        )
        display = Display.wanted(settings.progress)
        if display:
            stack.enter_context(display.naming(scheduler.stragglers, job))
        if problem.simulator.releases_gil:
            # The master would otherwise import it while the workers wait. They get their first
            # tasks before that, since an import holds the GIL.
            importing = threading.Timer(0.05, importlib.import_module, ["scipy.special"])
            importing.start()
            stack.callback(importing.cancel)
        outcome = drive(procedure, goal, len(problem.systems), scheduler, stop, display)
        workers.close()
        audit.check_independence(is_parallel=backend.workers > 1)
        if journal is not None and journal.header is not None:
            journal.note(
                procedure=type(procedure.deciding_procedure(outcome.standings)[0]).__name__
            )
        startup = outcome.usage.began - began
        command = settings.command(streams.seed, choice) if settings.command else ""
        result = assemble(outcome, job, choice, goal, backend, startup, audit.findings, command)
        if reuse is not None:
            ignores_rng = outcome.standings.samples.ignores_rng or outcome.usage.uses_globals
            for fault in audit.findings.faults(ignores_rng)[:1]:
                reuse.note_fault(fault)
    if reuse is not None:
        result = replace(
            result,
            replications_reused=reuse.reused,
            warnings=(*result.warnings, *reuse.notes),
            _store=store.path,
        )
    if settings.report:
        settings.report(result)
    if outcome.failure:
        raise outcome.failure
    return result


def keeping_folder() -> contextlib.AbstractContextManager[None]:
    """The simulator may change the working folder, and it may have been deleted."""
    try:
        return contextlib.chdir(os.getcwd())
    except FileNotFoundError:
        return contextlib.nullcontext()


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
