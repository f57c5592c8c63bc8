"""gsp run"""

import contextlib
import os
import sys
import tempfile
import warnings
from argparse import Namespace
from typing import TYPE_CHECKING, TextIO

from gsp.cli import STOPPED
from gsp.errors import InputError
from gsp.runtime.stopping import Stop

if TYPE_CHECKING:
    from gsp.backends.messages import Channel
    from gsp.results.result import Result


def main(arguments: Namespace) -> int:
    stop = Stop()
    # Before the slow imports, and until the exit: Slurm may signal at any time, and twice.
    stop.catch_signals()
    from gsp import checks
    from gsp.backends.messages import join_ranks
    from gsp.cli.inputs import report_stream

    with report_stream(arguments.json) as stream:
        channel = join_ranks(arguments.backend)

        def run() -> "Result":
            if arguments.time_limit is not None:
                stop.limit_time(checks.positive("time_limit", arguments.time_limit))
            return _select(arguments, stop, channel)

        if channel is None:
            return _report(run(), arguments, stream)
        from gsp.backends import mpi

        if channel.rank == 0:
            return _report(mpi.lead(channel, run), arguments, stream)
        # Launchers merge the ranks' statuses in different ways, so only rank 0 gives one.
        with contextlib.suppress(Exception):
            mpi.serve(channel, None, stop)
        return 0


def _select(arguments: Namespace, stop: Stop, channel: "Channel | None") -> "Result":
    from gsp import selection
    from gsp.cli import inputs
    from gsp.procedures.base import checked_goal

    procedure = inputs.procedure(arguments.procedure, arguments)
    goal = checked_goal(procedure, arguments.delta, arguments.alpha, arguments.budget)
    if arguments.master and arguments.backend != "spark":
        raise InputError("--master needs --backend spark")
    with stop.at_once():
        problem = inputs.problem(arguments)
    settings = selection.Settings(
        problem,
        procedure,
        goal,
        seed=arguments.seed,
        rng=arguments.rng,
        crn=arguments.crn,
        backend="spark" if arguments.master == "local" else arguments.master or arguments.backend,
        workers=arguments.workers,
        checkpoint=arguments.checkpoint,
        progress=not arguments.quiet,
    )
    if arguments.output:
        _check_writable(arguments.output)
    return selection.run(settings, stop, channel)


def _check_writable(directory: str) -> None:
    """Now, and not after the run."""
    try:
        os.makedirs(directory, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError as error:
        raise InputError(f"--output: cannot write in {directory}: {error.strerror}") from None


def _report(result: "Result", arguments: Namespace, stream: TextIO) -> int:
    from gsp.results.storage import write_json

    try:
        if arguments.json:
            for message in result.warnings:
                warnings.warn(message, stacklevel=1)
            write_json(result, stream)
        else:
            encoding = stream.encoding or "ascii"
            print(str(result).encode(encoding, "backslashreplace").decode(encoding), file=stream)
        stream.flush()
    finally:
        if arguments.output:
            result.save(arguments.output)
    if result.status == "selected":
        return 0
    advice = "Without --checkpoint, its work was not saved."
    if arguments.checkpoint:
        again = "a larger --budget" if result.stop_reason == "budget" else "the same command"
        advice = f"Its work is saved in {arguments.checkpoint}; {again} resumes it."
    print(f"gsp: stopped early ({result.stop_reason}). {advice}", file=sys.stderr)
    return STOPPED
