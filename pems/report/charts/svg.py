"""A chart as SVG for a page, with every text escaped. Lengths are points from the top left."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import ArrayLike

from pems.model.arrays import Floats
from pems.report.charts.parts import (
    BAR_OPACITY,
    FONT_PT,
    PAGE_WIDTH_IN,
    Axis,
    Bar,
    Chart,
    Line,
    Panel,
    Pen,
)
from pems.report.colours import GREY, INK

_WIDTH_PT = 72 * PAGE_WIDTH_IN
_ROW_PT = 1.5 * FONT_PT  # of text
_LETTER_PT = 0.64 * FONT_PT  # a digit of the widest usual font
_TICK_PT = 2.5
_MIDDLE_PT = 0.35 * FONT_PT  # from the middle of a text down to its baseline
_AXES = Pen(GREY, width_pt=0.7)


@dataclass(frozen=True)
class _Scale:
    axis: Axis
    start_pt: float
    end_pt: float

    def __call__(self, values: ArrayLike) -> Floats:
        shares = (np.asarray(values, float) - self.axis.start) / (self.axis.end - self.axis.start)
        return np.asarray(self.start_pt + shares * (self.end_pt - self.start_pt))


def as_svg(chart: Chart, description: str) -> str:
    width_pt, height_pt = _WIDTH_PT / chart.columns, 72 * chart.row_height_in
    svg = Element("svg", {"role": "img", "aria-label": description, "font-size": f"{FONT_PT:g}"})
    svg.set("viewBox", f"0 0 {_WIDTH_PT:g} {chart.rows * height_pt:g}")
    for place, panel in enumerate(chart.panels):
        row, column = divmod(place, chart.columns)
        shift = f"translate({column * width_pt:g} {row * height_pt:g})"
        _panel(SubElement(svg, "g", transform=shift, fill=INK), panel, width_pt, height_pt)
    return tostring(svg, encoding="unicode")


def legend_key(pen: Pen) -> str:
    svg = Element("svg", {"viewBox": "0 0 16 8", "class": "key"})
    if pen.kind == "fill":
        _box(svg, (0, 16), (1, 7), pen)
    else:
        x_pt = [8] if pen.kind == "circles" else [0, 16]
        _stroke(svg, x_pt, [4] * len(x_pt), pen)
    return tostring(svg, encoding="unicode")


def round_ticks(axis: Axis, most: int) -> dict[float, str]:
    """Multiples of 1, 2 or 5 times a power of ten."""
    low, high = sorted((axis.start, axis.end))
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= least)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return {value: f"{value:.6g}".replace("e+", "e") for value in values.tolist()}


def _panel(group: Element, panel: Panel, width_pt: float, height_pt: float) -> None:
    x, y = _frame(group, panel, width_pt, height_pt)
    for bar in panel.bars:
        _bar(group, bar, x, y)
    for line in panel.lines:
        _line(group, line, x, y)
    for label in panel.labels:
        _text(group, label.text, x(label.x) + 5, y(label.y) + _MIDDLE_PT, "start")


def _frame(
    group: Element, panel: Panel, width_pt: float, height_pt: float
) -> tuple[_Scale, _Scale]:
    """Draws the title and both axes, and gives the room that they leave."""
    x_ticks = round_ticks(panel.x, 8) if panel.x.ticks is None else panel.x.ticks
    y_ticks = round_ticks(panel.y, 6) if panel.y.ticks is None else panel.y.ticks
    tick_rows = max((text.count("\n") + 1 for text in x_ticks.values()), default=0)
    letters = max(map(len, y_ticks.values()), default=0)
    left = _ROW_PT * bool(panel.y.label) + _LETTER_PT * letters + 2 * _TICK_PT
    top = _ROW_PT * (1.4 if panel.title else 0.4)
    bottom = height_pt - _ROW_PT * (0.5 + tick_rows + bool(panel.x.label))
    x, y = _Scale(panel.x, left, width_pt - _ROW_PT), _Scale(panel.y, bottom, top)
    _stroke(group, [left, left, x.end_pt], [top, bottom, bottom], _AXES)
    for value, text in x_ticks.items():
        _stroke(group, x([value, value]), [bottom, bottom + _TICK_PT], _AXES)
        for row, words in enumerate(text.split("\n"), 1):
            _text(group, words, x(value), bottom + row * _ROW_PT)
    for value, text in y_ticks.items():
        _stroke(group, [left - _TICK_PT, left], y([value, value]), _AXES)
        _text(group, text, left - 2 * _TICK_PT, y(value) + _MIDDLE_PT, "end")
    _text(group, panel.title, left, top - 5, "start").set("font-weight", "600")
    _text(group, panel.x.label, (left + x.end_pt) / 2, bottom + (tick_rows + 1) * _ROW_PT)
    _text(group, panel.y.label, -(top + bottom) / 2, FONT_PT).set("transform", "rotate(-90)")
    return x, y


def _bar(group: Element, bar: Bar, x: _Scale, y: _Scale) -> None:
    sides, ends = (bar.place - bar.width / 2, bar.place + bar.width / 2), (0, bar.value)
    across, up = (ends, sides) if bar.sideways else (sides, ends)
    _box(group, x(across), y(up), bar.pen)


def _line(group: Element, line: Line, x: _Scale, y: _Scale) -> None:
    x_pt, y_pt = x(line.x), y(line.y)
    _stroke(group, x_pt, y_pt, line.pen)
    if line.caps:
        reach, solid = np.array([-2, 2]), Pen(line.pen.colour, width_pt=line.pen.width_pt)
        for end in (0, -1):
            across, up = (reach * (line.caps == shape) for shape in "_|")
            _stroke(group, x_pt[end] + across, y_pt[end] + up, solid)


def _box(parent: Element, x_pt: ArrayLike, y_pt: ArrayLike, pen: Pen) -> None:
    (left, right), (top, bottom) = np.sort(x_pt), np.sort(y_pt)
    sizes = {"x": left, "y": top, "width": right - left, "height": bottom - top}
    box = SubElement(parent, "rect", {name: f"{size:.1f}" for name, size in sizes.items()})
    box.attrib.update(fill=pen.colour, opacity=f"{BAR_OPACITY:g}")


def _stroke(parent: Element, x_pt: ArrayLike, y_pt: ArrayLike, pen: Pen) -> None:
    points = np.column_stack((x_pt, y_pt))
    known = np.isfinite(points).all(axis=1)
    joined = np.append(False, known[:-1])[known] & (pen.kind != "circles")
    circle = "m-1.8 0a1.8 1.8 0 1 0 3.6 0a1.8 1.8 0 1 0-3.6 0" if pen.kind == "circles" else ""
    steps = "".join(
        f"{'L' if join else 'M'}{x:.1f} {y:.1f}{circle}"
        for (x, y), join in zip(points[known].tolist(), joined.tolist(), strict=True)
    )
    path = SubElement(parent, "path", d=steps, stroke=pen.colour, fill="#fff" if circle else "none")
    path.set("stroke-width", f"{pen.width_pt:g}")
    if pen.kind == "dashes":
        path.set("stroke-dasharray", "2 1.5")


def _text(
    parent: Element, text: str, x_pt: float | Floats, y_pt: float | Floats, anchor: str = "middle"
) -> Element:
    place = {"x": f"{x_pt:.1f}", "y": f"{y_pt:.1f}", "text-anchor": anchor}
    element = SubElement(parent, "text", place)
    element.text = text
    return element
