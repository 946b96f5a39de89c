"""Ground speed from a GPS receiver's RMC sentences or, lacking those, its VTG."""

import math
import re

import pynmea2

from pems.acquire.drivers.base import BadFrame, Sample
from pems.acquire.drivers.lines import DeviceClock, LineDriver
from pems.model.language import later
from pems.model.sections.instrument import InstrumentSettings

KMH_PER_KNOT = 1.852
CLOCK_JUMP_S = 600  # a receiver that has just found the date, or lost it
MOST_OTHER_LINES = 4

_NO_FIX = later("no satellite fix")
_SENTENCE = re.compile(rb"\$[A-Z]{5},[ -~]*\*[0-9A-Fa-f]{2}")
_NOT_MEASURED = ("N", "E", "M", "S")  # no fix, estimated, manual, simulated


class Nmea(LineDriver):
    START = b"$"
    OTHER_BAUDS = (4800, 38_400, 115_200, 19_200, 57_600)

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._clock = DeviceClock(settings.timeout_s)
        self._skew_s = 0.0
        self._speeds_since_rmc = self._lines_since_speed = 0
        self._vtg_s = float("-inf")

    def interrupt(self) -> None:
        super().interrupt()
        self._clock.reset()

    def _decode(self, time_s: float, line: bytes) -> Sample | None:
        if not line.startswith(b"$"):
            raise BadFrame("not an NMEA sentence")
        if _SENTENCE.fullmatch(line):
            self.understood_s = time_s
        if line[3:7] not in (b"RMC,", b"VTG,"):
            self._lines_since_speed += 1
            if self._lines_since_speed > MOST_OTHER_LINES:
                self.rejection = later("it sends no RMC or VTG")
            return None
        self._lines_since_speed = 0
        return self._from_rmc(time_s, line) if b"RMC" in line[:7] else self._from_vtg(time_s, line)

    def _from_vtg(self, time_s: float, line: bytes) -> Sample | None:
        """It carries no time, so it is placed as it arrives."""
        self._speeds_since_rmc += 1
        if self._speeds_since_rmc < 3:  # most receivers send both
            return None
        try:
            cells = pynmea2.parse(line.decode("ascii"), check=True).data
            has_fix = (cells[4] or cells[6]) and cells[8:9] not in [[m] for m in _NOT_MEASURED]
            kmh = float(cells[6] or float(cells[4]) * KMH_PER_KNOT) if has_fix else 0.0
        except (ValueError, TypeError, AttributeError, IndexError):
            raise BadFrame("wrong checksum or fields") from None
        if not math.isfinite(kmh):
            raise BadFrame("the speed is not a number")
        if time_s <= self._vtg_s:  # several came at once
            return None
        self._vtg_s, self.fault = time_s, "" if has_fix else _NO_FIX
        return Sample(time_s, {"speed_kmh": kmh} if has_fix else {})

    def _from_rmc(self, time_s: float, line: bytes) -> Sample | None:
        self._speeds_since_rmc = 0
        try:
            sentence = pynmea2.parse(line.decode("ascii"), check=True)
            mode = sentence.data[11] if len(sentence.data) > 11 else ""
            if sentence.status != "A" or mode in _NOT_MEASURED or not sentence.data[6]:
                self.fault = _NO_FIX
                self._clock.reset()
                return Sample(time_s, {})
            knots, device_s = float(sentence.data[6]), sentence.datetime.timestamp()
        except (ValueError, TypeError, AttributeError, IndexError):
            raise BadFrame("wrong checksum or fields") from None
        if not math.isfinite(knots):
            raise BadFrame("the speed is not a number")
        self.fault = ""
        if abs(time_s - device_s - self._skew_s) > CLOCK_JUMP_S:
            self._clock.reset()
        self._skew_s, was_set = time_s - device_s, self._clock.is_set
        placed_s = self._clock.place(time_s, device_s)
        if placed_s is None:
            self.counts.late += was_set
            return None
        return Sample(placed_s, {"speed_kmh": knots * KMH_PER_KNOT})
