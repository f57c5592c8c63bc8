import json
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
import store_cases
from helpers import GSP, TESTS, answer, run, run_json

import gsp

pytestmark = pytest.mark.filterwarnings("ignore::gsp.GuaranteeWarning")


def normal(size, rng):
    return rng.normal(size)


def normals(size, rng, n):
    return rng.normal(size, size=n)


def shop(size, rng):
    return {"cost": rng.normal(size), "late": rng.random() < 0.1}


def shop_with_wait(size, rng):
    return shop(size, rng) | {"wait": rng.normal(-size)}


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.db"


def select(model, systems, store, delta=0.5, objective=None, **options):
    problem = gsp.Problem(model, systems, objective=objective, batch=model is normals)
    return gsp.select(problem, delta, store=store, **{"workers": 1, "seed": 1, **options})


@pytest.mark.parametrize("workers", [1, 2])
def test_the_day_after(workers, tmp_path):
    model = store_cases.LoggedDay(tmp_path / "log")
    store_cases.check(store_cases.ask_all(model, tmp_path, workers=workers))


@pytest.mark.posix  # It needs sh and awk.
def test_the_day_after_with_a_program(tmp_path):
    model = store_cases.logged_program(tmp_path)
    store_cases.check(store_cases.ask_all(model, tmp_path, workers=2))


@pytest.mark.system
def test_the_day_after_under_mpi(mpiexec, tmp_path):
    script = f"""
import json, sys
sys.path.insert(0, {str(TESTS)!r})
from mpi4py import MPI
import store_cases
runs = store_cases.ask_all(store_cases.LoggedDay("log"), ".", backend="mpi")
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(runs))
"""
    store_cases.check(json.loads(run(mpiexec(3), [sys.executable, "-c", script], cwd=tmp_path).out))


@pytest.mark.parametrize("model", [normal, normals])
@pytest.mark.parametrize(
    "procedure", [None, gsp.GSP(n1=37, beta=23), gsp.NSGS(), gsp.KN(), gsp.Race(), gsp.Duel()]
)
def test_a_store_that_another_procedure_filled_changes_no_bit(model, procedure, store):
    select(model, [0.3, 0, 0.2], store, crn=True, procedure=gsp.Halving(), budget=333)
    options = {"delta": 0.2, "procedure": procedure, "crn": True}
    stored = select(model, [0, 0.1, 0.2, 0.3], store, **options)
    assert answer(stored) == answer(select(model, [0, 0.1, 0.2, 0.3], None, **options))
    assert stored.replications_reused
    assert select(model, [0, 0.1, 0.2, 0.3], store, **options).replications_simulated == 0


def test_no_part_of_a_block_is_wasted(store):
    result = select(normals, [0, 0.1], store, procedure=gsp.Race(n1=13))
    assert len(gsp.read_results(store)["result"]) == result.replications_simulated


def test_a_design_keeps_its_stream(store):
    designs = [{"a": a, "b": "x"} for a in (0, 1, 2)]

    def model(design, rng):
        return rng.normal(design["a"])

    select(model, designs, store)
    later = select(model, [{"a": 3, "b": "x"}, {"b": "x", "a": 2.0}, designs[0]], store, seed=None)
    assert later.seed == 1 and later.replications_reused >= 100
    rows = gsp.read_results(store)
    for a in range(4):
        own = rows["result"][rows["a"] == a]
        problem = gsp.Problem(model, [{"a": a}])
        assert np.array_equal(own, gsp.sample(problem, 0, len(own), seed=1, stream=a))


def test_a_failure_names_its_stream_and_keeps_the_work(store):
    def model(size, rng):
        return rng.normal(size) if size != 5 else 1 / 0

    select(model, [0, 1], store)
    with pytest.raises(gsp.SimulationError, match="problem, 0, 1, seed=1, stream=3, start=0"):
        select(model, [5, 1, 2], store)
    assert select(model, [5, 1, 2], store, on_error="drop").replications_reused >= 50


def test_a_programs_seeds_outlast_the_list_and_never_meet(store):
    def seeds(systems):
        session = gsp.Session(systems, 1, seed=1, store=store)
        return {(run.system, run.replication): run.seed for run in session.ask(10**4)}

    first, second = seeds(range(5)), seeds(range(40, -1, -1))
    assert first.items() <= second.items() and len(set(second.values())) == len(second)


class Policy:
    def __init__(self, level):
        self.level = level


def test_objects_and_twins_are_told_apart(store):
    def model(policy, rng):
        return rng.normal(policy.level)

    first = select(model, [Policy(0), Policy(5), Policy(0)], store)
    again = select(model, [Policy(5), Policy(0), Policy(0)], store)
    assert np.array_equal(again.means, first.means[[1, 0, 2]]) and len(set(first.means)) == 3


OTHERS = {
    "the objective": lambda size, rng: {"cost": rng.normal(size + 1e-6), "late": False},
    "one design": lambda size, rng: shop(size if size != 13 else 0, rng),
    "another output": lambda size, rng: {"cost": rng.normal(size), "late": rng.random() < 0.6},
}


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("change", OTHERS)
def test_another_model_is_refused(change, crn, store):
    select(shop, range(30), store, objective="cost")
    before = store.read_bytes()
    with pytest.raises(gsp.InputError, match="is from another simulator"):
        select(OTHERS[change], range(30), store, objective="cost", crn=crn)
    assert store.read_bytes() == before


def test_what_cannot_be_checked_is_refused(store):
    select(normal, [0, 1], store)
    with pytest.raises(gsp.InputError, match="has none of these designs"):
        select(lambda size, rng: rng.random(), [2, 3], store)
    with pytest.raises(gsp.InputError, match="other outputs each time"):
        select(lambda size, rng: np.random.default_rng().random(), [0, 1], store)
    with pytest.raises(gsp.InputError, match="has replications with seed = 1"):
        select(normal, [0, 1], store, seed=2)
    assert select(normal, [2, 3], store).best == 3


def test_it_remembers_the_generator(store):
    select(normal, [0, 1], store, rng="philox")
    again = select(normal, [0, 1], store, seed=None)
    assert (again.rng, again.seed, again.replications_simulated) == ("philox", 1, 0)
    with pytest.raises(gsp.InputError, match="rng = philox"):
        select(normal, [0, 1], store, rng="threefry")


def test_an_output_that_never_repeats_does_no_harm(store):
    def timed(size, rng):
        return shop(size, rng) | {"seconds": np.random.default_rng().random()}

    select(timed, [0, 1], store, objective="cost")
    assert select(timed, [0, 1], store, objective="cost").replications_simulated == 0


def test_a_new_output(store):
    first = select(normal, [0, 1], store)
    assert select(shop_with_wait, [0, 1], store, objective="cost").replications_simulated == 0
    lacking = f"no 'wait' for {first.replications} replications of 2 designs"
    with pytest.warns(gsp.RunWarning, match=lacking):
        waits = select(shop_with_wait, [0, 1], store, objective="wait")
    assert answer(waits) == answer(select(shop_with_wait, [0, 1], None, objective="wait"))
    assert select(shop_with_wait, [0, 1], store, objective="wait").replications_simulated == 0


def test_stored_outputs_must_keep_to_new_bounds(store):
    select(normal, [0, 1], store)
    with pytest.raises(gsp.SimulationError, match="outside the bounds"):
        gsp.select(gsp.Problem(normal, [0, 1], bounds=(-1, 2)), 0.1, store=store, workers=1)


def test_booleans_stay_booleans(store):
    first, again = (select(shop, [0, 1], store, 0.1, "late") for _ in range(2))
    assert answer(again) == answer(first) and again.guarantee == first.guarantee
    assert gsp.read_results(store)["late"].dtype == bool


def test_a_fault_outlasts_its_run(store):
    own = np.random.default_rng(1)
    assert not select(lambda size, rng: own.normal(size), [0, 1], store, workers=2).guaranteed
    later = gsp.compare(store, 0.5)
    assert not later.guaranteed and "generator of its own" in str(later)


def test_with_a_checkpoint(store, tmp_path):
    options = {"checkpoint": tmp_path / "run.ckpt", "delta": 0.1}
    first = select(normal, [0, 0.1], store, **options)
    assert answer(select(normal, [0, 0.1], store, **options)) == answer(first)
    with pytest.raises(gsp.InputError, match="the store's streams"):
        select(normal, [0, 0.1], None, **options)
    with pytest.raises(gsp.InputError, match="same file"):
        select(normal, [0, 0.1], store, checkpoint=store)


def test_a_pilot_is_not_wasted(store):
    problem = gsp.Problem(normal, [0, 1, 2])
    plan = gsp.plan(problem, 0.5, pilot_seconds=0.3, workers=1, store=store)
    assert len(gsp.read_results(store)["result"]) == plan.pilot_replications
    result = eval(plan.command)
    assert result.seed == plan.seed and result.replications_reused == result.replications
    again = gsp.plan(problem, 0.5, pilot_seconds=0.3, workers=1, store=store)
    assert again.seconds_per_replication > 1e-7


def test_a_session_goes_on_where_it_was_left(store):
    def session():
        return gsp.Session([0, 1], 0.5, objective="cost", store=store)

    first = session()
    runs = first.ask(30)
    for asked in runs[:20]:
        first.tell(asked, shop(asked.system, asked.rng))
    second = session()
    assert second.ask(10) == runs[20:]
    for asked in runs[20:]:
        second.tell(asked, shop(asked.system, asked.rng))
    result = second.result()
    assert (result.replications_reused, result.replications_simulated) == (20, 10)
    assert select(shop, [1, 0], store, objective="cost", seed=None).replications_reused == 30
    with pytest.raises(gsp.InputError, match="`objective` does not fit"):
        gsp.Session([0, 1], 0.5, store=store)


def test_compare_reads_one_set_of_streams(store):
    apart = select(shop, [0, 1, 5], store, objective="cost")
    common = select(shop, [0, 1, 5], store, objective="cost", crn=True)
    for result in (apart, common):
        found = gsp.compare(store, 0.5, objective="cost", crn=result.crn)
        assert found.best == 5 and found.means[1:] == pytest.approx(result.means[1:])
    for options, message in [
        ({}, "Name the objective"),
        ({"objective": "wait"}, "and not 'wait'"),
        ({"objective": "cost", "fixed": True}, "fixed does not apply"),
        ({"objective": "cost", "factors": ["late"]}, "knows its designs"),
    ]:
        with pytest.raises(gsp.InputError, match=message):
            gsp.compare(store, 0.5, **options)


def test_the_command_line_and_sql(store, tmp_path):
    (tmp_path / "model.py").write_text("def f(d, rng): return {'y': rng.normal(d['a']), 'a': 1}")
    (tmp_path / "designs.csv").write_text("a,b\n0,=x\n3,y\n")
    line = "model.py:f --systems designs.csv --objective y --delta 1 --store runs.db --output out"
    result = run_json(line, cwd=tmp_path)
    header, first, *rest = (tmp_path / "out/replications.csv").read_text("utf-8-sig").splitlines()
    assert header == "design_id,system.a,b,stream,replication,y,a"
    assert first.startswith("1,0,'=x,0,0,") and 1 + len(rest) == result["replications"]
    with closing(sqlite3.connect(store)) as sql:
        means = sql.execute("SELECT avg(y) FROM results GROUP BY design_id").fetchall()
    assert np.ravel(means) == pytest.approx(result["means"])
    assert "a=3, b=y" in run(GSP, "compare --objective y --delta 1", store).out
