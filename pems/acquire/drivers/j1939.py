"""Engine data from a J1939 bus. The driver only listens."""

import struct
from typing import Any, ClassVar

from pems.acquire.drivers.base import Driver, Sample
from pems.model.sections.instrument import InstrumentSettings

FRAME = struct.Struct(">I8s")  # as journalled: identifier, and data padded with FF

SAMPLE_EVERY_S = 0.19
HELD_S = 1.2  # the slowest groups come once a second
PACKET_GAP_S = 0.75

ANNOUNCEMENT, PACKET, CONFIGURATION, OUTLET_NOX = 60416, 60160, 65251, 61455
BROADCAST = 32

# By group: (name, first byte counted from 1, bytes, scale, offset). "_" marks an ingredient.
_PARAMETERS: dict[int, tuple[tuple[str, int, int, float, float], ...]] = {
    61444: (("rpm", 4, 2, 0.125, 0), ("_torque_pct", 3, 1, 1, -125)),
    65247: (("_friction_pct", 1, 1, 1, -125), ("exhaust_flow_g_per_s", 6, 2, 0.2 / 3.6, 0)),
    65270: (
        ("_boost_kpa", 2, 1, 2, 0),
        ("intake_temp_c", 3, 1, 1, -40),
        ("exhaust_temp_c", 6, 2, 0.03125, -273),
    ),
    64976: (("map_kpa", 5, 1, 2, 0),),
    65269: (("barometric_kpa", 1, 1, 0.5, 0),),
    65266: (("fuel_l_per_h", 1, 2, 0.05, 0),),
    61450: (("air_g_per_s", 3, 2, 0.05 / 3.6, 0),),
    65265: (("speed_kmh", 2, 2, 1 / 256, 0),),
    OUTLET_NOX: (("nox_ppm", 1, 2, 0.05, -200),),
}
_FROM_ANY_SENDER = (OUTLET_NOX, 65265)  # the sensor and the cab have addresses of their own
_NOX_READY, _NOX_READY_MASK = 0b010100, 0b111100  # at temperature, and stable

JOURNALLED_GROUPS = frozenset({*_PARAMETERS, ANNOUNCEMENT, PACKET, 61443, 65262})


def group_of(identifier: int) -> int:
    """The PGN. Below 240 in its high byte, the low byte is a destination and no part of it."""
    group = identifier >> 8 & 0x3FFFF
    return group if group >> 8 & 0xFF >= 240 else group & 0x3FF00


def _raw(data: bytes, first: int, size: int) -> int | None:
    """None for 'error' and 'not available', which a top byte above FA signals."""
    field = data[first - 1 : first - 1 + size]
    return int.from_bytes(field, "little") if field[-1] <= 0xFA else None


class J1939(Driver):
    BAUD = 250_000
    KEYS = ("source_address", "listen_only")
    DEFAULTS: ClassVar[dict[str, Any]] = {"delay_s": 0.0, "gas_basis": "wet", "flow_basis": "wet"}

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._latest: dict[str, tuple[float, float]] = {}
        self._sampled_s = self._packet_s = float("-inf")
        self._next_packet = 0
        self._reference_nm: int | None = None

    def interrupt(self) -> None:
        self._latest.clear()
        self._next_packet = 0

    def _received(self, time_s: float, data: bytes) -> list[Sample]:
        if len(data) % FRAME.size:
            self._reject("a frame was cut off")
            return []
        for identifier, payload in FRAME.iter_unpack(data):
            group = group_of(identifier)
            if identifier & 0xFF == self.settings.source_address or group in _FROM_ANY_SENDER:
                self._take(time_s, group, identifier, payload)
        if time_s - self._sampled_s < SAMPLE_EVERY_S or not (values := self._values(time_s)):
            return []
        self._sampled_s = time_s
        return [Sample(time_s, values)]

    def _take(self, time_s: float, group: int, identifier: int, data: bytes) -> None:
        if group in (ANNOUNCEMENT, PACKET):
            if identifier >> 8 & 0xFF == 0xFF:
                self._follow_broadcast(time_s, group, data)
            return
        ready = group != OUTLET_NOX or data[4] & _NOX_READY_MASK == _NOX_READY
        for name, first, size, scale, offset in _PARAMETERS.get(group, ()):
            raw = _raw(data, first, size)
            if raw is not None and ready:
                self._latest[name] = time_s, raw * scale + offset
            elif group != 65265:  # several units send this group, each with its own part
                self._latest.pop(name, None)

    def _follow_broadcast(self, time_s: float, group: int, data: bytes) -> None:
        """Reference torque is bytes 20 and 21 of a long message: the end of its third packet."""
        if group == ANNOUNCEMENT:
            wanted = data[0] == BROADCAST and int.from_bytes(data[5:], "little") == CONFIGURATION
            self._next_packet = 1 if wanted else 0
        elif 0 < self._next_packet == data[0] and time_s - self._packet_s <= PACKET_GAP_S:
            self._next_packet += 1
            if data[0] == 3:
                self._reference_nm = _raw(data, 7, 2)
        else:
            self._next_packet = 0
        self._packet_s = time_s

    def _values(self, time_s: float) -> dict[str, float]:
        now = {
            name: value for name, (at_s, value) in self._latest.items() if time_s - at_s < HELD_S
        }
        if "_boost_kpa" in now and "barometric_kpa" in now:
            now.setdefault("map_kpa", now["_boost_kpa"] + now["barometric_kpa"])
        if self._reference_nm and "_torque_pct" in now and "_friction_pct" in now:
            now["torque_nm"] = (
                (now["_torque_pct"] - now["_friction_pct"]) * self._reference_nm / 100
            )
        return {name: value for name, value in now.items() if name[0] != "_"}
