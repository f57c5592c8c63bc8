"""How well `gsp.plan` forecasts the problems of tests/shapes.py: plan_accuracy.py SEEDS"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

import gsp

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import shapes

warnings.simplefilter("ignore")
held, overpaid = [], []
for name, case in shapes.ORDINARY.items():
    problem, costs, chosen, hits = case.problem(), {}, [], []
    for seed in range(int(sys.argv[1])):
        plan = gsp.plan(problem, case.delta, seed=seed, workers=1)
        chosen.append((plan.recommended.procedure, plan.recommended.crn))
        for price in plan.prices:
            procedure = None if price.procedure == "auto" else getattr(gsp, price.procedure)()
            options = {"procedure": procedure, "crn": price.crn, "seed": 1000 + seed, "workers": 1}
            result = gsp.select(problem, case.delta, **options)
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
