"""gsp plan"""

import json
import os
from argparse import Namespace
from dataclasses import asdict
from functools import partial

from gsp import checks
from gsp.cli import inputs
from gsp.cli.run import question
from gsp.planning.forecasts import BLIND_SPOTS
from gsp.planning.pricing import Option, make_plan
from gsp.procedures.base import Procedure, declared_parameters
from gsp.procedures.catalog import PROCEDURES


def main(arguments: Namespace) -> int:
    procedure = inputs.procedure(arguments.procedure, arguments)
    seconds = checks.positive("--pilot-seconds", arguments.pilot_seconds)
    if arguments.time_limit is not None:
        arguments.stop.limit_time(checks.positive("time_limit", arguments.time_limit))
    store = arguments.store and os.path.abspath(arguments.store)  # The model may change the folder.
    with inputs.report_stream(arguments.json) as stream:
        problem, goal = question(arguments)
        asked = Option(goal, procedure)
        found = make_plan(
            problem,
            asked,
            arguments.seed,
            arguments.workers,
            seconds,
            arguments.timeout,
            arguments.stop,
            partial(_command, arguments, asked),
            store,
        )
        record = {"format": "gsp-plan", "format_version": 1, **asdict(found), "note": BLIND_SPOTS}
        print(json.dumps(record) if arguments.json else found, file=stream)
    return 0


def _command(arguments: Namespace, asked: Option, chosen: Option) -> str:
    without = {"--delta", "--seed", "--pilot-seconds", "--time-limit"}
    goal = chosen.goal
    delta = str(goal.given_delta) if goal.is_relative else f"{goal.delta:.12g}"
    more = ["--delta", delta, *["--crn"] * goal.crn]
    if isinstance(chosen.procedure, Procedure) and chosen.procedure is not asked.procedure:
        names = [name for kind in PROCEDURES.values() for name in declared_parameters(kind)]
        without |= {"--procedure", *(f"--{name.replace('_', '-')}" for name in names)}
        more += ["--procedure", type(chosen.procedure).__name__.lower()]
    return inputs.repeated(arguments, "run", without, ["--json", "--crn"], more)
