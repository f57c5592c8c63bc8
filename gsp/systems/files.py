"""Reading a design table, however it was saved. docs/formats.md has the rules."""

import codecs
import datetime
import io
import json
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gsp import checks
from gsp.errors import InputError, import_extra
from gsp.systems.cells import typed_columns, whole
from gsp.systems.layout import Row, header_and_body, split_text
from gsp.systems.sequences import Table
from gsp.text import printable

MAX_BYTES = 2**30
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_systems(path: str | os.PathLike[str]) -> Sequence[Any]:
    """Read a table of designs: CSV, TSV, whitespace-separated, JSON or xlsx.

    Each row becomes a dict from column name to value, and whole numbers become int.

    Raises
    ------
    InputError
        If the table is ambiguous, or has an empty cell or a repeated column.
    """
    file = Path(path)
    try:
        with file.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > MAX_BYTES:
                raise InputError(f"the file is past the limit of {MAX_BYTES:,} bytes")
            systems = _parse(stream.read(MAX_BYTES), file.suffix.lower())
        checks.system_count(len(systems), "the table")
    except OSError as error:
        raise InputError(f"cannot read the systems in {file}: {error.strerror}") from None
    except InputError as error:
        raise InputError(printable(f"{file}: {error}")) from None
    return systems


def _parse(data: bytes, suffix: str) -> Sequence[Any]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        rows, delimiter = _sheet_rows(data), None
    else:
        text = _decode(data)
        if suffix == ".json" or text.lstrip().startswith(("[{", "[\n", '{"', "{\n")):
            return _from_json(text)
        rows, delimiter = split_text(text, spaces_may_divide=suffix not in (".csv", ".tsv"))
    names, body = header_and_body(rows)
    return Table(typed_columns(names, body, delimiter))


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data[:200].count(0) > len(data[:200]):
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", "replace")
        is_partly_utf8 = not data.decode("utf-8", "ignore").isascii()
        if encoding or is_partly_utf8 or "\ufffd" in text:
            raise InputError(f"row {row} is not readable text; save the file as UTF-8") from None
        warnings.warn(
            f"row {row} of the table is not UTF-8, so it was read as Windows-1252. If names look "
            "wrong, save it as UTF-8",
            stacklevel=4,
        )
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is not a text table, JSON or xlsx")
    return text


def _sheet_rows(data: bytes) -> list[Row]:
    openpyxl = import_extra("openpyxl", "xlsx", "reading xlsx")
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheet = next(s for s in book.worksheets if s.sheet_state == "visible")
        sheet.reset_dimensions()  # Some programs record them wrongly.
        rows = [Row(n, list(map(_sheet_cell, r))) for n, r in enumerate(sheet.values, start=1)]
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"this is not a readable xlsx workbook ({error})") from None
    if len(book.worksheets) > 1:
        warnings.warn(f"the workbook has several sheets; read {sheet.title!r}", stacklevel=4)
    return rows


def _sheet_cell(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, int | float):
        return value
    return "" if value is None else str(value).strip()


def _from_json(text: str) -> Sequence[Any]:
    try:
        value = json.loads(text, object_pairs_hook=_object, parse_float=lambda s: whole(float(s)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    if isinstance(value, dict) and all(isinstance(column, list) for column in value.values()):
        if len({len(column) for column in value.values()}) > 1:
            raise InputError("its columns differ in length")
        wrapped = len(value) == 1 and all(isinstance(s, dict) for s in next(iter(value.values())))
        value = next(iter(value.values())) if wrapped else list(Table(value))
    if not isinstance(value, list):
        raise InputError("JSON must hold a list of systems, or an object of columns")
    names = list(value[0]) if value and isinstance(value[0], dict) else None
    for number, system in enumerate(value, start=1):
        cells = system if isinstance(system, dict) else {"system": system}
        if names is not None and set(cells) != set(names):
            odd = sorted(set(cells) ^ set(names))[0]
            raise InputError(f"row {number} and row 1 do not both have {odd!r}")
        for name, cell in cells.items():
            if cell is None or cell == "" or cell != cell:
                raise InputError(f"row {number} has no value for {name!r}")
    return Table({name: [system[name] for system in value] for name in names}) if names else value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name.strip() in found:
            raise InputError(f"the column {name.strip()!r} is repeated")
        found[name.strip()] = value
    return found
