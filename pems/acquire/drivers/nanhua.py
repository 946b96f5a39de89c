"""Nanhua's NHA-503 protocol, and Fuli's FLA-502, which borrows its reading."""

import struct

from pems.acquire.drivers.base import Action, BadFrame
from pems.acquire.drivers.polled import PolledDriver
from pems.model.flags import Flag
from pems.model.language import later
from pems.model.sections.instrument import InstrumentSettings

READ, PUMP_ON, PUMP_OFF, ZERO, STATE = b"\x01", b"\x04", b"\x06", b"\x08", b"\x26"
ACK, ZERO_DONE, ZERO_FAILED, ZERO_RUNNING = 0x06, 0x00, 0x01, 0x05
ASK_AGAIN_S = 1.0
LONGEST_ZERO_S = 180.0
REPLY_BYTES, OLD_REPLY_BYTES = 21, 19  # older firmware leaves out lambda
LOW_FLOW_WORD = 0x8888

_READING = struct.Struct(">x6h2xHB")
_STATES = {0x00: Flag.LOW_FLOW, 0xF0: Flag.LOW_FLOW, 0x01: 0, 0xF1: 0, 0x02: Flag.WARMING_UP}
_AGED_CELLS = (
    "",
    later("O2 cell is aged"),
    later("NO cell is aged"),
    later("O2 and NO cells are aged"),
)
_FULI_STATES = {0x02: Flag.WARMING_UP, 0x04: Flag.CALIBRATING, 0x05: Flag.ZEROING}


def _is_sound(reply: bytes) -> bool:
    return reply[0] == ACK and sum(reply[:-1]) & 0xFF == reply[-1]


class Nanhua(PolledDriver):
    CO_STEPS_PER_PCT = 100
    STATUS: bytes | None = STATE
    REPORTS_ZERO = True

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings, read=READ, status=self.STATUS)
        self.commands = {
            Action.PUMP_ON: (PUMP_ON,),
            Action.PUMP_OFF: (PUMP_OFF,),
            Action.ZERO: (ZERO,),
        }
        self._length = REPLY_BYTES
        self._state = 0
        self._zero_began_s: float | None = None  # while the analyser says that it is running
        self._ask_zero_s = float("inf")

    def next_request(self, now_s: float) -> bytes | None:
        if now_s >= self._ask_zero_s and not self._orders:
            self._ask_zero_s = float("inf")
            self._orders.append(ZERO)
        return super().next_request(now_s)

    def _opened(self) -> None:
        super()._opened()
        self._zero_began_s, self._ask_zero_s = None, float("inf")

    def _follow_zero(self, answer: int) -> None:
        """The same command asks how a zero is going, and starts another once it has ended.

        So it is repeated only after "running", and never after an answer that was lost.
        """
        self.zero_failed = answer == ZERO_FAILED
        began_s = self._asked_s if self._zero_began_s is None else self._zero_began_s
        was_running, self._zero_began_s = self._zero_began_s is not None, None
        if answer == ZERO_RUNNING and self.REPORTS_ZERO:
            if self._asked_s - began_s < LONGEST_ZERO_S:
                self._zero_began_s, self._ask_zero_s = began_s, self._asked_s + ASK_AGAIN_S
            else:
                self.zero_failed = True
        elif was_running and answer in (ZERO_DONE, ZERO_FAILED):
            self._zeroing_until_s = float("-inf")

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
            self._follow_zero(reply[0])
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
        if self.zero_failed:
            self.fault = later("the last zero failed")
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
    REPORTS_ZERO = False

    def _read_byte_17(self, byte: int) -> None:
        # One source reads 02 as warming up, the other as an aged NO cell: doubtful either way.
        self._flags |= int(_FULI_STATES.get(byte, 0))
        self.fault = ""
