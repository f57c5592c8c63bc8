import json

import numpy as np
import pytest
from helpers import GSP, run
from scipy import stats

import gsp
from gsp.experiments import reproduction
from gsp.experiments.repeats import configuration
from gsp.problems import FlowLine, Normal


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


@pytest.mark.parametrize(("noise", "sign"), [("exponential", 1), ("mirrored-lognormal", -1)])
def test_skewed_noise_keeps_its_mean_and_spread(noise, sign):
    values = gsp.sample(configuration("slippage", 2, 1, False, noise), 0, 200_000, seed=1)
    assert (values.mean(), values.std()) == pytest.approx((-1.001, 1), abs=0.03)
    assert sign * stats.skew(values) > 1.5


def test_the_study_command():
    command = "study --procedure gsp race --means slippage --runs 10 --k 5 --seed 1 --workers 1"
    rows = json.loads(run(GSP, command, "--json").out)["rows"]
    assert [row["procedure"] for row in rows] == ["gsp", "gsp", "race", "race"]
    assert f"| {rows[0]['replications']:,.0f} " in run(GSP, command).out


def test_a_plan_is_within_a_factor_of_two():
    command = "plan flowline --delta 0.1 --seed 1"
    assert 432_242 / 2 < json.loads(run(GSP, command, "--json").out)["replications"] < 432_242 * 2
    text = run(GSP, command).out
    assert "--time=" in text and "--beta" in text and "A pilot cannot see" in text


def test_bounds_leave_the_leading_means_whole():
    means = reproduction.leading_means(FlowLine(50, 50), 1.0)
    assert round(means.max(), 2) == 15.70
    assert [np.sum(means >= means.max() - gap) for gap in (0.01, 0.1, 1)] == [12, 43, 552]


def test_reproduce_prints_ours_beside_the_papers():
    text = run(GSP, "reproduce --tables instances warmup --max-minutes 0.0001").out
    assert "| 5.78 (5.78) | 3.52 (3.52) |" in text and "| not run (280) |" in text
