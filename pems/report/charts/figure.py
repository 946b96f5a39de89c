"""A chart as a matplotlib figure."""

from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pems.report import style
from pems.report.charts.parts import BAR_OPACITY, FONT_PT, Axis, Chart, Panel, Pen

_LEGEND_IN = 0.3
_KINDS: dict[str, dict[str, Any]] = {
    "dashes": {"linestyle": (0, (2, 1.5))},
    "circles": {"linestyle": "", "marker": "o", "markerfacecolor": "w"},
}


def as_figure(chart: Chart) -> Figure:
    height_in = chart.rows * chart.row_height_in + _LEGEND_IN * bool(chart.legend)
    figure, grid = style.new_figure(chart.rows, chart.columns, height_in=height_in)
    for axes, panel in zip(grid, chart.panels, strict=False):
        _draw(axes, panel)
    for spare in grid[len(chart.panels) :]:
        spare.set_axis_off()
    if chart.legend:
        keys = [
            Patch(**_look(pen)) if pen.kind == "fill" else Line2D([], [], **_look(pen))
            for pen in chart.legend
        ]
        style.add_legend(figure, keys)
    return figure


def draw_axis(axes: Axes, which: Literal["x", "y"], axis: Axis) -> None:
    if axis.ticks is not None:
        drawn = axes.xaxis if which == "x" else axes.yaxis
        drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()))
    axes.set(**{f"{which}label": axis.label, f"{which}lim": (axis.start, axis.end)})


def _draw(axes: Axes, panel: Panel) -> None:
    for bar in panel.bars:
        (axes.barh if bar.sideways else axes.bar)(bar.place, bar.value, bar.width, **_look(bar.pen))
    for line in panel.lines:
        look: dict[str, Any] = {"marker": line.caps, "markersize": 4} | _look(line.pen)
        axes.plot(line.x, line.y, **look)
    for label in panel.labels:
        beside: dict[str, Any] = {"xytext": (5, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(label.text, (label.x, label.y), fontsize=FONT_PT, **beside)
    draw_axis(axes, "x", panel.x)
    draw_axis(axes, "y", panel.y)
    if max(abs(panel.y.start), abs(panel.y.end)) >= 1e6:  # a shared exponent would cover the title
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.2g}".replace("e+", "e"))
    style.set_title(axes, panel.title)


def _look(pen: Pen) -> dict[str, Any]:
    if pen.kind == "fill":
        return {"facecolor": pen.colour, "alpha": BAR_OPACITY, "label": pen.label}
    plain = {"color": pen.colour, "linewidth": pen.width_pt, "label": pen.label}
    return plain | _KINDS.get(pen.kind, {})
