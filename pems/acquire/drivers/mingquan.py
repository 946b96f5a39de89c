"""Mingquan MQW-50A. Only the five commands below are ever built: 77 would reset the analyser."""

import struct

from pems.acquire.drivers.base import Action, BadFrame
from pems.acquire.drivers.polled import PolledDriver
from pems.model.flags import Flag
from pems.model.language import later
from pems.model.sections.instrument import InstrumentSettings

READ, STATUS, ZERO, STOP, PUMP_ON = (
    bytes([0x02, command, 0x03, -(0x05 + command) & 0xFF])
    for command in (0x60, 0x61, 0x67, 0x78, 0x7B)
)
ACK, REFUSAL = 0x06, 0x15

_REPLY_BYTES = {READ: 28, STATUS: 11}
_READING = struct.Struct(">3x5h6xh4xh")
_ACTIVITIES = (
    (0x01, Flag.WARMING_UP),
    (0x3E, Flag.CALIBRATING),  # back-flush and the air, leak and residue tests
    (0x40, Flag.ZEROING),
    (0x80, Flag.LOW_FLOW),
)
_ZERO_FAILED = 0x04
_FAILURES = (
    (0x01, later("leak test failed")),
    (0x02, later("HC residue too high")),
    (_ZERO_FAILED, later("zero failed")),
)
_PUMP_RUNS = 0x40


class Mingquan(PolledDriver):
    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings, read=READ, status=STATUS)
        self.commands = {Action.PUMP_ON: (PUMP_ON,), Action.PUMP_OFF: (STOP,), Action.ZERO: (ZERO,)}
        self._reports_pump = False

    def _is_whole(self, request: bytes, reply: bytes) -> bool:
        return reply[0] == REFUSAL or len(reply) >= _REPLY_BYTES.get(request, 4)

    def _decode(self, request: bytes, reply: bytes) -> dict[str, float] | None:
        if reply[0] == REFUSAL:
            raise BadFrame(f"the analyser refused command {request[1]:02X}")
        if reply[0] != ACK or len(reply) != _REPLY_BYTES.get(request, 4) or sum(reply) & 0xFF:
            raise BadFrame("wrong length or checksum")
        if request in _REPLY_BYTES and (reply[1] != request[1] or reply[2] != len(reply) - 1):
            raise BadFrame("the reply is to another command")
        if request == STATUS:
            self._read_status(*reply[3:8])
        if request != READ:
            return None
        co2, co, hc, no, o2, rpm, barometric = _READING.unpack_from(reply)
        values = {
            "co2_pct": co2 / 100,
            "co_pct": co / 100,
            "hc_ppm": hc,
            "no_ppm": no,
            "o2_pct": o2 / 100,
            "rpm": rpm,
        }
        return values | {"barometric_kpa": barometric / 10} if barometric else values

    def _read_status(
        self, activity: int, busy: int, failed: int, spanning: int, span_failed: int
    ) -> None:
        flags = sum(flag.value for bits, flag in _ACTIVITIES if activity & bits)
        if spanning & 0x1F:
            flags |= Flag.CALIBRATING.value
        # The pump bit has one source, so its absence counts only once it has been seen.
        self._reports_pump |= bool(busy & _PUMP_RUNS)
        if self._reports_pump and not busy & _PUMP_RUNS and not flags:
            flags = Flag.LOW_FLOW.value
        if self._flags & Flag.ZEROING.value and not flags & Flag.ZEROING.value:
            self._zeroing_until_s = float("-inf")
        self._flags = flags
        self.zero_failed = bool(failed & _ZERO_FAILED)
        failures = [text for bit, text in _FAILURES if failed & bit]
        self.fault = ", ".join(failures + [later("span failed")] * bool(span_failed & 0x1F))
