"""The bridge's sensors: from a share of the 5 V supply, or a chip's word, to kPa and °C."""

import math
from itertools import pairwise

from pems.acquire.drivers.base import BadSettings
from pems.model.sections.instrument import InstrumentSettings, Points

SUPPLY_V = 5.0
ZERO_CELSIUS_K = 273.15

# Two of (output over supply, kPa absolute); docs/bridge.md gives their sources.
MAP_SENSORS = {
    "mpx4250a": ((0.204 / 5.1, 20.0), (4.896 / 5.1, 250.0)),
    "mpxh6400a": ((0.2 / 5.0, 20.0), (4.8 / 5.0, 400.0)),
    "gm-3bar": ((0.631 / 5.1, 40.0), (4.914 / 5.1, 304.0)),
}
# Below it a sensor's data sheet promises nothing. A Nano on USB has about 4.7 V.
LEAST_SUPPLY_V = {"mpx4250a": 4.85, "mpxh6400a": 4.64}
USB_SUPPLY_V = 4.7
GM_THERMISTOR: Points = ((100_700.0, -40.0), (2238.0, 30.0), (177.0, 100.0))


class PressureSensor:
    def __init__(self, settings: InstrumentSettings) -> None:
        points = tuple((volts / SUPPLY_V, kpa) for volts, kpa in settings.map_points)
        if bool(points) == bool(settings.map_sensor):
            raise BadSettings(
                f"give either map_sensor ({', '.join(MAP_SENSORS)}) or two map_points, as in "
                "map_points = [[0.5, 50], [4.5, 400]] in volts and kPa absolute."
            )
        points = MAP_SENSORS[settings.map_sensor] if settings.map_sensor else points
        if len(points) != 2 or points[0][0] == points[1][0] or max(points)[0] > 1.05:
            raise BadSettings("map_points needs two different [volts, kPa] pairs, within 0 to 5 V.")
        (low, low_kpa), (high, high_kpa) = points
        self._slope_kpa = (high_kpa - low_kpa) / (high - low)
        self._offset_kpa = low_kpa - self._slope_kpa * low
        # Past its range a sensor's output levels off, and would pass for a true, lower pressure.
        self.highest_kpa = high_kpa if settings.map_sensor else math.inf

    def kpa(self, share: float) -> float:
        return self._slope_kpa * share + self._offset_kpa


class Thermistor:
    """An NTC to ground under a pull-up, by Steinhart-Hart: 1/T = A + B ln R + C (ln R)^3."""

    def __init__(self, settings: InstrumentSettings) -> None:
        points = sorted(settings.thermistor_points or GM_THERMISTOR)
        falling = all(a[0] < b[0] and a[1] > b[1] > -100 for a, b in pairwise(points))
        if len(points) != 3 or points[0][0] <= 1 or not falling:
            raise BadSettings(
                "thermistor_points needs three [ohms, °C] pairs in which resistance falls with "
                "heat, as in [[9420, 0], [1459, 40], [177, 100]]."
            )
        x1, x2, x3 = (math.log(ohm) for ohm, _ in points)
        y1, y2, y3 = (1 / (celsius + ZERO_CELSIUS_K) for _, celsius in points)
        slope2, slope3 = (y2 - y1) / (x2 - x1), (y3 - y1) / (x3 - x1)
        self._c = (slope3 - slope2) / (x3 - x2) / (x1 + x2 + x3)
        self._b = slope2 - self._c * (x1**2 + x1 * x2 + x2**2)
        self._a = y1 - (self._b + self._c * x1**2) * x1
        self._pullup_ohm = settings.pullup_ohm

    def celsius(self, share: float) -> float:
        log_ohm = math.log(self._pullup_ohm * share / (1 - share))
        return 1 / (self._a + self._b * log_ohm + self._c * log_ohm**3) - ZERO_CELSIUS_K


def thermocouple_c(word: int) -> float:
    """The top 14 bits of a MAX31855's word are signed quarter degrees."""
    return ((word >> 18) - (word >> 31 << 14)) / 4
