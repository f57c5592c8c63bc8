"""Finding a table in a file: its delimiter, its header and its rows."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from gsp.errors import InputError
from gsp.systems.cells import looks_numeric

# Rows that decide the delimiter and the header.
_SAMPLE = 200
_SUMMARY = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    cells: list[Any]


def split_text(text: str, spaces_may_divide: bool) -> tuple[list[Row], str | None]:
    """The rows, and the delimiter; None for a single column."""
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):  # Excel's hint
        return list(_rows(text, declared[1]))[1:], declared[1]
    for delimiter in "\t;,| ":
        try:
            rows = [r for r in itertools.islice(_rows(text, delimiter), _SAMPLE) if any(r.cells)]
        except InputError:
            continue
        if not rows or _usual(len(row.cells) for row in rows) < 2:
            continue
        if delimiter == " " and not (spaces_may_divide or all(map(looks_numeric, rows[-1].cells))):
            continue
        # Under a lone name, "1,5" is one number.
        lone_name = all(len(row.cells) == 1 for row in rows if not looks_numeric(row.cells[0]))
        if delimiter == "," and lone_name and len(rows[0].cells) == 1:
            continue
        return list(_rows(text, delimiter)), delimiter
    # Rows that all lack cells must not pass for a single column.
    rows = list(_rows(text, "\t"))
    first = next((i for i, row in enumerate(rows[:-1]) if any(row.cells)), None)
    if first is not None and any(rows[first + 1].cells):
        for delimiter in ";,":
            divided = list(_rows(text, delimiter))
            if any(row.number == rows[first].number and len(row.cells) > 1 for row in divided):
                return divided, delimiter
    return rows, None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("#").strip() for line in lines)
    else:  # Spaces after a closing quote are not an error.
        padding = re.compile(f'(?<=[^"{re.escape(delimiter)}]") +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number} has a stray or unclosed quote ({error})") from None


def header_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    rows = [row for row in rows if any(cell != "" for cell in row.cells)]
    if not rows:
        raise InputError("the table is empty")
    rows = _without_empty_columns(rows)
    header, *body = rows[_header_position(rows[:_SAMPLE]) :]
    names = [unicodedata.normalize("NFC", str(cell)) for cell in header.cells]
    for position, name in enumerate(names):
        if not name:
            raise InputError(f"row {header.number}: column {position + 1} has no name")
        if looks_numeric(name):
            raise InputError(
                f"row {header.number} should name the columns, but holds the number {name}. Add a "
                "header with a name for each column"
            )
        if name in names[:position]:
            raise InputError(f"row {header.number}: the column {name!r} is repeated")
    for row in body:
        if row.cells == header.cells:
            raise InputError(f"row {row.number} repeats the header")
        if len(row.cells) > len(names):
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells, but the header in row "
                f"{header.number} has {len(names)}. Quote any cell that holds the delimiter"
            )
        if len(row.cells) < len(names) or "" in row.cells:
            name = names[[*row.cells, ""].index("")]
            raise InputError(f"row {row.number} has an empty cell in column {name!r}")
    if body and _SUMMARY.fullmatch(str(body[-1].cells[0])):
        raise InputError(
            f"row {body[-1].number} looks like a total, not a design; remove or move it"
        )
    return names, body


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    used = {i for row in rows for i, cell in enumerate(row.cells) if cell != ""}
    for row in rows:
        row.cells[:] = [cell for i, cell in enumerate(row.cells) if i in used]
        while row.cells[-1] == "":
            row.cells.pop()
    return rows


def _header_position(rows: list[Row]) -> int:
    """The header is the last of the opening rows of text, if those before it are plainly titles."""
    width = _usual(len(row.cells) for row in rows)
    numeric = [any(map(looks_numeric, row.cells)) for row in rows]
    # Short rows are titles, if a possible header follows before any full row of data.
    position = next(i for i, row in enumerate(rows) if len(row.cells) >= width)
    if numeric[position] or position == len(rows) - 1:
        position = max(position - 1, 0)

    while position + 2 < len(rows) and not numeric[position + 1]:
        first, second, *rest = rows[position:]
        numbers_below = any(
            all(i < len(row.cells) and looks_numeric(row.cells[i]) for row in rest)
            for i in range(width)
        )
        if not numbers_below or len(second.cells) != width or first.cells == second.cells:
            break
        if second.number == first.number + 1 and len(first.cells) == width:
            raise InputError(
                f"rows {first.number} and {second.number} could each be the header. Put a blank "
                "row below a title, remove a row of units, or begin with a row of numbers"
            )
        position += 1
    return position


def _usual(widths: Iterator[int]) -> int:
    """The commonest width; of equals, the larger."""
    return max(Counter(widths).items(), key=lambda item: (item[1], item[0]))[0]
