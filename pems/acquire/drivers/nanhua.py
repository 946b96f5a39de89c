"""Nanhua's NHA-503 protocol, and Fuli's FLA-502, which borrows its reading."""

import struct

from pems.acquire.drivers.base import Action, BadFrame
from pems.acquire.drivers.polled import PolledDriver
from pems.model.flags import Flag
from pems.model.sections.instrument import InstrumentSettings

READ, PUMP_ON, PUMP_OFF, ZERO, STATE = b"\x01", b"\x04", b"\x06", b"\x08", b"\x26"
ACK, ZERO_FAILED = 0x06, 0x01
REPLY_BYTES, OLD_REPLY_BYTES = 21, 19  # older firmware leaves out lambda
LOW_FLOW_WORD = 0x8888

_READING = struct.Struct(">x6h2xHB")
_STATES = {0x00: Flag.LOW_FLOW, 0xF0: Flag.LOW_FLOW, 0x01: 0, 0xF1: 0, 0x02: Flag.WARMING_UP}
_AGED_CELLS = ("", "O2 cell is aged", "NO cell is aged", "O2 and NO cells are aged")
_FULI_STATES = {0x02: Flag.WARMING_UP, 0x04: Flag.CALIBRATING, 0x05: Flag.ZEROING}


def _is_sound(reply: bytes) -> bool:
    return reply[0] == ACK and sum(reply[:-1]) & 0xFF == reply[-1]


class Nanhua(PolledDriver):
    CO_STEPS_PER_PCT = 100
    STATUS: bytes | None = STATE

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings, read=READ, status=self.STATUS)
        self.commands = {
            Action.PUMP_ON: (PUMP_ON,),
            Action.PUMP_OFF: (PUMP_OFF,),
            Action.ZERO: (ZERO,),
        }
        self._length = REPLY_BYTES
        self._state = 0
        self._zero_failed = False

    def _is_whole(self, request: bytes, reply: bytes) -> bool:
        return request != READ or len(reply) >= self._length

    def _give_up(self) -> None:
        # Only the silence after it tells a short reply from the start of a long one.
        if len(self._reply) == OLD_REPLY_BYTES and _is_sound(self._reply):
            self._length = OLD_REPLY_BYTES
        super()._give_up()

    def _decode(self, request: bytes, reply: bytes) -> dict[str, float] | None:
        if request == READ:
            return self._reading(reply)
        if len(reply) != 1:
            raise BadFrame(f"{len(reply)} bytes came where one was due")
        if request == STATE:
            self._state = int(_STATES.get(reply[0], self._state))
        elif request == ZERO:
            self._zero_failed = reply[0] == ZERO_FAILED
        elif reply[0] == ACK and self._state != Flag.WARMING_UP:
            self._state = Flag.LOW_FLOW.value if request == PUMP_OFF else 0
        return None

    def _reading(self, reply: bytes) -> dict[str, float]:
        if len(reply) not in (self._length, REPLY_BYTES) or not _is_sound(reply):
            self._length = REPLY_BYTES
            raise BadFrame("wrong length or checksum")
        self._length = len(reply)
        hc, co, co2, o2, no, rpm, flow, extra = _READING.unpack_from(reply)
        self._flags = self._state | (Flag.LOW_FLOW.value if flow == LOW_FLOW_WORD else 0)
        self._read_byte_17(extra)
        if self._zero_failed:
            self.fault = "the last zero failed"
        return {
            "co2_pct": co2 / 100,
            "co_pct": co / self.CO_STEPS_PER_PCT,
            "hc_ppm": hc,
            "no_ppm": no,
            "o2_pct": o2 / 100,
            "rpm": rpm,
        }

    def _read_byte_17(self, byte: int) -> None:
        self.fault = _AGED_CELLS[byte & 3]


class Fuli(Nanhua):
    """Its codes above 09 differ from Nanhua's, so the state is never asked for."""

    CO_STEPS_PER_PCT = 1000
    STATUS = None

    def _read_byte_17(self, byte: int) -> None:
        # One source reads 02 as warming up, the other as an aged NO cell: doubtful either way.
        self._flags |= int(_FULI_STATES.get(byte, 0))
        self.fault = ""
