import ast
import graphlib
import importlib.util
import itertools
import re

import pytest
from helpers import ROOT

# A package may import only those before it. docs/architecture.md says why.
LAYERS = [
    "version errors checks arrays text constants rng screening moments systems",
    "procedures",
    "simulation",
    "problems",
    "runtime",
    "results",
    "backends",
    "selection",
    "experiments",
    "cli",
]
ORDER = [name for layer in LAYERS for name in layer.split()]
CYTHON_IMPORT = re.compile(
    r"^[ \t]*((?:from +[\w.]+ +)?c?import +(?:\([^)]*\)|\*|[\w.]+(?:(?: +as +|, *)[\w.]+)*))",
    re.MULTILINE,
)


def sources(package):
    return sorted(f for f in package.rglob("*") if f.suffix in (".py", ".pyi", ".pyx", ".pxd"))


def syntax_tree(file):
    """Of a Cython file, only the imports, with each cimport as an import."""
    text = file.read_text()
    if file.suffix in (".pyx", ".pxd"):
        statements = CYTHON_IMPORT.findall(re.sub(r"#.*|\\\n\s*", "", text))
        text = re.sub(r"\bcimport\b", "import", "\n".join(statements))
    return ast.parse(text, file)


def imported_by(file, parent, modules):
    """Wherever the statement stands. `from a import b` names a.b if that is a module, or else a."""
    for node in ast.walk(syntax_tree(file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
            for alias in node.names:
                yield name if (name := f"{origin}.{alias.name}") in modules else origin


def import_graph(package):
    """For each module of a package, the others that it imports."""
    places = {}
    for file in sources(package):
        parent = ".".join(file.parent.relative_to(package.parent).parts)
        places[file] = parent, parent if file.stem == "__init__" else f"{parent}.{file.stem}"
    graph = {module: set() for _, module in places.values()}
    for file, (parent, module) in places.items():
        graph[module] |= set(imported_by(file, parent, graph)) & graph.keys() - {module}
    return graph


def circle_in(graph):
    """Modules that each import the next, from one back to itself. Empty if there is no circle."""
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def test_there_is_no_import_circle():
    circle = circle_in(import_graph(ROOT / "gsp"))
    assert not circle, " imports ".join(circle)


def test_imports_run_one_way():
    graph = import_graph(ROOT / "gsp")
    tops = {module: module.split(".")[1] for module in graph.keys() - {"gsp", "gsp.__main__"}}
    # The headers for compiled models lie outside the layers.
    assert set(tops.values()) - {"include"} == set(ORDER)
    backwards = [
        f"{module} imports {other}"
        for module in sorted(tops)
        for other in sorted(graph[module] & tops.keys())
        if ORDER.index(tops[other]) > ORDER.index(tops[module])
    ]
    assert backwards == []


def test_only_the_mpi_layer_imports_mpi4py():
    pattern = r'(import |from |import_\w+\(")mpi4py'
    users = [file.name for file in sources(ROOT / "gsp") if re.search(pattern, file.read_text())]
    assert users == ["environment.py", "ranks.py"]


def planted(folder, files):
    """The graph of a package in which top.inner.a imports top.inner.b, with these files too."""
    files = {"__init__.py": "", "inner/__init__.py": "", "inner/a.py": "import top.inner.b"} | files
    (folder / "top/inner").mkdir(parents=True)
    for name, text in files.items():
        (folder / "top" / name).write_text(text)
    return import_graph(folder / "top")


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("py", "import os, top.inner.a as a"),
        ("py", "from top.inner.a import name"),
        ("py", "from top.inner import (\n    name,\n    a,\n)"),
        ("py", "class C:\n    def method(self):\n        from top.inner import a"),
        ("py", "if TYPE_CHECKING:\n    from top.inner.a import Name"),
        ("py", "from . import a"),
        ("py", "from .a import *"),
        ("py", "from ..inner.a import name"),
        ("pyi", "from top.inner.a import Name"),
        ("pyx", "cdef int f():\n    from top.inner import a\n    return 0"),
        ("pyx", "cimport cython, top.inner.a as a"),
        ("pyx", "from top.inner cimport (\n    name,  # (why)\n    a,\n)\ncdef int n"),
        ("pyx", "from top.inner cimport name, \\\n    a"),
        ("pxd", "from .a cimport name"),
    ],
)
def test_a_planted_circle_is_found(suffix, text, tmp_path):
    graph = planted(tmp_path, {f"inner/b.{suffix}": text})
    assert set(circle_in(graph)) == {"top.inner.a", "top.inner.b"}


@pytest.mark.parametrize("text", ["import top", "from top import name", "from .. import name"])
def test_a_circle_through_a_package_is_found(text, tmp_path):
    graph = planted(tmp_path, {"__init__.py": "from .inner.a import name", "inner/b.py": text})
    circle = circle_in(graph)
    assert set(circle) == {"top", "top.inner.a", "top.inner.b"}
    assert all(after in graph[before] for before, after in itertools.pairwise(circle))


@pytest.mark.parametrize("suffix", ["py", "pyx"])
def test_a_module_taken_from_its_package_is_no_circle(suffix, tmp_path):
    files = {
        "__init__.py": "from top.inner.a import name",
        "checks.py": "",
        f"inner/b.{suffix}": "from top import checks\n# import top.inner.a",
    }
    graph = planted(tmp_path, files)
    assert graph["top.inner.b"] == {"top.checks"}
    assert circle_in(graph) == []
