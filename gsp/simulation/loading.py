"""Importing a model from its file."""

import importlib.machinery
import importlib.util
import os
import sys
from types import ModuleType

# The files imported here, by module name. Workers import them the same way.
LOADED: dict[str, str] = {}


def load_once(path: str) -> ModuleType:
    for name, loaded in LOADED.items():
        if loaded == os.path.abspath(path) and name in sys.modules:
            return sys.modules[name]
    return load_file(path)


def load_file(path: str, name: str | None = None) -> ModuleType:
    """Import a Python file as `python path` would run it: with its neighbours importable."""
    path = os.path.abspath(path)
    folder, stem = os.path.split(os.path.splitext(path)[0])
    if name is None:
        taken = stem in sys.modules or stem in sys.stdlib_module_names
        name = stem if stem.isidentifier() and not taken else f"_gsp_model_{len(LOADED)}"
    if folder not in sys.path:
        sys.path.insert(0, folder)
    loader = importlib.machinery.SourceFileLoader(name, path)
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    LOADED[name] = path
    return module
