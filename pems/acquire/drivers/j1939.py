"""Engine data from a J1939 bus. The driver only listens, and log files share its decoder."""

import struct
from typing import Any, ClassVar, NamedTuple

from pems.acquire.drivers.base import Driver, Sample
from pems.model.sections.instrument import InstrumentSettings

FRAME = struct.Struct(">I8s")  # as journalled: identifier, and data padded with FF

SAMPLE_EVERY_S = 0.19
HELD_S = 1.2  # the slowest groups come once a second
PACKET_GAP_S = 0.75

ANNOUNCEMENT, PACKET, CONFIGURATION = 60416, 60160, 65251
INLET_NOX, OUTLET_NOX = 61454, 61455
BROADCAST, EVERYONE = 32, 0xFF
BOOST = "boost_kpa"  # gauge pressure, and so not yet a channel


class Signal(NamedTuple):
    name: str
    first: int  # byte, counted from 1
    bits: int
    scale: float = 1
    offset: float = 0
    bit: int = 0  # within the first byte
    stable_bit: int | None = None  # in byte 5, for the signals of a NOx sensor


SIGNALS: dict[int, tuple[Signal, ...]] = {
    61444: (Signal("rpm", 4, 16, 0.125), Signal("torque_pct", 3, 8, 1, -125)),
    65247: (
        Signal("friction_pct", 1, 8, 1, -125),
        Signal("exhaust_flow_g_per_s", 6, 16, 0.2 / 3.6),
    ),
    65270: (
        Signal(BOOST, 2, 8, 2),
        Signal("intake_temp_c", 3, 8, 1, -40),
        Signal("exhaust_temp_c", 6, 16, 0.03125, -273),
    ),
    64976: (Signal("map_kpa", 5, 8, 2),),
    65269: (Signal("barometric_kpa", 1, 8, 0.5), Signal("ambient_temp_c", 4, 16, 0.03125, -273)),
    65266: (Signal("fuel_l_per_h", 1, 16, 0.05),),
    61450: (Signal("air_g_per_s", 3, 16, 0.05 / 3.6),),
    65262: (Signal("coolant_temp_c", 1, 8, 1, -40),),
    65265: (Signal("speed_kmh", 2, 16, 1 / 256),),
    64892: (Signal("regenerating", 2, 2, bit=2),),
    INLET_NOX: (
        Signal("nox_in_ppm", 1, 16, 0.05, -200, stable_bit=4),
        Signal("o2_in_pct", 3, 16, 0.000514, -12, stable_bit=6),
    ),
    OUTLET_NOX: (
        Signal("nox_ppm", 1, 16, 0.05, -200, stable_bit=4),
        Signal("o2_pct", 3, 16, 0.000514, -12, stable_bit=6),
    ),
}
_REFERENCE_TORQUE = Signal("reference_torque_nm", 7, 16)  # in the third packet of its message
_FROM_ANY_SENDER = (INLET_NOX, OUTLET_NOX, 64892, 65265, 65269)  # sensors, filter and cab
_AT_TEMPERATURE_BIT = 2

JOURNALLED_GROUPS = frozenset({*SIGNALS, ANNOUNCEMENT, PACKET, 61443})


def group_of(identifier: Any) -> Any:
    """The PGN. Below 240 in its high byte, the low byte is a destination and no part of it."""
    group = identifier >> 8 & 0x3FFFF
    return group - (group & 0xFF) * (group >> 8 & 0xFF < 240)


def decode(signal: Signal, data: Any) -> tuple[Any, Any]:
    """A signal's value, and whether it is a reading.

    `data` is a frame's eight bytes as one number, low byte first, or an array of such numbers.
    """
    raw = data >> 8 * (signal.first - 1) + signal.bit & (1 << signal.bits) - 1
    if signal.bits == 2:  # 2 is 'needed', which is not yet active
        return (raw == 1) * 1.0, raw < 3
    sound = raw >> signal.bits - 8 <= 0xFA  # above that: 'not ready', 'error', 'not available'
    if signal.stable_bit is not None:
        # A flag of 1 is yes, and 3 is 'not sent'. Such a sensor rests on an end of its range.
        flags = data >> 32
        ready = flags >> _AT_TEMPERATURE_BIT & flags >> signal.stable_bit & 1
        sound = sound & (ready == 1) & (raw > 0) & (raw != 0xFAFF)
    return raw * float(signal.scale) + signal.offset, sound


class Configuration:
    """Follows one sender's broadcasts in several packets, for the engine's reference torque."""

    def __init__(self) -> None:
        self._next_packet = 0
        self._packet_s = float("-inf")

    def take(self, time_s: float, group: int, data: int) -> float | None:
        """The reference torque in N·m, if this frame completes it."""
        first, late = data & 0xFF, time_s - self._packet_s > PACKET_GAP_S
        self._packet_s = time_s
        if group == ANNOUNCEMENT:
            self._next_packet = int(first == BROADCAST and data >> 40 == CONFIGURATION)
        elif 0 < self._next_packet == first and not late:
            self._next_packet += 1
            torque_nm, sound = decode(_REFERENCE_TORQUE, data)
            if first == 3 and sound and torque_nm:
                return float(torque_nm)
        else:
            self._next_packet = 0
        return None


class _Held(NamedTuple):
    time_s: float
    value: float
    sender: int


class J1939(Driver):
    BAUD = 250_000
    KEYS = ("source_address", "listen_only")
    DEFAULTS: ClassVar[dict[str, Any]] = {"delay_s": 0.0, "gas_basis": "wet", "flow_basis": "wet"}

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._latest: dict[str, _Held] = {}
        self._sampled_s = float("-inf")
        self._configuration = Configuration()
        self._reference_nm: float | None = None

    def interrupt(self) -> None:
        self._latest.clear()
        self._configuration = Configuration()

    def _received(self, time_s: float, data: bytes) -> list[Sample]:
        if len(data) % FRAME.size:
            self._reject("a frame was cut off")
            return []
        for identifier, payload in FRAME.iter_unpack(data):
            group = group_of(identifier)
            if identifier & 0xFF == self.settings.source_address or group in _FROM_ANY_SENDER:
                self._take(time_s, group, identifier, int.from_bytes(payload, "little"))
        if time_s - self._sampled_s < SAMPLE_EVERY_S or not (values := self._values(time_s)):
            return []
        self._sampled_s = time_s
        return [Sample(time_s, values)]

    def _take(self, time_s: float, group: int, identifier: int, data: int) -> None:
        if group in (ANNOUNCEMENT, PACKET) and identifier >> 8 & 0xFF == EVERYONE:
            self._reference_nm = self._configuration.take(time_s, group, data) or self._reference_nm
        sender = identifier & 0xFF
        for signal in SIGNALS.get(group, ()):
            value, sound = decode(signal, data)
            held = self._latest.get(signal.name)
            # Several units may send one group. The first with a reading keeps it while it lasts.
            if held and held.sender != sender and time_s - held.time_s < HELD_S:
                continue
            if sound:
                self._latest[signal.name] = _Held(time_s, value, sender)
            else:
                self._latest.pop(signal.name, None)

    def _values(self, time_s: float) -> dict[str, float]:
        now = {n: held.value for n, held in self._latest.items() if time_s - held.time_s < HELD_S}
        boost_kpa = now.pop(BOOST, None)
        if boost_kpa is not None and "barometric_kpa" in now:
            now.setdefault("map_kpa", boost_kpa + now["barometric_kpa"])
        if self._reference_nm and "torque_pct" in now and "friction_pct" in now:
            now["torque_nm"] = (
                (now.pop("torque_pct") - abs(now.pop("friction_pct"))) * self._reference_nm / 100
            )
        return now
