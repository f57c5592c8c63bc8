"""Unfinished runs, for another platform to finish: `write FOLDER`, and there `check FOLDER`."""

import json
import sys
from pathlib import Path

import gsp

LINE = gsp.problems.FlowLine(20, 20)
DESIGNS = gsp.grid(stock=range(30, 50), name=["Köln", "東京"])


def profit(design, rng):
    """From uniform draws alone. Others may pass through the C library, and differ in a last bit."""
    demand = 20 + 40 * rng.random()
    return {"profit": 5 * min(demand, design["stock"]) - 3 * design["stock"], "demand": demand}


def runs():
    options = {"seed": 1, "workers": 2}
    problem = gsp.Problem(profit, DESIGNS, objective="profit")
    return {
        "race.ckpt": (LINE, {"delta": 0.1, "procedure": gsp.Race(), **options}),
        "duel.ckpt": (LINE, {"delta": 0.1, "crn": True, **options}),
        "profit.db": (problem, {"delta": 0.2, "crn": True, **options}),
    }


def kept(folder, name):
    return {"store" if name.endswith(".db") else "checkpoint": folder / name}


def bits(result):
    return [result.best_index, result.replications, result.means.tolist()]


def write(folder):
    folder.mkdir(parents=True)
    for name, (problem, options) in runs().items():
        whole = gsp.select(problem, **options)
        (folder / f"{name}.json").write_text(json.dumps(bits(whole)))
        gsp.select(problem, **options, **kept(folder, name), budget=whole.replications * 2 // 3)


def check(folder):
    for name, (problem, options) in runs().items():
        result = gsp.select(problem, **options, **kept(folder, name))
        assert bits(result) == json.loads((folder / f"{name}.json").read_text()), name
        assert result.guaranteed and result.replications_simulated < 0.7 * result.replications, name


if __name__ == "__main__":
    {"write": write, "check": check}[sys.argv[1]](Path(sys.argv[2]))
