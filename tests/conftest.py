import os
import shlex
import shutil
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# The environment's mpiexec and gsp, whether or not it is activated.
os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
# Output that is lost in a buffer must show up as a failure.
os.environ.pop("PYTHONUNBUFFERED", None)
# Spark's JVMs are too short-lived here to repay the optimizing compiler.
os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")

collect_ignore = [] if sys.platform == "win32" else ["platforms/test_windows.py"]


def lacks_simopt(item):
    """As the marker on the `test` extra says."""
    return sys.version_info >= (3, 14) and item.get_closest_marker("simopt")


def pytest_collection_modifyitems(items):
    # The slow files start first, so that none is left to run alone at the end.
    slow = {item.path for item in items if item.get_closest_marker("system")}
    items.sort(key=lambda item: item.path not in slow)
    for item in filter(lacks_simopt, items):
        item.add_marker(pytest.mark.skip(reason="simoptlib has no release for this Python"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") and not lacks_simopt(item):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def marks(tmp_path, monkeypatch):
    """A folder in which simulators leave signs."""
    (tmp_path / "marks").mkdir()
    monkeypatch.setenv("MARKS", str(tmp_path / "marks"))
    return tmp_path / "marks"


@pytest.fixture(scope="session")
def mpiexec():
    """From a number of ranks to the start of a command. Set MPIEXEC to use another launcher."""
    launcher = shlex.split(os.environ.get("MPIEXEC", "mpiexec"))
    if not shutil.which(launcher[0]):
        pytest.skip("needs mpiexec")
    return lambda ranks: [*launcher, "-n", str(ranks)]
