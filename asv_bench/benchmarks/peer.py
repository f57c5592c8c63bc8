"""Against PyPRS 1.0.0, as whole processes on two cores.

Install PyPRS and Numba in an environment of their own, and set PYPRS_PYTHON to its Python.
"""

import json
import os
import statistics
import tempfile
from functools import partial
from pathlib import Path

import gsp

from .common import PROGRAMS, flowline, gsp_run, measured

# A network with only loopback, since Ray listens on every interface. Its name look-ups need a
# second address there.
ON_LOOPBACK = [
    *["unshare", "--net", "--map-root-user", "sh", "-c"],
    'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"',
    "sh",
]
RAY = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
GSP = {"n1": 50, "beta": 100, "r_bar": 10, "alpha1": 0.025, "alpha2": 0.025}
PASS = {"n0": 10, "Delta": 100, "c": 8.6, "Worker Elimination": False}
# The same settings, in PyPRS's words and in ours.
SETTINGS = {
    "GSP": (GSP | {"delta": 5}, "--delta 5"),
    "KT": ({"alpha": 0.05, "delta": 5, "n0": 20, "g": 20, "CRNs": False}, "--delta 5"),
    "FBKT": ({"N": 10**6, "n0": 200, "phi": 3, "CRNs": False}, "--budget 1000000 --n1 200"),
    "PASS": (PASS | {"Termination Sample Size": 2000}, "--beta 100"),
}
TURNS = 5
QUANTITIES = ["seconds", "peer seconds", "replications", "peer replications"]


def pyprs(procedure, model, systems, settings, folder):
    table = Path(folder, "alternatives.txt")
    table.write_text("\n".join(" ".join(map(str, [i, *s])) for i, s in enumerate(systems, 1)))
    program = [os.environ["PYPRS_PYTHON"], PROGRAMS / "pyprs_run.py"]
    command = [*ON_LOOPBACK, *program, procedure, PROGRAMS / model, table, json.dumps(settings)]
    return measured(command, cwd=folder, env=os.environ | RAY | {"PYTHONPATH": str(PROGRAMS)})


def newsvendor(procedure, folder):
    (theirs, ours), orders = SETTINGS[procedure], [(order / 20,) for order in range(400, 1400)]
    table = Path(folder, "orders.csv")
    table.write_text("order\n" + "\n".join(str(order) for (order,) in orders))
    options = f"{ours} --procedure {procedure.lower()} --seed 1 --workers 2".split()
    options += [f"{PROGRAMS}/cheap_model.py:simulate", "--systems", table]
    peer = pyprs(procedure, "cheap_model.py", orders, theirs, folder)
    return peer, gsp_run(options)


def flow_line(folder):
    systems = gsp.problems.FlowLine(20, 20).systems
    peer = pyprs("GSP", "pyprs_flowline.py", systems, GSP | {"delta": 0.1}, folder)
    return peer, flowline(20, "--workers 2")


def medians(turns):
    rows = [
        [run[key] for key in ("process_seconds", "replications") for run in (ours, peer)]
        for peer, ours in turns
    ]
    return dict(zip(QUANTITIES, map(statistics.median, zip(*rows, strict=True)), strict=True))


class PyPRS:
    """The two take turns, so that both meet the same noise."""

    params = ([*SETTINGS, "flow line"],)
    param_names = ("case",)

    def setup_cache(self):
        if "PYPRS_PYTHON" not in os.environ:
            return {}
        with tempfile.TemporaryDirectory() as folder:
            cases = {name: partial(newsvendor, name) for name in SETTINGS}
            cases["flow line"] = flow_line
            return {
                name: medians([case(folder) for _ in range(TURNS)]) for name, case in cases.items()
            }

    def setup(self, figures, case, *quantity):
        if case not in figures:
            raise NotImplementedError

    def track_speedup(self, figures, case):
        return figures[case]["peer seconds"] / figures[case]["seconds"]

    def track_details(self, figures, case, quantity):
        return figures[case][quantity]

    setup_cache.timeout = 3600
    track_speedup.unit = "times as fast"
    track_details.params = (*params, QUANTITIES)
    track_details.param_names = ("case", "quantity")
    track_details.unit = "s, or replications"
