"""gsp plan"""

import json
import math
import textwrap
from argparse import Namespace
from dataclasses import asdict

from gsp import checks
from gsp.backends.environment import worker_count
from gsp.cli import inputs
from gsp.experiments.planning import BLIND_SPOTS, Plan, Tie, plan
from gsp.procedures.choice import choose
from gsp.rng.seeds import fresh_seed
from gsp.rng.streams import Streams
from gsp.simulation.problem import checked_goal
from gsp.text import counted, duration


def main(arguments: Namespace) -> int:
    procedure = inputs.procedure(arguments.procedure, arguments)
    streams = Streams(fresh_seed() if arguments.seed is None else arguments.seed)
    workers = worker_count(arguments.workers)
    seconds = checks.positive("--pilot-seconds", arguments.pilot_seconds)
    with inputs.report_stream(arguments.json) as stream:
        problem = inputs.problem(arguments)
        goal = checked_goal(problem, arguments.delta, arguments.alpha, top=arguments.top)
        found = plan(problem, choose(procedure, goal).procedure, goal, streams, workers, seconds)
        record = {"format": "gsp-plan", "format_version": 1, **asdict(found), "note": BLIND_SPOTS}
        print(json.dumps(record) if arguments.json else _describe(found), file=stream)
    return 0


def _describe(found: Plan) -> str:
    minutes = math.ceil(2 * found.wall_seconds / 60) + 5
    return f"""\
Pilot      {found.pilot_replications:,} replications of {found.pilot_systems:,} of \
{found.systems:,} systems, {found.seconds_per_replication:.3g} s each, seed {found.seed}
Estimate   {_replications(found)}, {found.core_hours:.3g} core-hours, \
{duration(found.wall_seconds)} on {counted(found.workers, "worker")} (modelled)
{_if_tied(found.if_tied)}\
Slurm      --time={minutes} (minutes: twice the estimate, and five more)
For GSP    the paper's rules give --beta {found.beta} --r-bar {found.r_bar}; plan with them too

{textwrap.fill(BLIND_SPOTS, 100)}"""


def _if_tied(tie: Tie | None) -> str:
    if tie is None:
        return ""
    return (
        f"If tied    {_replications(tie)}, {duration(tie.wall_seconds)}: the pilot cannot tell its "
        f"best {tie.pilot_systems:,} apart\n"
    )


def _replications(cost: Plan | Tie) -> str:
    return f"{'at least' if cost.lower_bound else 'about'} {cost.replications:,} replications"
