"""gsp run"""

import os
import sys
import tempfile
import warnings
from argparse import Namespace
from functools import partial
from typing import TextIO

from gsp import checks
from gsp.cli import inputs
from gsp.cli.status import INFEASIBLE, STOPPED
from gsp.errors import InputError
from gsp.results.result import Result
from gsp.results.storage import write_json
from gsp.rng.seeds import Seed
from gsp.selection import Settings, launch
from gsp.simulation.problem import checked_goal

_STATUS = {"selected": 0, "infeasible": INFEASIBLE, "stopped": STOPPED}


def main(arguments: Namespace) -> int:
    # Now, since the model may change the folder.
    arguments.output = arguments.output and os.path.abspath(arguments.output)
    arguments.checkpoint = arguments.checkpoint and os.path.abspath(arguments.checkpoint)
    if (arguments.time_limit or 0) > 0:
        arguments.stop.limit_time(arguments.time_limit)
    with inputs.report_stream(arguments.json) as stream:
        result = launch(lambda: _settings(arguments, stream), arguments.backend, arguments.stop)
    # Launchers merge the ranks' statuses in different ways, so only rank 0 gives one.
    return 0 if result is None else _STATUS[result.status]


def _settings(arguments: Namespace, stream: TextIO) -> Settings:
    if arguments.time_limit is not None:
        checks.positive("time_limit", arguments.time_limit)
    procedure = inputs.procedure(arguments.procedure, arguments)
    if arguments.master and arguments.backend != "spark":
        raise InputError("--master needs --backend spark")
    with arguments.stop.at_once(timed=False):
        problem = inputs.problem(arguments)
    goal = checked_goal(
        problem, arguments.delta, arguments.alpha, arguments.budget, arguments.crn, arguments.top
    )
    settings = Settings(
        problem,
        procedure,
        goal,
        seed=arguments.seed,
        rng=arguments.rng,
        backend="spark" if arguments.master == "local" else arguments.master or arguments.backend,
        workers=arguments.workers,
        checkpoint=arguments.checkpoint,
        progress=not arguments.quiet,
        timeout=arguments.timeout,
        on_error=arguments.on_error,
        isolates=arguments.time_limit is not None,
        command=partial(_command, arguments),
        report=lambda result: _report(result, arguments, stream),
    )
    if arguments.output:
        _check_writable(arguments.output)
    return settings


def _command(arguments: Namespace, seed: Seed) -> str:
    text = str(seed) if isinstance(seed, int) else ",".join(map(str, seed))
    return inputs.repeated(arguments, "run", ["--seed"], [], ["--seed", text])


def _check_writable(directory: str) -> None:
    """Now, and not after the run."""
    try:
        os.makedirs(directory, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError as error:
        raise InputError(f"--output: cannot write in {directory}: {error.strerror}") from None


def _report(result: Result, arguments: Namespace, stream: TextIO) -> None:
    if result.stop_reason == "error":
        if arguments.output:
            result.save(arguments.output)
        return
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
    if result.status != "stopped":
        return
    advice = "Without --checkpoint, its work was not saved."
    if arguments.checkpoint:
        again = "a larger --budget" if result.stop_reason == "budget" else "the same command"
        advice = f"Its work is saved in {arguments.checkpoint}; {again} resumes it."
    print(f"gsp: stopped early ({result.stop_reason}). {advice}", file=sys.stderr)
