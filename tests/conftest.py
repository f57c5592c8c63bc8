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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def mpiexec():
    """From a number of ranks to the start of a command. Set MPIEXEC to use another launcher."""
    launcher = shlex.split(os.environ.get("MPIEXEC", "mpiexec"))
    if not shutil.which(launcher[0]):
        pytest.skip("needs mpiexec")
    return lambda ranks: [*launcher, "-n", str(ranks)]
