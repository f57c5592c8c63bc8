import math
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import read_csv
from scipy import stats

import gsp
from gsp import constants
from gsp.problems import FlowLine, Normal
from gsp.studies.configurations import configuration

DELTA = 0.5
QUICK_GSP = gsp.GSP(n1=10, beta=10, r_bar=3)
PROCEDURES = [QUICK_GSP, gsp.NSGS(n1=10), gsp.NHH(n1=10, beta=30), gsp.Race(), gsp.Duel()]


def name(value):
    return type(value).__name__ if hasattr(value, "n1") else None


def good_rate(procedure, means="slippage", k=10, unequal=False, noise="normal", runs=200):
    problem = configuration(means, k, DELTA, unequal, noise)
    return gsp.study(problem, DELTA, runs=runs, procedure=procedure, seed=1, workers=1).good_rate


def by_the_book(problem, procedure, delta, seed):
    """The procedures in the paper's notation, with loops and raw observations."""
    k, n1, kind = len(problem.systems), procedure.n1, type(procedure)
    n, alive = [n1] * k, list(range(k))

    def mean(i):
        return gsp.sample(problem, i, n[i], seed=seed).mean()

    s2 = [gsp.sample(problem, i, n1, seed=seed).var(ddof=1) for i in alive]
    b = [math.ceil(getattr(procedure, "beta", 0) * s**0.5 / np.mean(np.sqrt(s2))) for s in s2]
    r_bar = {gsp.NSGS: 0, gsp.NHH: 10**6}.get(kind, getattr(procedure, "r_bar", None))

    def falls(i, j):
        tau = 1 / (s2[i] / n[i] + s2[j] / n[j])
        y = tau * (x[i] - x[j])
        if kind is gsp.GSP:
            tau_end = 1 / (s2[i] / (n1 + r_bar * b[i]) + s2[j] / (n1 + r_bar * b[j]))
            return y < -constants.eta(0.025, n1, k) * math.sqrt((n1 - 1) * tau_end)
        if kind is gsp.NSGS:
            return x[i] < x[j] - stats.t.ppf(0.975 ** (1 / (k - 1)), n1 - 1) / math.sqrt(tau)
        a = (n1 - 1) / (2 * delta) * ((1 - 0.95 ** (1 / (k - 1))) ** (-2 / (n1 - 1)) - 1)
        return y < min(0, -a + tau * delta / 2)

    for r in range(r_bar + 1):
        for i in alive:
            n[i] = n1 + r * b[i]
        x = {i: mean(i) for i in alive}
        alive = [i for i in alive if not any(falls(i, j) for j in alive if j != i)]
        if len(alive) == 1:
            return alive[0], n
    h = constants.rinott(
        0.975, n1, len(alive) if getattr(procedure, "rinott", "") == "survivors" else k
    )
    for i in alive:
        n[i] = max(n[i], math.ceil(h**2 * s2[i] / delta**2))
    return max(alive, key=mean), n


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "procedure", [*PROCEDURES[:3], gsp.GSP(n1=10, beta=10, r_bar=3, rinott="survivors")], ids=name
)
def test_equals_the_written_procedure(procedure, seed):
    problem = Normal(np.linspace(0, 4, 25), np.resize([0.5, 1, 2], 25))
    result = gsp.select(problem, 0.3, procedure=procedure, seed=seed)
    assert (result.best_index, result.sample_sizes.tolist()) == by_the_book(
        problem, procedure, 0.3, seed
    )


@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
@pytest.mark.parametrize(
    "case",
    [
        {},
        pytest.param({"means": "near-best", "k": 30}, marks=pytest.mark.slow),
        pytest.param({"unequal": True}, marks=pytest.mark.slow),
        pytest.param({"k": 2, "runs": 600}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_good_selection(procedure, case):
    assert good_rate(procedure, **case) >= 0.95


@pytest.mark.parametrize("constant", ["eta", "rinott"])
def test_good_selection_fails_with_too_small_a_constant(constant, monkeypatch):
    procedure, right = gsp.GSP(n1=10, beta=2, r_bar=2), getattr(constants, constant)
    assert good_rate(procedure) >= 0.95
    monkeypatch.setattr(constants, constant, lambda *arguments: right(*arguments) / 5)
    assert good_rate(procedure) < 0.85


@pytest.mark.slow
@pytest.mark.parametrize(
    "noise", ["exponential", "mirrored-exponential", "lognormal", "mirrored-lognormal"]
)
def test_race_withstands_skew(noise):
    assert good_rate(gsp.Race(), noise=noise) >= 0.95


@pytest.mark.parametrize(
    ("procedure", "low", "high"), [(gsp.GSP(), 400e3, 600e3), (gsp.Race(), 0, 90e3)], ids=name
)
def test_the_papers_smallest_problem(procedure, low, high):
    result = gsp.select(FlowLine(20, 20), 0.1, seed=1, procedure=procedure)
    good = [tuple(row.values())[2:7] for row in read_csv("flowline_best.csv")]
    assert result.best in good
    assert low <= result.replications <= high
    assert result.guaranteed and not result.warnings


@pytest.mark.filterwarnings("ignore:.*constant output")
@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
def test_deterministic_systems_tie_to_the_lower_index(procedure):
    assert gsp.select(Normal([1, 3, 2, 3, 3], 0), 0.1, procedure=procedure).best == 1
    assert gsp.select(Normal([1, 3, 4], [0, 0, 1]), 0.1, procedure=procedure, seed=1).best == 2


@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e-9)])
def test_offset_and_units_do_not_matter(procedure, offset, unit):
    means = np.array([0, 2, 0.5, 1.4])
    usual = gsp.select(Normal(means, 1), 0.5, procedure=procedure, seed=2)
    moved = gsp.select(Normal(offset + unit * means, unit), 0.5 * unit, procedure=procedure, seed=2)
    assert (moved.best, moved.replications) == (1, usual.replications)


def test_groups_keep_more_systems_and_sharing_wins_them_back():
    def after_stage_1(**parameters):
        problem = Normal(np.linspace(0, 30, 3000), 1)
        return gsp.select(problem, 1, procedure=gsp.GSP(**parameters), seed=1).stages[0].survivors

    assert after_stage_1(groups=1) <= after_stage_1(groups=100) < after_stage_1(groups=100, share=0)


def test_stage_0_gives_slow_systems_smaller_batches(monkeypatch):
    costs, spent = np.array([1e-5, 1e-3]), [0.0]
    monkeypatch.setattr("gsp.runtime.tasks.time", SimpleNamespace(perf_counter=lambda: sum(spent)))

    def simulate(system, rng):
        spent.append(costs[system])
        return rng.normal()

    problem, procedure = gsp.Problem(simulate, [0, 1]), gsp.GSP(n0=5, r_bar=1, beta=40)
    result = gsp.select(problem, 5, procedure=procedure, seed=1, workers=1)
    assert (result.stages[0].stage, result.stages[0].replications) == (0, 10)
    weight = [gsp.sample(problem, i, 50, seed=1).std() for i in (0, 1)] / np.sqrt(costs)
    assert list(result.sample_sizes - 50) == list(np.ceil(40 * weight / weight.mean()))


@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
def test_only_some_keep_their_guarantee_with_common_numbers(procedure):
    result = gsp.select(Normal([0, 0.2, 1], 1), 0.5, procedure=procedure, crn=True, seed=1)
    assert result.best == 2
    assert result.guaranteed == isinstance(procedure, gsp.Race | gsp.Duel)
    assert ("no longer holds" in result.guarantee) != result.guaranteed


def test_nhh_states_its_weaker_promise():
    assert (
        "leads all others"
        in gsp.select(Normal([0, 1], 1), 0.5, procedure=gsp.NHH(), seed=1).guarantee
    )
