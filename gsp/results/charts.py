"""Small charts as SVG, so that a report needs no library and no network."""

import html
import math
from collections.abc import Sequence
from typing import Any

from gsp.text import label, printable

_WIDTH, _HEIGHT = 380, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 362, 12, 222


def escaped(text: object) -> str:
    return html.escape(printable(str(text)))


class Axis:
    """For numbers, on a linear or a logarithmic scale; or for any other values, in turn."""

    def __init__(self, title: str, values: Sequence[Any], is_log: bool = False) -> None:
        self.title, self._is_log = title, is_log
        self._places: dict[str, int] | None = None
        if not all(type(value) in (int, float) and abs(value) < 1e300 for value in values):
            self._places = {name: i for i, name in enumerate(sorted(set(map(label, values))))}
        positions = [self._position(value) for value in values]
        low, high = min(positions), max(positions)
        margin = 0.5 if self._places else 0.06 * (high - low or abs(high) or 1)
        self._low, self._high = low - margin, high + margin
        self._are_whole = all(type(value) is int for value in values)

    def share(self, value: Any) -> float:
        return (self._position(value) - self._low) / (self._high - self._low)

    def ticks(self) -> list[tuple[Any, str]]:
        if self._places:
            names = list(self._places)[:: math.ceil(len(self._places) / 6)]
            return [(name, label(name, max(48 // len(names), 6))) for name in names]
        least = max((self._high - self._low) / 5, 1 if self._are_whole or self._is_log else 1e-300)
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
        marks = [n * step for n in range(math.ceil(self._low / step), int(self._high // step) + 1)]
        values = [10**mark for mark in marks] if self._is_log else marks
        return [(value, _brief(value)) for value in values]

    def _position(self, value: Any) -> float:
        if self._places:
            return self._places[label(value)]
        return math.log10(max(value, 1)) if self._is_log else float(value)


class Chart:
    def __init__(self, x: Axis, y: Axis) -> None:
        self._x, self._y = x, y
        self._parts: list[str] = []
        for value, text in x.ticks():
            self._text(self._across(value), _BOTTOM + 17, text, "middle")
        for value, text in y.ticks():
            self._parts.append(
                f'<path class="grid" d="M{_LEFT} {self._down(value):.1f}H{_RIGHT}"/>'
            )
            self._text(_LEFT - 6, self._down(value) + 4, text, "end")
        self._text((_LEFT + _RIGHT) / 2, _HEIGHT - 10, label(x.title, 48), "middle")
        self._parts.append('<g transform="rotate(-90)">')
        self._text(-(_TOP + _BOTTOM) / 2, 13, label(y.title, 34), "middle")
        self._parts.append("</g>")

    def dot(self, x: Any, y: Any, kind: str = "", tip: str = "") -> None:
        radius = 5 if kind == "chosen" else 3
        place = f'cx="{self._across(x):.0f}" cy="{self._down(y):.0f}" r="{radius}"'
        inside = f"<title>{escaped(tip)}</title>" if tip else ""
        self._parts.append(f'<circle class="{kind}" {place}>{inside}</circle>')

    def line(self, xs: Sequence[Any], ys: Sequence[Any]) -> None:
        points = (f"{self._across(x):.0f},{self._down(y):.0f}" for x, y in zip(xs, ys, strict=True))
        self._parts.append(f'<polyline points="{" ".join(dict.fromkeys(points))}"/>')

    def limit(self, x: float, tolerated: float) -> None:
        left, right = sorted([self._across(x), self._across(tolerated)])
        band = f'x="{left:.1f}" width="{right - left:.1f}" y="{_TOP}" height="{_BOTTOM - _TOP}"'
        rule = f'<path class="limit" d="M{self._across(x):.1f} {_TOP}V{_BOTTOM}"/>'
        self._parts.append(f'<rect class="tolerance" {band}/>{rule}')

    def svg(self) -> str:
        name = escaped(f"{self._y.title} against {self._x.title}")
        box = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{name}"'
        return f"<svg {box}>{''.join(self._parts)}</svg>"

    def _across(self, value: Any) -> float:
        return _LEFT + (_RIGHT - _LEFT) * self._x.share(value)

    def _down(self, value: Any) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * self._y.share(value)

    def _text(self, x: float, y: float, text: str, anchor: str) -> None:
        place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
        self._parts.append(f"<text {place}>{escaped(text)}</text>")


def _brief(value: float) -> str:
    return f"{value / 1e6:.8g}M" if 1e6 <= abs(value) < 1e12 else f"{value + 0.0:,.8g}"
