import json
import threading
import time

import models
import numpy as np
import pytest
import shapes
from helpers import DATA, GSP, fault, model, run
from scipy import stats

import gsp
from gsp.backends import environment
from gsp.experiments import reproduction
from gsp.experiments.configurations import configuration
from gsp.problems import FlowLine, Normal


def released(command):
    return json.loads((DATA / f"{command}_v1.json").read_text())


@pytest.mark.filterwarnings("ignore:.*far from normal")
def test_a_study_repeats_select():
    problem, options = Normal([0, 0.3], 1), {"alpha": 0.9, "procedure": gsp.NSGS(n1=3)}
    found = gsp.study(problem, 0.25, runs=30, seed=2, workers=2, **options)
    results = [gsp.select(problem, 0.25, seed=2 * 2**32 + i, **options) for i in range(30)]
    good = sum(result.best for result in results)
    assert 0 < good < 30 and found.good_rate == good / 30
    assert found.replications == np.mean([result.replications for result in results])
    assert found.interval == pytest.approx(tuple(stats.binomtest(good, 30).proportion_ci()))


def test_a_study_of_your_own_model_needs_its_means():
    problem = gsp.Problem(lambda system, rng: rng.normal(system), [0, 5], minimize=True)
    with pytest.raises(gsp.InputError, match="means"):
        gsp.study(problem, 1)
    assert gsp.study(problem, 1, means=[0, 5], runs=5, workers=1).good_rate == 1


@pytest.mark.parametrize("procedure", [gsp.GSP(), gsp.NHH(), gsp.Race()])
def test_a_study_refuses_a_variance_that_overflows(procedure):
    with pytest.raises(gsp.SimulationError, match=r"system 0 .* overflows"):
        gsp.study(models.huge, 1, means=[0] * 5, runs=1, procedure=procedure, seed=1)


def test_a_study_explains_a_crash_and_the_next_one_runs():
    options = {"means": np.arange(12) / 10, "runs": 2, "seed": 1, "workers": 2}
    with pytest.raises(gsp.SimulationError, match="ended its worker process"):
        gsp.study(gsp.Problem(models.dying, range(12)), 0.5, **options)
    assert gsp.study(models.plain, 0.5, **options).good_rate == 1


def test_a_study_that_cannot_be_pickled_runs_on_one_core(monkeypatch):
    lock = threading.Lock()

    def simulate(system, rng):
        with lock:
            return rng.normal(system)

    monkeypatch.setattr(environment, "allowed_cores", lambda: 2)
    problem, options = gsp.Problem(simulate, [0, 5]), {"means": [0, 5], "runs": 4, "seed": 1}
    with pytest.warns(UserWarning, match="on one core"):
        assert gsp.study(problem, 1, **options) == gsp.study(problem, 1, workers=1, **options)
    with pytest.raises(gsp.InputError, match="cannot be sent"):
        gsp.study(problem, 1, workers=2, **options)


@pytest.mark.parametrize(("noise", "sign"), [("exponential", 1), ("mirrored-lognormal", -1)])
def test_skewed_noise_keeps_its_mean_and_spread(noise, sign):
    values = gsp.sample(configuration("slippage", 2, 1, False, noise), 0, 200_000, seed=1)
    assert (values.mean(), values.std()) == pytest.approx((-1.001, 1), abs=0.03)
    assert sign * stats.skew(values) > 1.5


def test_the_study_command():
    command = "study --procedure gsp race --means slippage --runs 10 --k 5 --seed 1 --workers 1"
    rows = json.loads(run(GSP, command, "--json").out)["rows"]
    assert [row["procedure"] for row in rows] == ["gsp", "gsp", "race", "race"]
    assert rows[0].keys() >= released("study")["rows"][0].keys()
    assert f"| {rows[0]['replications']:,.0f} " in run(GSP, command).out


def test_a_plan_is_within_a_factor_of_two():
    command = "plan flowline --delta 0.1 --seed 1"
    plan = json.loads(run(GSP, command, "--json").out)
    assert 432_242 / 2 < plan["replications"] < 432_242 * 2
    assert plan.keys() >= released("plan").keys()
    text = run(GSP, command).out
    assert "--time=" in text and "--beta" in text and "A pilot cannot see" in text


def test_a_plan_prices_ties_that_its_pilot_cannot_rule_out():
    options = "--delta 0.02 --procedure race --seed 1"
    real = gsp.select(models.equal, 0.02, procedure=gsp.Race(), seed=1).replications
    tie = json.loads(run(GSP, "plan", model("equal"), options, "--json").out)["if_tied"]
    assert tie["pilot_systems"] == 10 and real / 2 < tie["replications"] < real * 2
    assert "If tied" not in run(GSP, "plan", model("far_apart"), options).out


def test_a_plan_survives_a_tie_that_no_run_could_settle():
    text = run(GSP, "plan", model("equal"), "--delta 1e-7 --seed 1 --time-limit 60").out
    assert "If tied    at least" in text


@pytest.mark.parametrize("name", ["newsvendor, weekly", "failure, 1% to 5%"])
def test_a_plan_without_a_delta_ends_with_a_call_that_costs_what_it_says(name):
    problem = shapes.CASES[name].problem()
    plan = gsp.plan(problem, seed=1, workers=1, pilot_seconds=1)
    assert len({price.delta for price in plan.prices}) == 3 and str(plan).endswith(plan.command)
    assert plan.pilot_systems == len(problem.systems) and plan.recommended.procedure == "Duel"
    result = eval(
        plan.command.replace("problem", "problem, seed=1"), {"gsp": gsp, "problem": problem}
    )
    assert plan.recommended.low / 2 <= result.replications <= 2 * plan.recommended.high


@pytest.mark.parametrize("seed", [16, 20], ids=["tail seen short", "tail seen long"])
def test_a_plans_range_allows_for_the_pilots_luck_with_a_long_tail(seed, monkeypatch):
    monkeypatch.setattr("gsp.experiments.planning._PRICE_SECONDS", 600)
    case = shapes.CASES["lognormal profit"]
    problem, options = case.problem(), {"procedure": gsp.Race(), "workers": 1}
    price = gsp.plan(problem, case.delta, seed=seed, pilot_seconds=600, **options).prices[0]
    result = gsp.select(problem, case.delta, seed=1000 + seed, **options)
    assert price.low <= result.replications <= price.high < 20 * price.low


def test_a_pilot_covers_a_few_slow_designs():
    problem = gsp.Problem(lambda s, rng: time.sleep(0.01) or rng.normal(s), range(20))
    plan = gsp.plan(problem, 0.5, seed=1, workers=1, pilot_seconds=0.01)
    assert (plan.pilot_systems, plan.pilot_replications) == (20, 60)


def test_a_time_limit_ends_a_plan_with_a_frozen_replication():
    # The limit leaves a busy machine time to start the workers and reach the freeze.
    stopped = run(
        GSP, "plan", fault("freezes_beyond_signals"), "--seed 1 --time-limit 12", status=75
    )
    assert "system 2 (2), replication" in stopped.err


def test_a_plan_refuses_a_variance_that_overflows():
    assert "overflows" in run(GSP, "plan", model("huge"), "--delta 1", status=1).err


def test_bounds_leave_the_leading_means_whole():
    means = reproduction.leading_means(FlowLine(50, 50), 1.0)
    assert round(means.max(), 2) == 15.70
    assert [np.sum(means >= means.max() - gap) for gap in (0.01, 0.1, 1)] == [12, 43, 552]


def test_reproduce_prints_ours_beside_the_papers():
    text = run(GSP, "reproduce --tables instances warmup --max-minutes 0.0001").out
    assert "| 5.78 (5.78) | 3.52 (3.52) |" in text and "| not run (280) |" in text
