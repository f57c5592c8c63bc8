"""Programs that leave their worker's process group, or lose their parent."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from helpers import GSP, is_running, need, started, wait_until

import gsp
from gsp.backends.pool import WorkerPool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a subreaper")

# One in another group, one in another session, and an orphan with nothing of ours in it.
ESCAPE = """
: "${MARKS:?}"
stay='touch "$0/$$"; exec sleep 600'
timeout 600 sh -c "$stay" "$MARKS" &
setsid sh -c "$stay" "$MARKS" &
(setsid env -i sh -c "$stay" "$MARKS" &)
until [ "$(ls "$MARKS" | wc -l)" -ge 3 ]; do sleep 0.05; done
"""


@pytest.fixture
def escaped(marks):
    """Those of them that still run."""
    need("timeout", "setsid")

    def running():
        assert len(os.listdir(marks)) >= 3
        return [int(name) for name in os.listdir(marks) if is_running(name)]

    yield running
    for process in running():
        os.kill(process, signal.SIGKILL)


@pytest.fixture
def pool(marks):
    pool = WorkerPool(2)
    pool.start(0)
    yield pool
    pool.close()


def ask(pool, *call, number=0):
    pool.call(number, *call)
    while not (answers := pool.answers(1)):
        pass
    return answers[0][1]


def hanging_command(folder):
    (folder / "t.csv").write_text("i\n0\n1\n")
    program = ["sh", "-c", f"{ESCAPE}sleep 600", "{i}", "{seed}"]
    return GSP, "run command --delta 1 --workers 1 --systems", folder / "t.csv", "--", program


def test_they_end_with_their_worker_and_no_other(pool, escaped):
    pool.start(1)
    ask(pool, os.system, ESCAPE)
    ask(pool, os.getpid, number=1)
    pool.end(1)
    assert len(escaped()) == 3
    pool.end(0)
    wait_until(lambda: not escaped())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ((os._exit, 3), "status 3"),
        ((signal.raise_signal, signal.SIGKILL), "a signal (Killed)"),
        ((os.killpg, 0, signal.SIGTERM), "a signal (Terminated)"),
    ],
)
def test_they_end_when_their_worker_dies(call, cause, pool, escaped):
    ask(pool, os.system, ESCAPE)
    assert ask(pool, *call).cause == cause and not escaped()


def test_a_worker_ends_with_its_keeper(pool):
    worker = ask(pool, os.getpid)
    os.kill(ask(pool, os.getppid), signal.SIGKILL)
    wait_until(lambda: not is_running(worker))


def test_orphans_leave_no_zombies(pool):
    orphan = int(ask(pool, subprocess.getoutput, "sleep 0.1 & echo $!"))
    wait_until(lambda: not psutil.pid_exists(orphan))


def test_they_end_after_a_run(escaped):
    command = gsp.Command(["sh", "-c", f"{ESCAPE}echo 0.$0", "{seed}", "{index}"])
    gsp.select(gsp.Problem(command, range(2)), 1, procedure=gsp.NSGS(n1=5), workers=1)
    wait_until(lambda: not escaped())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_they_end_with_the_master(number, escaped, marks, tmp_path):
    with started(*hanging_command(tmp_path)) as process:
        wait_until(lambda: len(os.listdir(marks)) >= 3)
        process.send_signal(number)
        wait_until(lambda: not escaped())


@pytest.mark.system
def test_they_end_with_an_mpi_rank(escaped, marks, mpiexec, tmp_path):
    with started(mpiexec(2), *hanging_command(tmp_path)) as process:
        wait_until(lambda: len(os.listdir(marks)) >= 3)
        process.send_signal(signal.SIGUSR1)
        wait_until(lambda: not escaped())
