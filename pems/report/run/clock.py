"""Times as the crew's clock showed them."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from pems.analysis.result import Analysis
from pems.model.moments import moment

_ELAPSED_BELOW_S = 366 * 86_400


class Clock:
    def __init__(self, analysis: Analysis) -> None:
        # A recorder without a clock counts from 1970.
        self.dated = bool(analysis.timeline.seconds[0] >= _ELAPSED_BELOW_S)
        self.zone = ZoneInfo(analysis.run.settings.site.timezone) if self.dated else UTC
        self.name = f"time, {self.zone}" if self.dated else "time as recorded"

    def at(self, time_s: float) -> datetime:
        return moment(time_s, self.zone)

    def text(self, time_s: float | None, pattern: str = "%H:%M:%S") -> str:
        try:
            return "-" if time_s is None else self.at(time_s).strftime(pattern)
        except OverflowError:  # a mistyped filter time can lie outside the calendar
            return "-"
