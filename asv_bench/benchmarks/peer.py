"""Against PyPRS 1.0.0, as whole processes on two cores.

Install PyPRS and Numba in an environment of their own, and set PYPRS_PYTHON to its Python.
"""

import os
import statistics
import tempfile
from pathlib import Path

import gsp

from .common import PROGRAMS, flowline, gsp_run, measured, track

# A network with only loopback, since Ray listens on every interface. Its name look-ups need a
# second address there.
ON_LOOPBACK = [
    *["unshare", "--net", "--map-root-user", "sh", "-c"],
    'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"',
    "sh",
]
RAY = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


def pyprs(model, systems, delta, folder):
    table = Path(folder, "alternatives.txt")
    table.write_text("\n".join(" ".join(map(str, [i, *s])) for i, s in enumerate(systems, 1)))
    python = os.environ["PYPRS_PYTHON"]
    command = [*ON_LOOPBACK, python, PROGRAMS / "pyprs_gsp.py", PROGRAMS / model, table, delta]
    return measured(command, cwd=folder, env=os.environ | RAY | {"PYTHONPATH": str(PROGRAMS)})


class PyPRS:
    def setup_cache(self):
        if "PYPRS_PYTHON" not in os.environ:
            return {}
        figures, orders = {}, [(order / 20,) for order in range(400, 1400)]
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, "orders.csv")
            table.write_text("order\n" + "\n".join(str(order) for (order,) in orders))
            cheap = [f"{PROGRAMS}/cheap_model.py:simulate", "--systems", table, "--delta", "5"]
            for name, theirs, ours in (
                (
                    "flow line",
                    pyprs("pyprs_flowline.py", gsp.problems.FlowLine(20, 20).systems, 0.1, folder),
                    [flowline(20, "--workers 2") for _ in range(3)],
                ),
                (
                    "cheap",
                    pyprs("cheap_model.py", orders, 5, folder),
                    [gsp_run([*cheap, "--seed", "1", "--workers", "2"]) for _ in range(3)],
                ),
            ):
                seconds = statistics.median(run["process_seconds"] for run in ours)
                figures[name] = theirs["process_seconds"] / seconds
                figures[f"{name} seconds"] = [seconds, theirs["process_seconds"]]
                figures[f"{name} size"] = [ours[0]["replications"], theirs["Total Sample Size"]]
        return figures

    def track_details(self, figures, problem, quantity, program):
        return figures.get(f"{problem} {quantity}", [float("nan")] * 2)[program == "PyPRS"]

    track_details.params = (["flow line", "cheap"], ["seconds", "size"], ["gsp", "PyPRS"])
    track_details.param_names = ("problem", "quantity", "program")
    track_details.unit = "s, or replications"
    track_flow_line = track("flow line", "times as fast")
    track_same_python_simulator = track("cheap", "times as fast")
