"""The shipped scripts, on a real one-node Slurm cluster."""

import json
import os
import re
import shutil

import models
import pytest
from helpers import MODELS, ROOT, SMALL_LINE, TESTS, answer, need, run, run_json

import gsp

pytestmark = [pytest.mark.system, pytest.mark.slow]

SESSION = f"""
finished() {{ while [[ $(squeue -h $*) ]]; do sleep 0.2; done; }}
submit() {{ RUN=$1 sbatch --parsable --output="$1.log" "${{@:2}}"; }}
slurm='{ROOT}/slurm'

# With a budget nothing is run ahead, so the second start simulates only what the first did not.
job=$(submit many -n 3 "$slurm/many_nodes.sbatch" '{MODELS}:slow' --delta 0.07 --seed 1 \
    --budget 1e9)
# Slurm times its warning only to the minute, so send that signal by hand.
until [[ -f many.ckpt && $(stat -c %s many.ckpt) -gt 1000 ]]; do sleep 0.1; done
scancel --batch --signal=USR1 "$job"

submit one -c 2 "$slurm/one_node.sbatch" {SMALL_LINE}
LAUNCHER='srun --mpi=pmi2' submit pmi2 -n 3 "$slurm/many_nodes.sbatch" {SMALL_LINE}
LAUNCHER=srun submit plain -n 3 "$slurm/many_nodes.sbatch" {SMALL_LINE}
(cd clone && GSP_BENCH_SIZE=10 submit ../sweep -n 3 "$slurm/sweep.sbatch" 2 3)
submit paper -n 3 "$slurm/reproduce.sbatch" --systems 3249 --tables procedures --max-minutes 0.05
submit per_node -N 1 --ntasks-per-node 2 "$slurm/many_nodes.sbatch" {SMALL_LINE}
# A job cannot outlive its only node, so this launcher just shows the options of its srun.
echo 'srun --verbose true' >launcher
LAUNCHER='sh launcher --with-ft ulfm' submit ulfm --no-kill "$slurm/many_nodes.sbatch"
LAUNCHER='sh launcher' submit no_ulfm "$slurm/many_nodes.sbatch"
for mpi in none pmi2; do
    echo "gsp run {SMALL_LINE} --output pty_$mpi; exit" >typed
    timeout 60 script -qec "srun -n 2 --mpi=$mpi --pty bash --norc" /dev/null <typed >pty_$mpi.log
done
finished
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need("slurmctld", "slurmd", "munged", "sbatch", "ip", "mpiexec", "git", "asv")
    if os.geteuid():
        pytest.skip("a Slurm cluster needs root")
    folder = tmp_path_factory.mktemp("slurm")
    shutil.copytree(
        ROOT / "asv_bench", folder / "clone/asv_bench", ignore=shutil.ignore_patterns(".asv")
    )
    run("git init -q -b main", cwd=folder / "clone")
    run("git -c user.name=t -c user.email=t commit -q --allow-empty -m t", cwd=folder / "clone")
    env = os.environ | {"HOME": str(folder)}
    run(TESTS / "tools/with-slurm", ["bash", "-ec", SESSION], cwd=folder, env=env, timeout=400)
    return folder


def outcome(folder, name):
    assert (folder / name / "result.json").exists(), (folder / f"{name}.log").read_text()
    return json.loads((folder / name / "result.json").read_text())


def test_one_node_and_srun(folder):
    expected = answer(run_json(SMALL_LINE))
    for name, backend in (("one", "local"), ("pmi2", "mpi")):
        assert answer(outcome(folder, name)) == expected
        assert outcome(folder, name)["backend"] == backend


def test_tasks_per_node_are_heeded(folder):
    assert (outcome(folder, "per_node")["backend"], outcome(folder, "per_node")["workers"]) == (
        "mpi",
        1,
    )


@pytest.mark.parametrize("mpi", ["none", "pmi2"])
def test_an_interactive_step_runs_locally(mpi, folder):
    assert outcome(folder, f"pty_{mpi}")["backend"] == "local"


def test_a_signalled_job_requeues_and_finishes(folder):
    log, result = (folder / "many.log").read_text(), outcome(folder, "many")
    assert log.index("Stopped (SIGUSR1)") < log.index("requeueing") < log.index("Selected")
    assert answer(result) == answer(gsp.select(models.plain, 0.07, seed=1, workers=1))
    assert result["replications_simulated"] < result["replications"]


def test_only_under_ulfm_do_steps_outlive_a_node(folder):
    assert re.search(r"srun: no-kill +: set", (folder / "ulfm.log").read_text())
    assert "no-kill" not in (folder / "no_ulfm.log").read_text()


def test_plain_srun_is_explained(folder):
    assert "each sees an MPI world of size 1" in (folder / "plain.log").read_text()


def test_the_sweep_feeds_asv(folder):
    files = list(folder.glob("clone/asv_bench/.asv/results/*/*-*.json"))
    assert files, (folder / "sweep.log").read_text()
    results = json.loads(files[0].read_text())["results"]
    for name in ("track_seconds", "track_utilization"):
        values, ranks, *_ = results[f"cluster.ByCoreCount.{name}"]
        assert ranks == [["2", "3"]] and all(value > 0 for value in values)


def test_the_paper_script(folder):
    log = (folder / "paper.log").read_text()
    assert "| 3,249   | 0.1   | NSGS" in log and "gsp:" not in log
