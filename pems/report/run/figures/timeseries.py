"""The whole run, shaded by mode, with the seconds that were left out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pems.analysis.result import Analysis
from pems.model.arrays import Bools, Floats
from pems.model.modes import OPERATING_MODES, Mode
from pems.report import style
from pems.report.charts.figure import draw_axis
from pems.report.run.clock import clock_axis
from pems.report.run.series import shown_series
from pems.signal.arrays import episodes

MOST_POINTS = 900  # about one for each dot across the page
_LEFT_OUT = "#a50f15"  # darker than any mode, so that it also shows in grey print


def timeseries_figure(analysis: Analysis) -> Figure:
    series = {f"{label}\n{unit}": values for label, unit, values in shown_series(analysis)}
    valid, codes = analysis.quality.valid, analysis.modes.codes
    figure, (strip, *panels) = style.new_figure(
        1 + len(series),
        height_in=1.0 + 0.8 * len(series),
        sharex=True,
        height_ratios=[0.3] + [1] * len(series),
    )
    shades = {m.label: (codes == m, style.MODE_COLOURS[m.label]) for m in OPERATING_MODES}
    shades["no mode"] = (codes == Mode.AUTO) & valid, style.PALE
    shades["engine off"] = codes == Mode.OFF, style.GREY
    shades = {label: shade for label, shade in shades.items() if shade[0].any()}
    left_out = ~valid & (codes != Mode.OFF)
    for where, colour in shades.values():
        _shade(strip, where, 0, 0.55, facecolor=colour)
        for axes in panels:
            _shade(axes, where & ~left_out, 0, 1, facecolor=colour, alpha=0.2)
    # The edge keeps a loss of one second visible in a whole day.
    _shade(strip, left_out, 0.65, 1, color=_LEFT_OUT, linewidth=0.4)
    strip.set_axis_off()
    for axes, (label, values) in zip(panels, series.items(), strict=True):
        _draw(axes, values)
        axes.set_ylabel(label)
        axes.yaxis.set_label_coords(-0.065, 0.5)
    draw_axis(panels[-1], "x", clock_axis(analysis))
    handles = [Patch(color=colour, label=label) for label, (_, colour) in shades.items()]
    if left_out.any():
        handles.append(Patch(color=_LEFT_OUT, label="left out"))
    style.add_legend(figure, handles)
    return figure


def _shade(axes: Axes, where: Bools, bottom: float, top: float, **look: Any) -> None:
    starts, stops = episodes(where)
    corners = np.empty((len(starts), 4, 2))
    corners[..., 0] = np.column_stack((starts, starts, stops, stops))
    corners[..., 1] = bottom, top, top, bottom
    boxes = PolyCollection(list(corners), transform=axes.get_xaxis_transform(), linewidth=0)
    boxes.set(**look)
    axes.add_collection(boxes, autolim=False)


def _draw(axes: Axes, values: Floats) -> None:
    """A long run is thinned to means, inside a band that keeps every peak."""
    starts = np.arange(0, len(values), 1 + (len(values) - 1) // MOST_POINTS)
    middles = (starts + np.append(starts[1:], len(values))) / 2
    present = np.isfinite(values)
    counts = np.add.reduceat(present.astype(float), starts)
    means = np.add.reduceat(np.where(present, values, 0), starts) / np.where(counts, counts, np.nan)
    if len(starts) < len(values):
        lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        axes.fill_between(middles, lows, highs, color=style.GREY, alpha=0.45, linewidth=0)
    axes.plot(middles, means, color=style.INK, linewidth=0.6)
    axes.set_ylim(bottom=min(0.0, float(np.min(values[present], initial=0))))
    axes.locator_params(axis="y", nbins=3)
