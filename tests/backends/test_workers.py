"""Local worker processes, and the process that starts them."""

import os
import signal
import subprocess
import sys
import time

import faulty
import psutil
import pytest
from helpers import (
    GSP,
    TESTS,
    fault,
    is_running,
    limited,
    run,
    run_json,
    started,
    wait_until,
    words,
)

import gsp

OPTIONS = "--delta 1 --seed 1"


def script(code, *arguments, **options):
    return run(
        [sys.executable, "-c", f"import gsp, faulty\n{code}", *arguments], cwd=TESTS, **options
    )


def test_no_other_program_is_needed():
    code = "import sys; sys.modules['psutil'] = None; gsp.select(faulty.plain_, 1, workers=2)"
    script(code, env=os.environ | {"PATH": ""}, timeout=60)


def test_a_worker_may_grow():
    options = {"procedure": gsp.NSGS(), "seed": 1, "workers": 2}
    assert gsp.select(faulty.loads_a_large_table_, 1, **options).best == 3


@pytest.mark.posix
def test_a_worker_takes_one_file_descriptor():
    limit = limited("RLIMIT_NOFILE", 32)
    assert run_json(fault("plain"), OPTIONS, "--workers 8", preexec_fn=limit)["workers"] == 8


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.posix
def test_ctrl_c_does_not_blame_a_simulator_s_program(workers, marks):
    with started(GSP, "run", fault("runs_a_program"), f"{OPTIONS} --workers {workers}") as process:
        wait_until((marks / "begun").exists)
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 75 and "Stopped (SIGINT)" in out and "Traceback" not in err


@pytest.mark.posix
def test_ctrl_c_while_workers_start():
    with started(GSP, "run", fault("freezes"), f"{OPTIONS} --workers 2") as process:
        wait_until(psutil.Process(process.pid).children)
        os.killpg(process.pid, signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 75 and "Traceback" not in err


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.posix
def test_a_forked_child_can_be_ended(workers):
    run(GSP, "run", fault("ends_its_child"), f"{OPTIONS} --workers {workers}", timeout=60)


def test_a_failed_child_s_standard_error_is_shown():
    with pytest.raises(gsp.SimulationError, match="standard error:\n  the real reason"):
        gsp.select(faulty.program_fails_, 1, workers=1)


def test_workers_and_their_children_end_with_a_killed_master(marks):
    with started(GSP, "run", fault("freezes_in_a_child"), f"{OPTIONS} --workers 2") as process:
        wait_until(lambda: any(marks.iterdir()))
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_until(lambda: not any(is_running(member.pid) for member in family), 10)


def test_helpers_in_a_script_reach_the_workers():
    code = """
import functools

@functools.cache
def mean(x):
    return x and mean(x - 1) + 1

print(gsp.select(gsp.Problem(lambda x, rng: rng.normal(mean(x)), range(5)), 1, workers=2).best)
"""
    assert script(code).out == "4\n"


@pytest.mark.posix
def test_select_inside_a_pool():
    code = """
import multiprocessing

def choose(seed):
    return gsp.select(faulty.plain_, 0.1, seed=seed, workers=2).best

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(choose, [1]))
"""
    assert script(code).out == "[3]\n"


def test_a_simulator_may_change_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(GSP, "run", fault("changes_folder"), OPTIONS, "--workers 1 --output out")
    gsp.select(faulty.changes_folder_, 1, workers=1)
    assert os.path.exists("out/result.json")


@pytest.mark.posix
def test_a_full_disk_leaves_the_earlier_files_together(tmp_path):
    small_disk = limited("RLIMIT_FSIZE", 12_000)
    gsp.select(faulty.plain_, 1, seed=2, workers=1).save(tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    options = OPTIONS, ["--workers", "1", "--output", tmp_path]
    run(GSP, "run", fault("plain"), *options, status=1, preexec_fn=small_disk)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("closing", [">&-", "--json <&- >&- 2>&-"])
@pytest.mark.posix
def test_closed_standard_streams(closing, tmp_path):
    command = words(GSP, "run", fault("plain"), OPTIONS, "--workers 2 --checkpoint c")
    subprocess.run(["sh", "-c", f'"$@" {closing}', "sh", *command], cwd=tmp_path, check=True)
    assert (
        gsp.select(faulty.plain_, 1, checkpoint=tmp_path / "c", workers=1).replications_simulated
        == 0
    )


@pytest.mark.posix
def test_no_run_starts_after_sigterm():
    code = """
import os, signal

problem = gsp.Problem(lambda x, rng: os.kill(os.getpid(), signal.SIGTERM), range(2))
for each in (problem, faulty.plain_):
    result = gsp.select(each, 1, workers=1)
    print(result.stop_reason, result.replications)
"""
    assert script(code).out == "SIGTERM 0\n" * 2
