"""How well `gsp.plan` forecasts the examples and tests/shapes.py: plan_accuracy.py SEEDS [WORDS]"""

import json
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np

import gsp

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import shapes


def examples():
    """Names, problems and deltas."""
    folder = Path(__file__).parents[2] / "examples"
    yield "newsvendor example", runpy.run_path(folder / "newsvendor.py")["problem"], 0.5
    day = runpy.run_path(folder / "staffing/model.py")["day"]
    designs = gsp.read_systems(folder / "staffing/designs.csv")
    limits = [gsp.Constraint("on_time", at_least=0.9, tolerance=0.01)]
    options = {"objective": "cost", "minimize": True, "constraints": limits}
    yield "staffing example", gsp.Problem(day, designs, **options), 1
    options = {"objective": "minutes_waited", "minimize": True}
    yield "staffing example, shortest wait", gsp.Problem(day, designs, **options), 0.1


warnings.simplefilter("ignore")
held, overpaid = [], []
ordinary = [(name, case.problem(), case.delta) for name, case in shapes.ORDINARY.items()]
for name, problem, delta in [*examples(), *ordinary]:
    if " ".join(sys.argv[2:]) not in name:
        continue
    costs, chosen, hits = {}, [], []
    for seed in range(int(sys.argv[1])):
        plan = gsp.plan(problem, delta, seed=seed, workers=1)
        chosen.append((plan.recommended.procedure, plan.recommended.crn))
        for price in plan.prices:
            procedure = None if price.procedure == "auto" else getattr(gsp, price.procedure)()
            options = {"procedure": procedure, "crn": price.crn, "seed": 1000 + seed, "workers": 1}
            result = gsp.select(problem, delta, **options)
            hits.append(price.low <= result.replications <= price.high)
            if result.guaranteed:
                costs.setdefault((price.procedure, price.crn), []).append(result.replications)
    means = {option: np.mean(found) for option, found in costs.items()}
    held += hits
    overpaid.append(np.mean([means[option] for option in chosen]) / min(means.values()))
    print(
        f"{name}: {np.mean(hits):.0%} in range, {overpaid[-1]:.2f} times the cheapest", flush=True
    )
print(json.dumps({"held": 100 * np.mean(held), "overpaid": max(overpaid)}))
