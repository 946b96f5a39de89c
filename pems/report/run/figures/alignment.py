"""The gases beside an engine signal, with and without their delays; and the delay over time."""

import numpy as np
from matplotlib.figure import Figure

from pems.analysis.result import Analysis
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.report import style
from pems.report.run.clock import Clock
from pems.report.run.figures.timeseries import clock_axis
from pems.report.run.series import load_signal

WINDOW_S = 90
_LEAST_RANGE_S = 10.0  # so that a steady delay looks steady


def alignment_figure(analysis: Analysis) -> Figure | None:
    seconds, values = analysis.timeline.seconds, analysis.timeline.values
    gases = [name for name in ("co2_pct", "no_ppm", "nox_ppm", "o2_pct") if name in values][:2]
    reference = load_signal(values)
    if not gases or reference is None:
        return None
    window = _most_varying(values[reference], values[gases[0]])
    elapsed_s = seconds[window] - seconds[window.start]
    figure, panels = style.new_figure(1, 2, height_in=2.3, sharey=True)
    for axes, title in zip(panels, ("Before alignment", "Aligned"), strict=True):
        lead = _scaled(values[reference][window])
        axes.plot(elapsed_s, lead, color=style.INK, lw=1.4, label=CHANNELS[reference].label)
        for name, colour in zip(gases, (style.BLUE, style.RED), strict=False):
            delay_s = _delay_at(analysis, name, seconds[window.start])
            at_s = seconds[window] - (delay_s if axes is panels[0] else 0)
            shown = np.interp(at_s, seconds, values[name], left=np.nan, right=np.nan)
            label = f"{CHANNELS[name].label}, delay {delay_s:g} s"
            axes.plot(elapsed_s, _scaled(shown), color=colour, lw=1, label=label)
        style.set_title(axes, title)
        axes.set(xlabel=f"seconds from {Clock(analysis).text(seconds[window.start])}", yticks=[])
    panels[0].set_ylabel("each over its own range")
    style.add_legend(figure)
    return figure


def delay_figure(analysis: Analysis) -> Figure | None:
    seconds = analysis.timeline.seconds
    courses = {name: delay.course for name, delay in analysis.delays.items() if delay.course}
    if not courses:
        return None
    figure, (axes,) = style.new_figure(height_in=1.9)
    for (name, course), colour in zip(courses.items(), style.COLOURS, strict=False):
        label = CHANNELS[name].label
        rows, local_rows = map(seconds.searchsorted, (course.time_s, course.local_time_s))
        axes.plot(rows, course.delay_s, color=colour, lw=1.2, label=f"{label}, as used")
        if len(local_rows):
            alone = f"{label}, each 8 min by itself"
            axes.plot(
                local_rows, course.local_delay_s, "o", ms=3, color=colour, mfc="w", label=alone
            )
    low, high = axes.get_ylim()
    margin = max(_LEAST_RANGE_S - (high - low), 0) / 2
    axes.set(ylim=(low - margin, high + margin), ylabel="delay, s")
    clock_axis(axes, analysis)
    style.add_legend(figure)
    return figure


def _delay_at(analysis: Analysis, name: str, time_s: float) -> float:
    """A gas moves with the one whose delay was followed in its stream."""
    settings, delays = analysis.timeline.settings, analysis.delays
    for lead, delay in ({name: delays[name]} | delays).items():
        if delay.course and settings.get(lead) is settings[name]:
            then_s = float(np.interp(time_s, delay.course.time_s, delay.course.delay_s))
            return round(delays[name].seconds + then_s - delay.seconds, 1)
    return delays[name].seconds


def _most_varying(reference: Floats, gas: Floats) -> slice:
    """The window in which both vary most, among those with the fewest gaps."""
    count = len(gas) // WINDOW_S
    if not count:
        return slice(0, len(gas))
    both = np.array([reference, gas])[:, : count * WINDOW_S].reshape(2, count, WINDOW_S)
    spread = np.nan_to_num(both.std(axis=2).prod(axis=0))
    best = int(np.lexsort((spread, -np.isnan(both).sum(axis=(0, 2))))[-1])
    return slice(best * WINDOW_S, (best + 1) * WINDOW_S)


def _scaled(values: Floats) -> Floats:
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return np.asarray((values - low) / ((high - low) or 1))
