"""Race on a million systems with five outputs, one of them constrained."""

import json

import gsp


def simulate(system, rng, n):
    draws = rng.standard_normal((5, n))
    return dict(zip("abcde", draws, strict=True)) | {"a": draws[0] + system**20}


limit = gsp.Constraint("b", at_most=1, tolerance=0.5)
systems = [1.2 * index / 10**6 for index in range(10**6)]
problem = gsp.Problem(simulate, systems, batch=True, objective="a", constraints=[limit])
print(json.dumps({"replications": gsp.select(problem, 1, seed=1).replications}))
