"""Results as JSON and CSV. docs/formats.md defines both."""

import csv
import importlib.util
import json
import math
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from gsp.errors import InputError
from gsp.results.record import FIELDS, Record
from gsp.runtime.driver import Stage
from gsp.simulation.constraints import Constraint
from gsp.text import plain, printable

FORMAT = "gsp-result"
VERSION = 2
_COLUMNS = {"means": float, "variances": float, "sample_sizes": np.int64, "eliminated_in": np.int32}
_BY_OUTPUT = ("outputs", "standard_errors")
# Rows converted at a time, so that a million systems never become Python objects all at once.
_CHUNK = 2**16
_as_json = json.JSONEncoder(ensure_ascii=False).encode


def write_json(result: Record, file: TextIO) -> None:
    long = [*_COLUMNS, *_BY_OUTPUT, "contenders"]
    head = {name: plain(getattr(result, name)) for name in FIELDS if name not in long}
    file.write(json.dumps({"format": FORMAT, "format_version": VERSION, **head})[:-1])
    file.write(f', "contenders": {json.dumps(result.contenders)}')
    for name in _BY_OUTPUT:
        file.write(f', "{name}": {{')
        for position, (output, column) in enumerate(getattr(result, name).items()):
            _write_column(", " if position else "", output, column, file)
        file.write("}")
    for name in _COLUMNS:
        _write_column(", ", name, getattr(result, name), file)
    file.write("}\n")


def _write_column(separator: str, name: str, column: NDArray[Any], file: TextIO) -> None:
    file.write(f"{separator}{json.dumps(name)}: [")
    for start in range(0, len(column), _CHUNK):
        text = json.dumps(column[start : start + _CHUNK].tolist())[1:-1].replace("NaN", "null")
        file.write(f", {text}" if start else text)
    file.write("]")


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a `Record`."""
    file = Path(path, "result.json") if os.path.isdir(path) else Path(path)
    try:
        stored = json.loads(file.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the result {file}: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{file} is not a gsp result")
    if stored.get("format_version") not in (1, VERSION):
        raise InputError(
            f"{file} has format version {stored.get('format_version')!r}, and this gsp reads "
            f"versions up to {VERSION}. Upgrade gsp"
        )
    try:
        if stored["format_version"] == 1:
            stored |= _new_since_version_1(stored)
        values = {name: _tuples(stored[name]) for name in FIELDS if name not in _COLUMNS}
        values |= {name: np.array(stored[name], kind) for name, kind in _COLUMNS.items()}
        values["activity"] = np.array(stored["activity"], float).reshape(-1, 3)
        values["stages"] = tuple(Stage(**stage) for stage in stored["stages"])
        values["constraints"] = tuple(Constraint(**fields) for fields in stored["constraints"])
        values["dropped"] = {int(index): why for index, why in dict(stored["dropped"]).items()}
        columns = [values[name] for name in _COLUMNS]
        for name in _BY_OUTPUT:
            values[name] = {key: np.array(v, float) for key, v in dict(stored[name]).items()}
            columns += values[name].values()
        if len({column.shape for column in columns}) > 1:
            raise ValueError("its columns differ in length")
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the result {file} is damaged: {error!r}") from None
    return values


def _new_since_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    claims = stored["guaranteed"] or stored["certified_gap"] is not None
    return {
        "basis": "normal" if claims else "none",
        "procedure_reason": "",
        "selected": [] if stored["best_index"] is None else [stored["best_index"]],
        "contenders": None,
        "objective": None,
        "constraints": [],
        "top": 1,
        "dropped": {},
        "outputs": {},
        "standard_errors": {},
    }


def save(result: Record, directory: str | os.PathLike[str]) -> None:
    """The files are written aside and then moved, so that a failure leaves the earlier set."""
    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as aside:
        _write_all(result, Path(aside))
        for file in Path(aside).iterdir():
            file.replace(folder / file.name)


def _write_all(result: Record, folder: Path) -> None:
    with open(folder / "result.json", "w", encoding="utf-8") as file:
        write_json(result, file)
    # Excel reads UTF-8 only after a byte-order mark.
    with open(folder / "systems.csv", "w", encoding="utf-8-sig", newline="") as file:
        _write_csv(result, file)
    if importlib.util.find_spec("matplotlib") is None:
        warnings.warn("no plots were drawn: install the 'plot' extra (matplotlib)", stacklevel=4)
        return
    from gsp.results.plots import PLOTS

    for name, draw in PLOTS.items():
        draw(result).savefig(folder / f"{name}.png", dpi=130)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _write_csv(result: Record, file: TextIO) -> None:
    table, systems = result.table(), result._systems
    first = None if systems is None else systems[0]
    # Mappings with the same keys get a column for each; anything else gets one column.
    keys = list(first) if isinstance(first, dict) else None
    if keys and systems and not all(isinstance(s, dict) and list(s) == keys for s in systems):
        keys = None
    names = [] if systems is None else [str(key) for key in keys] if keys else ["system"]
    writer = csv.writer(file)
    writer.writerow(
        [*map(_cell, table), *(_cell(f"system.{n}" if n in table else n) for n in names)]
    )
    remaining = iter(systems or ())
    for start in range(0, len(result.means), _CHUNK):
        columns = [column[start : start + _CHUNK].tolist() for column in table.values()]
        for row in zip(*columns, strict=True):
            cells = ["" if math.isnan(value) else value for value in row]
            if systems is not None:
                system = next(remaining)
                cells += map(_cell, system.values()) if keys else [_cell(system)]
            writer.writerow(cells)


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    value = plain(value)
    if isinstance(value, int | float):
        return value
    text = printable(value if isinstance(value, str) else _as_json(value))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
