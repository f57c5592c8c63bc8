"""PyPRS's GSP with gsp's default parameters: pyprs_gsp.py MODEL ALTERNATIVES DELTA"""

import json
import sys

from PyPRS.Procedures.procedure import Procedure

model, alternatives, delta = sys.argv[1:]
settings = {
    "n1": 50,
    "beta": 100,
    "r_bar": 10,
    "alpha1": 0.025,
    "alpha2": 0.025,
    "delta": float(delta),
    "Number of Processors": 2,
    "Reference Seed": [1, 1, 1],
    "Alternatives Information File": alternatives,
    "Simulation Function File": model,
}
(result,) = Procedure("GSP").run_procedure(settings)
print("\n" + json.dumps(result, default=str))
