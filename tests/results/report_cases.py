"""Results of every kind that the report shows."""

import functools

from helpers import ROOT

import gsp

STAFF = gsp.grid(nurses=range(2, 6), doctors=range(1, 5))
TODAY = {"nurses": 5, "doctors": 3}
RUN = {"seed": 1, "workers": 1, "crn": True}


def day(design, rng):
    """Days differ far more than designs do, so only paired differences tell designs apart."""
    busy = rng.normal()
    noise = rng.normal(size=(6, 5))[design["nurses"], design["doctors"]]
    wait = 5 + 6 / design["nurses"] + 5 / design["doctors"] ** 2 + busy + 0.05 * noise
    cost = 40 * design["nurses"] + 95 * design["doctors"] + 20 * busy + 3 * noise
    return {"cost": cost, "wait": wait, "served": 50 + design["nurses"] + 2 * busy}


@functools.cache
def selection():
    limit = gsp.Constraint("wait", at_most=8, tolerance=0.1)
    problem = gsp.Problem(day, STAFF, objective="cost", minimize=True, constraints=[limit])
    return gsp.select(problem, 15, baseline=TODAY, **RUN)


@functools.cache
def comparison():
    runs = ROOT / "examples/clinic/first.csv"
    return gsp.compare(runs, 8, objective="cost", minimize=True, crn=True)


@functools.cache
def search():
    def cost(design, rng):
        return (design["stock"] / 10 - 7) ** 2 + (design["batch"] / 10 - 4) ** 2 + rng.normal()

    problem = gsp.Problem(cost, gsp.grid(stock=range(200), batch=range(200)), minimize=True)
    return gsp.search(problem, 0.5, budget=2000, **RUN)


@functools.cache
def frontier(outputs=2):
    maximize = {"served": 0.5} if outputs == 3 else {}
    problem = gsp.Problem(day, STAFF)
    return gsp.frontier(problem, minimize={"cost": 15, "wait": 0.2}, maximize=maximize, **RUN)


@functools.cache
def quantile():
    problem = gsp.Problem(day, STAFF, objective=gsp.Quantile("wait", 0.9), minimize=True)
    return gsp.select(problem, 1, **RUN)


@functools.cache
def ratio():
    problem = gsp.Problem(day, STAFF, objective=gsp.Ratio("cost", "served"), minimize=True)
    return gsp.select(problem, "2%", baseline=TODAY, **RUN)


@functools.cache
def past_days():
    def replay(design, patients, rng):
        return patients / design["nurses"] + 4 * design["doctors"]

    problem = gsp.Problem(replay, STAFF, instances=range(200), minimize=True)
    return gsp.select(problem, 1, seed=1, workers=1)


@functools.cache
def crowded():
    """More factors and outputs than fit across a page, and long names."""
    names = [f"a_factor_with_a_long_name_{i}" for i in range(4)]
    systems = [dict.fromkeys(names, "level" * 6 + str(i)) | {"size": i} for i in range(6)]

    def simulate(design, rng):
        return {
            f"an_output_with_a_long_name_{i}": rng.normal(design["size"]) * 1e6 for i in range(9)
        }

    problem = gsp.Problem(simulate, systems, objective="an_output_with_a_long_name_0")
    return gsp.select(problem, 5e5, **RUN)
