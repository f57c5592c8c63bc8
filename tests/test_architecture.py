import re

from helpers import ROOT

# A package may import only those before it. docs/architecture.md says why.
LAYERS = [
    "errors checks arrays text constants rng screening systems",
    "procedures",
    "problems",
    "runtime",
    "results",
    "backends",
    "selection",
    "experiments",
    "cli",
]
ORDER = [name for layer in LAYERS for name in layer.split()]
SOURCES = [f for f in ROOT.glob("gsp/**/*.py*") if f.suffix in (".py", ".pyx")]


def test_imports_run_one_way():
    for file in SOURCES:
        own = file.relative_to(ROOT / "gsp").parts[0].removesuffix(".py")
        imported = re.findall(r"from gsp(?:\.| import )(\w+)", file.read_text())
        if not own.startswith("__"):
            assert all(ORDER.index(name) <= ORDER.index(own) for name in imported), file


def test_only_the_mpi_layer_imports_mpi4py():
    pattern = r'(import |from |import_extra\(")mpi4py'
    assert [f.name for f in SOURCES if re.search(pattern, f.read_text())] == ["messages.py"]
