"""A real Hadoop: that of HADOOP_HOME, with its configuration. tools/hadoop/fetch makes one."""

import os
import signal
import subprocess
import sys
import tarfile

import models
import pytest
from helpers import GSP, ROOT, answer, fault, is_running, run, started, wait_until

import gsp

pytestmark = [pytest.mark.system, pytest.mark.slow]


@pytest.fixture
def hadoop(tmp_path, monkeypatch):
    if "HADOOP_HOME" not in os.environ:
        pytest.skip("needs HADOOP_HOME")
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    command = os.path.join(os.environ["HADOOP_HOME"], "bin/hadoop")
    yield command
    listing = subprocess.run([command, "fs", "-ls", "."], capture_output=True, text=True)
    assert "gsp-" not in listing.stdout and not list(tmp_path.glob("temporary/gsp-*"))


def test_gsp_gives_the_local_answer_although_a_mapper_is_killed(hadoop, marks):
    def simulate(system, rng):
        os.environ["MARKS"] = str(marks)
        if not system and not rng.spawn(1)[0].integers(20):
            print("gsp\tnoise")
        return models.dying_once(system, rng)

    options = {"procedure": gsp.GSP(r_bar=1, groups=3), "seed": 1}
    problem = gsp.Problem(simulate, range(12))
    result = gsp.select(problem, 0.3, backend="hadoop", workers=2, **options)
    assert (marks / "death").exists() and result.backend == "hadoop"
    assert answer(result) == answer(gsp.select(models.plain, 0.3, workers=1, **options))


def test_a_stop_kills_the_job(hadoop, marks, tmp_path):
    (tmp_path / "hang.py").write_text(
        "import gsp, os, time\n"
        f"hang = lambda *_: (os.mkdir(f'{marks}/{{os.getpid()}}'), time.sleep(600))\n"
        "problem = gsp.Problem(hang, [0, 1])"
    )
    with started(GSP, "run", [f"{tmp_path}/hang.py:problem"], "--delta 1 --backend hadoop") as p:
        wait_until(lambda: any(marks.iterdir()) or p.poll() is not None, 120)
        p.send_signal(signal.SIGTERM)
        assert p.wait(120) == 75
    wait_until(lambda: not any(is_running(mark.name) for mark in marks.iterdir()), 30)


def test_the_users_files_reach_nodes_that_lack_the_masters_folder(hadoop, tmp_path, monkeypatch):
    home = tmp_path / "home"
    (home / "space/inner").mkdir(parents=True)
    (home / "space/inner/rows.py").write_text("class Row(dict): ...")
    (home / "sim.sh").write_text('echo "$1.$2"')
    (home / "python").write_text(f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" "$@"')
    (home / "python").chmod(0o755)
    (home / "site.xml").write_text("<configuration/>")
    with tarfile.open(home / "env.tar.gz", "w:gz") as archive:
        archive.add(home / "python", "bin/python")
    monkeypatch.chdir(home)
    command = gsp.Command("sh sim.sh {x} {seed}")
    monkeypatch.chdir(home.rename(tmp_path / "moved away"))
    with monkeypatch.context() as patch:  # The nodes must not find it by our search path.
        patch.syspath_prepend(os.getcwd())
        from space.inner.rows import Row

    monkeypatch.setenv("GSP_HADOOP_PYTHON", "./shipped/bin/python")
    generic = "-conf site.xml -archives env.tar.gz#shipped -files sim.sh"
    monkeypatch.setenv("GSP_HADOOP_OPTIONS", generic)
    problem = gsp.Problem(command, [Row(x=0), Row(x=9)])
    options = {"procedure": gsp.Halving(), "budget": 4, "seed": 1, "workers": 1}
    assert gsp.select(problem, 1, backend="hadoop", **options).best_index == 1


@pytest.mark.parametrize("options", ["-files", "-Dname='"])
def test_broken_options_are_explained(options, hadoop, monkeypatch):
    monkeypatch.setenv("GSP_HADOOP_OPTIONS", options)
    with pytest.raises(gsp.InputError, match="GSP_HADOOP_OPTIONS"):
        gsp.select(models.plain, 1, backend="hadoop")


def test_a_missing_hadoop_is_explained():
    env = {name: value for name, value in os.environ.items() if name != "HADOOP_HOME"}
    failed = run(
        GSP, "run", fault("plain"), "--delta 1 --backend hadoop", env=env | {"PATH": ""}, status=2
    )
    assert "needs `hadoop`" in failed.err
