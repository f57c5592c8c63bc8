"""From a table's text to numbers, without guessing."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from gsp.errors import InputError

_SPACES = " \u00a0\u202f'\u2019"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    digits = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+)"
    mantissa = rf"(?:{digits}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"[-+\u2212]?{mantissa}(?:[eE][-+]?[0-9]+)?")


# A number, by its decimal mark.
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_DECORATED = re.compile(r"[-+(]?(?:[$€£¥] ?-?[0-9][0-9., ]*|[0-9][0-9., ]*\s?[%$€£¥])\)?")
_MISSING = re.compile(r"na|n/a|n\.a\.|nan|null|-+|\?|\.|\\n|#[a-z/0]+[!?]?", re.IGNORECASE)
_WORDS = {"true": True, "false": False, "inf": math.inf, "-inf": -math.inf}


def looks_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or any(p.fullmatch(cell) for p in _NUMBER.values())


def whole(number: Any) -> Any:
    exact = isinstance(number, float) and number.is_integer() and abs(number) <= 2**53
    return int(number) if exact else number


def typed_columns(
    names: list[str], body: Sequence[tuple[int, list[Any]]], delimiter: str | None
) -> dict[str, list[Any]]:
    columns = [[cells[i] for _, cells in body] for i in range(len(names))]
    texts = [dict.fromkeys(cell for cell in column if isinstance(cell, str)) for column in columns]
    marks = _decimal_marks(text for column in texts for text in column)
    typed = {}
    for name, column, distinct in zip(names, columns, texts, strict=True):
        numbers = sum(map(looks_numeric, set(column)))
        mostly_numbers = numbers >= len(set(column)) / 2
        for text in distinct:
            try:
                distinct[text] = _value(text, marks, delimiter)
                if isinstance(distinct[text], str):
                    _check_text(text, numbers > 0, mostly_numbers)
            except InputError as error:
                row = body[column.index(text)][0]
                raise InputError(f"row {row}, column {name!r}: {text!r} {error}") from None
        typed[name] = [distinct[cell] if isinstance(cell, str) else whole(cell) for cell in column]
    return typed


def _readings(text: str) -> dict[str, int | float]:
    """The value under each decimal mark that makes the text a number."""
    readings = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(text):
            plain = re.sub(rf"[^-0-9eE{mark}]", "", text.replace("\u2212", "-")).replace(mark, ".")
            is_integer = plain.lstrip("-").isdecimal() and len(plain) < 300
            readings[mark] = int(plain) if is_integer else whole(float(plain))
    return readings


def _decimal_marks(texts: Iterable[str]) -> dict[str, str]:
    """The marks that the table must be using, each with a number that shows it."""
    marks: dict[str, str] = {}
    for text in texts:
        if ("." in text or "," in text) and len(readings := _readings(text)) == 1:
            marks.setdefault(next(iter(readings)), text)
    return marks


def _value(text: str, marks: dict[str, str], delimiter: str | None) -> Any:
    readings = _readings(text)
    if not readings:
        return _WORDS.get(text.lower(), unicodedata.normalize("NFC", text))
    if len(marks) > 1 and "," in text:
        raise InputError(f"has a comma, while {marks['.']!r} has a decimal point. Use one mark")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if marks:
        return readings[min(marks, key=".,".index)]
    if "," not in text and delimiter != ";":
        return readings["."]
    low, high = sorted(readings.values(), key=abs)
    raise InputError(f"could be {low} or {high}. Write {high}, or add a fourth decimal: {text}0")


def _check_text(text: str, beside_numbers: bool, mostly_numbers: bool) -> None:
    if _DECORATED.fullmatch(text):
        raise InputError("is a formatted number. Write it without a percent or currency sign")
    if beside_numbers and _MISSING.fullmatch(text):
        raise InputError("marks a missing value")
    if mostly_numbers and re.search(r"\d", text):
        raise InputError("is not a number, as the rest of the column is")
