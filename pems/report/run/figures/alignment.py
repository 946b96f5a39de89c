"""The gases beside an engine signal, with and without their delays; and the delay over time."""

import numpy as np

from pems.analysis.result import Analysis
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.report.charts.parts import Axis, Chart, Line, Panel, Pen
from pems.report.colours import BLUE, COLOURS, INK, RED
from pems.report.run.clock import Clock, clock_axis
from pems.report.run.series import load_signal

WINDOW_S = 90
_LEAST_RANGE_S = 10.0  # so that a steady delay looks steady


def alignment_chart(analysis: Analysis) -> Chart | None:
    seconds, values = analysis.timeline.seconds, analysis.timeline.values
    gases = [name for name in ("co2_pct", "no_ppm", "nox_ppm", "o2_pct") if name in values][:2]
    reference = load_signal(values)
    if not gases or reference is None:
        return None
    window = _most_varying(values[reference], values[gases[0]])
    start_s = seconds[window.start]
    elapsed_s = seconds[window] - start_s
    x = Axis(0, max(elapsed_s[-1], 1), f"seconds from {Clock(analysis).text(start_s)}")
    y = Axis(-0.05, 1.05, "each over its own range", ticks={})
    lead = Pen(INK, CHANNELS[reference].label, width_pt=1.4)
    panels = []
    for title, delayed in (("Before alignment", True), ("Aligned", False)):
        lines = [Line(elapsed_s, _scaled(values[reference][window]), lead)]
        for name, colour in zip(gases, (BLUE, RED), strict=False):
            delay_s = _delay_at(analysis, name, start_s)
            at_s = seconds[window] - delay_s * delayed
            shown = np.interp(at_s, seconds, values[name], left=np.nan, right=np.nan)
            pen = Pen(colour, f"{CHANNELS[name].label}, delay {delay_s:g} s")
            lines.append(Line(elapsed_s, _scaled(shown), pen))
        panels.append(Panel(x, y, title, lines=lines))
    return Chart(panels, 2.1)


def delay_chart(analysis: Analysis) -> Chart | None:
    row_at = analysis.timeline.seconds.searchsorted
    courses = {name: delay.course for name, delay in analysis.delays.items() if delay.course}
    if not courses:
        return None
    lines = []
    for (name, course), colour in zip(courses.items(), COLOURS, strict=False):
        label = CHANNELS[name].label
        lines.append(Line(row_at(course.time_s), course.delay_s, Pen(colour, f"{label}, as used")))
        if len(course.local_time_s):
            alone = Pen(colour, f"{label}, each 8 min by itself", "circles")
            lines.append(Line(row_at(course.local_time_s), course.local_delay_s, alone))
    delays_s = np.concatenate([line.y for line in lines])
    low_s, high_s = np.nanmin(delays_s), np.nanmax(delays_s)
    middle_s, half_s = (low_s + high_s) / 2, max(1.1 * (high_s - low_s), _LEAST_RANGE_S) / 2
    y = Axis(middle_s - half_s, middle_s + half_s, "delay, s")
    return Chart([Panel(clock_axis(analysis), y, lines=lines)], 1.7)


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
