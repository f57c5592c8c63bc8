"""gsp run"""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import TextIO

from gsp import checks
from gsp.cli import inputs, outputs
from gsp.cli.status import BY_RESULT
from gsp.errors import InputError
from gsp.procedures.base import Goal
from gsp.procedures.choice import Choice
from gsp.results.result import Result
from gsp.rng.seeds import Seed
from gsp.selection.launching import Master, launch
from gsp.selection.master import run
from gsp.selection.settings import Settings
from gsp.simulation.problem import Problem, checked_goal


def question(arguments: Namespace) -> tuple[Problem, Goal]:
    problem = inputs.problem(arguments)
    options = arguments.alpha, arguments.budget, arguments.crn, arguments.top, arguments.baseline
    return problem, checked_goal(problem, arguments.delta, *options)


Asking = Callable[[Namespace], tuple[Problem, Goal]]


def main(arguments: Namespace, ask: Asking = question, master: Master = run) -> int:
    # Now, since the model may change the folder.
    arguments.output = arguments.output and os.path.abspath(arguments.output)
    arguments.home = os.getcwd()
    arguments.checkpoint = arguments.checkpoint and os.path.abspath(arguments.checkpoint)
    arguments.store = arguments.store and os.path.abspath(arguments.store)
    if (arguments.time_limit or 0) > 0:
        arguments.stop.limit_time(arguments.time_limit)
    with inputs.report_stream(arguments.json) as stream:
        result = launch(
            partial(_settings, arguments, stream, ask),
            arguments.backend,
            arguments.stop,
            master=master,
        )
    # Launchers merge the ranks' statuses in different ways, so only rank 0 gives one.
    return 0 if result is None else BY_RESULT[result.status]


def _settings(arguments: Namespace, stream: TextIO, ask: Asking) -> Settings:
    if arguments.time_limit is not None:
        checks.positive("time_limit", arguments.time_limit)
    procedure = inputs.procedure(arguments.procedure, arguments)
    if arguments.master and arguments.backend != "spark":
        raise InputError("--master needs --backend spark")
    with arguments.stop.at_once(timed=False):
        problem, goal = ask(arguments)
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
        store=arguments.store,
        retries=arguments.retries,
        isolates=True,
        command=partial(_command, arguments),
        report=lambda result: _report(result, arguments, stream),
    )
    outputs.check_folder(arguments, inputs.files(arguments))
    return settings


def _command(arguments: Namespace, seed: Seed, choice: Choice) -> str:
    more = ["--seed", str(seed) if isinstance(seed, int) else ",".join(map(str, seed))]
    without = ["--seed"]
    if choice.resumed:
        more += ["--procedure", type(choice.resumed).__name__.lower()]
        without.append("--procedure")
    for name, value in vars(choice.procedure).items() if choice.is_resumed else ():
        if value != getattr(type(choice.procedure), name) and getattr(arguments, name) is None:
            more += [f"--{name.replace('_', '-')}", str(value)]
    return inputs.repeated(arguments, arguments.command, without, [], more)


def _report(result: Result, arguments: Namespace, stream: TextIO) -> None:
    if result.stop_reason == "error":
        if arguments.output:
            result.save(arguments.output, title=arguments.title)
        return
    outputs.report(result, stream, arguments)
    if result.status != "stopped":
        return
    advice = "Without --checkpoint or --store, its work was not saved."
    if saved_in := arguments.store or arguments.checkpoint:
        again = "a larger --budget" if result.stop_reason == "budget" else "the same command"
        advice = f"Its work is saved in {saved_in}; {again} resumes it."
    print(f"gsp: stopped early ({result.stop_reason}). {advice}", file=sys.stderr)
