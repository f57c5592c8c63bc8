"""One of PyPRS's procedures on two cores: pyprs_run.py PROCEDURE MODEL ALTERNATIVES SETTINGS"""

import json
import sys

from PyPRS.Procedures.procedure import Procedure

procedure, model, alternatives, settings = sys.argv[1:]
common = {
    "Number of Processors": 2,
    "Reference Seed": [1, 1, 1],
    "Alternatives Information File": alternatives,
    "Simulation Function File": model,
}
*_, result = Procedure(procedure).run_procedure(common | json.loads(settings))
size = result.get("Total Sample Size") or result["Cumulative Sample Size"]
print("\n" + json.dumps({"replications": size}))
