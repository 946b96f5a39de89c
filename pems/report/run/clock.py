"""Times as the crew's clock showed them."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from pems.analysis.result import Analysis
from pems.model.moments import DATED_FROM_S, moment
from pems.report.charts.parts import Axis

_TICK_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200, 86_400)


class Clock:
    def __init__(self, analysis: Analysis) -> None:
        # A recorder without a clock counts from 1970.
        self.dated = bool(analysis.timeline.seconds[0] >= DATED_FROM_S)
        self.zone = ZoneInfo(analysis.run.settings.site.timezone) if self.dated else UTC
        self.name = f"time, {self.zone}" if self.dated else "time as recorded"

    def at(self, time_s: float) -> datetime:
        return moment(time_s, self.zone)

    def text(self, time_s: float | None, pattern: str = "%H:%M:%S") -> str:
        try:
            return "-" if time_s is None else self.at(time_s).strftime(pattern)
        except OverflowError:  # a mistyped filter time can lie outside the calendar
            return "-"


def clock_axis(analysis: Analysis) -> Axis:
    """The axis counts rows, so that a night's pause takes no room."""
    seconds, clock = analysis.timeline.seconds, Clock(analysis)
    step_s = next((s for s in _TICK_STEPS_S if len(seconds) <= 8 * s), _TICK_STEPS_S[-1])
    offset = clock.at(seconds[0]).utcoffset()
    local_s = seconds + int(offset.total_seconds() if offset else 0)
    rows = np.flatnonzero(local_s % step_s == 0)
    rows = rows[:: 1 + len(rows) // 10]
    pattern = "%H:%M" if step_s >= 60 else "%H:%M:%S"
    if seconds[-1] - seconds[0] > 86_400:
        pattern += "\n%Y-%m-%d" if clock.dated else "\nday %j"
    ticks = {float(row): clock.text(seconds[row], pattern) for row in rows}
    return Axis(0, len(seconds), clock.name, ticks)
