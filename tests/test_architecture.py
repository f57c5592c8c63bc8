"""What import-linter, which `make lint` runs, cannot see."""

import re
import tomllib

import pytest
from helpers import ROOT

pytestmark = pytest.mark.posix  # On Windows a wheel is tested, without the sources.

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
LAYERS = SETTINGS["tool"]["importlinter"]["contracts"][0]["layers"]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split(" | ")}


def sources(*suffixes):
    return sorted(file for file in (ROOT / "gsp").rglob("*") if file.suffix in suffixes)


def test_cython_modules_keep_to_the_layers():
    imports = [
        (file.parent.name, other)
        for file in sources(".pyx", ".pxd")
        for other in re.findall(r"\bgsp(?:\.| c?import )(\w+)", file.read_text())
        if other in DEPTH
    ]
    assert ("simulation", "moments") in imports
    assert [(own, other) for own, other in imports if DEPTH[other] < DEPTH[own]] == []


def test_only_the_mpi_layer_imports_mpi4py():
    pattern = r'(import |from |import_\w+\(")mpi4py'
    users = [file.name for file in sources(".py") if re.search(pattern, file.read_text())]
    assert users == ["environment.py", "ranks.py"]
