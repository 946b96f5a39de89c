"""Ground speed from a GPS receiver's RMC sentences."""

import math

import pynmea2

from pems.acquire.drivers.base import BadFrame, Sample
from pems.acquire.drivers.lines import DeviceClock, LineDriver
from pems.model.sections.instrument import InstrumentSettings

KMH_PER_KNOT = 1.852
CLOCK_JUMP_S = 600  # a receiver that has just found the date, or lost it

_NOT_MEASURED = ("N", "E", "M", "S")  # no fix, estimated, manual, simulated


class Nmea(LineDriver):
    START = b"$"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._clock = DeviceClock(settings.timeout_s)
        self._skew_s = 0.0

    def interrupt(self) -> None:
        super().interrupt()
        self._clock.reset()

    def _decode(self, time_s: float, line: bytes) -> Sample | None:
        if not line.startswith(b"$"):
            raise BadFrame("not an NMEA sentence")
        if line[3:7] != b"RMC,":
            return None
        try:
            sentence = pynmea2.parse(line.decode("ascii"), check=True)
            mode = sentence.data[11] if len(sentence.data) > 11 else ""
            if sentence.status != "A" or mode in _NOT_MEASURED or not sentence.data[6]:
                self.fault = "no satellite fix"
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
