"""Our own sensor bridge. It sends raw counts, so a calibration can be mended after the day.

docs/bridge.md describes the frame.
"""

import re
from binascii import crc_hqx

from pems.acquire.drivers.base import BadFrame, BadSettings, Sample
from pems.acquire.drivers.lines import DeviceClock, LineDriver
from pems.acquire.drivers.sensors import PressureSensor, Thermistor, thermocouple_c
from pems.model.flags import Flag
from pems.model.language import later
from pems.model.sections.instrument import InstrumentSettings

FRAME_VERSION = 1
TIMER_HZ = 2_000_000
FULL_SCALE = 1024 * 16  # analogue means come in sixteenths of a count
HALF_COUNT = 8  # the converter rounds down

MAP_FAULT, THERMISTOR_FAULT, THERMOCOUPLE_FAULT, PULSE_FAULT = 1, 2, 4, 8
OVER_RANGE = 1 << 32  # found here, not by the firmware
_FAULTS = (
    (MAP_FAULT, "map_kpa", later("MAP sensor open or shorted")),
    (OVER_RANGE, "map_kpa", later("MAP above the sensor's range")),
    (THERMISTOR_FAULT, "intake_temp_c", later("thermistor open or shorted")),
    (THERMOCOUPLE_FAULT, "exhaust_temp_c", later("thermocouple open or shorted")),
    (PULSE_FAULT, "rpm", later("noise on the speed pickup")),
)
_FRAME = re.compile(rb"\$(PB(?:,[0-9A-F]{1,8})+)\*([0-9A-F]{4})")


class SensorBridge(LineDriver):
    KEYS = (
        "pulses_per_rev", "map_sensor", "map_points", "thermistor_points", "pullup_ohm", "supply_v",
    )  # fmt: skip
    START = b"$"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        if settings.pulses_per_rev is None:
            raise BadSettings(
                "add pulses_per_rev: the marks or teeth that pass the pickup in one turn of the "
                "crankshaft."
            )
        self._rpm_per_hz = 60 / settings.pulses_per_rev
        self._pressure, self._thermistor = PressureSensor(settings), Thermistor(settings)
        self._clock = DeviceClock(settings.timeout_s)
        self._faults = [fault for fault in _FAULTS if fault[1] not in settings.ignore]
        self._boot: int | None = None
        self._earlier_boot: int | None = None
        self._sequence = 0

    def interrupt(self) -> None:
        super().interrupt()
        self._clock.reset()
        self._boot = self._earlier_boot = None  # opening the port resets a Nano

    def _decode(self, time_s: float, line: bytes) -> Sample | None:
        match = _FRAME.fullmatch(line)
        if match is None or crc_hqx(match[1], 0xFFFF) != int(match[2], 16):
            raise BadFrame("wrong CRC")
        version, *fields = (int(field, 16) for field in match[1].split(b",")[1:])
        if version != FRAME_VERSION or len(fields) != 9:
            raise BadFrame(f"the firmware sends frame version {version}; upgrade pems")
        boot, sequence, device_ms, *readings = fields
        if boot == self._earlier_boot:
            self.counts.late += 1
            return None
        if boot != self._boot:
            self.counts.restarts += self._boot is not None
            self._earlier_boot, self._boot, self._sequence = self._boot, boot, sequence - 1
            self._clock.reset()
        if (ahead := (sequence - self._sequence) & 0xFFFF) and ahead < 0x8000:
            self.counts.missed += ahead - 1
            self._sequence = sequence
        was_set = self._clock.is_set
        placed_s = self._clock.place(time_s, device_ms / 1000)
        if placed_s is None:
            self.counts.late += was_set
            return None
        return self._sample(placed_s, *readings)

    def _sample(
        self, time_s: float, pressure: int, ntc: int, word: int, pulses: int, ticks: int, bad: int
    ) -> Sample:
        ntc_share = (min(ntc, FULL_SCALE - 16) + HALF_COUNT) / FULL_SCALE
        values = {
            "rpm": round(self._rpm_per_hz * TIMER_HZ * pulses / ticks, 1) if ticks else 0.0,
            "map_kpa": round(self._pressure.kpa((pressure + HALF_COUNT) / FULL_SCALE), 2),
            "intake_temp_c": round(self._thermistor.celsius(ntc_share), 2),
            "exhaust_temp_c": thermocouple_c(word),
        }
        if values["map_kpa"] > self._pressure.highest_kpa and not bad & MAP_FAULT:
            bad |= OVER_RANGE
        self.fault = ""
        if not bad:
            return Sample(time_s, values)
        faults = [(name, text) for bit, name, text in self._faults if bad & bit]
        for name, _ in faults:
            del values[name]
        self.fault = ", ".join(text for _, text in faults)
        return Sample(time_s, values, Flag.SENSOR_FAULT.value if faults else 0)
