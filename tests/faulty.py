"""Simulators that go wrong in ordinary ways. The problem of `name` is `name_`."""

import ctypes
import faulthandler
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gsp

kept = []


def plain(system, rng):
    return 0.2 * system + rng.normal()


def is_unlucky(system, rng):
    return system == 2 and rng.spawn(1)[0].random() < 0.1


def freezes(system, rng):
    if is_unlucky(system, rng):
        time.sleep(600)
    return plain(system, rng)


def freezes_holding_the_gil(system, rng):
    if is_unlucky(system, rng):
        if sys.platform == "win32":
            ctypes.PyDLL("kernel32").Sleep(600_000)
        else:
            ctypes.PyDLL(None).sleep(600)
    return plain(system, rng)


def freezes_beyond_signals(system, rng):
    """A mutex that is locked twice: no signal handler of Python's ever runs again."""
    if sys.platform == "win32":  # No signal ends a sleep in C there.
        return freezes_holding_the_gil(system, rng)
    if is_unlucky(system, rng):
        mutex = ctypes.create_string_buffer(128)
        for _ in range(2):
            ctypes.PyDLL(None).pthread_mutex_lock(mutex)
    return plain(system, rng)


def freezes_in_a_child(system, rng):
    if is_unlucky(system, rng):
        child = subprocess.Popen([sys.executable, "-Sc", "import time; time.sleep(600)"])
        Path(os.environ["MARKS"], str(child.pid)).touch()
        child.wait()
    return plain(system, rng)


def crashes(system, rng):
    # On Windows, ctypes would turn a bad address into an exception.
    return faulthandler._sigsegv() if is_unlucky(system, rng) else plain(system, rng)


def loads_a_large_table(system, rng):
    if not kept:
        kept.append(np.ones(50_000_000))
    time.sleep(0.01)
    return system + rng.normal()


def runs_a_program(system, rng):
    Path(os.environ["MARKS"], "begun").touch()
    subprocess.run(["sleep", "0.5"], check=True)
    return rng.normal()


def program_fails(system, rng):
    code = "import sys; sys.exit('the real ' + sys.argv[1])"
    subprocess.run([sys.executable, "-Sc", code, "reason"], check=True, capture_output=True)


def ends_its_child(system, rng):
    if not kept:
        kept.append(multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,)))
        kept[0].start()
        time.sleep(0.2)
        kept[0].terminate()
        kept[0].join()
    return plain(system, rng)


def exits(system, rng):
    os._exit(0)


def forks(system, rng):
    if system == 1 and not kept:
        kept.append(os.fork())
        if not kept[0]:
            sys.exit(0)
        os.waitpid(kept[0], 0)
    return plain(system, rng)


def changes_folder(system, rng):
    os.chdir(tempfile.gettempdir())
    return plain(system, rng)


for name, function in list(globals().items()):
    if getattr(function, "__module__", None) == __name__ and name != "is_unlucky":
        globals()[f"{name}_"] = gsp.Problem(function, range(4))
