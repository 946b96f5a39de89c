"""CAN adapters that send each frame as a line of text: Lawicel's protocol, and the CANable's.

python-can reads these a byte at a time, which is too slow for a full bus, closes on a damaged
line, and asks for silence only with `L`, which the CANable's own firmware lacks.
"""

import re
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from pems.acquire.drivers.j1939 import FRAME, JOURNALLED_GROUPS, group_of
from pems.acquire.records import Losses

if TYPE_CHECKING:
    from pems.acquire.ports import Port

BIT_RATES = {
    10_000: b"S0", 20_000: b"S1", 50_000: b"S2", 100_000: b"S3", 125_000: b"S4", 250_000: b"S5",
    500_000: b"S6", 1_000_000: b"S8",
}  # fmt: skip
LINE_BAUD = 115_200  # USB adapters ignore it
ANSWER_S = 0.3
OPEN_AGAIN_S = 3.0  # of silence; an adapter built on an Arduino misses what comes as it starts
LONGEST_LINE = 200

_REFUSED = b"\a"
# At the end of a line, so that a whole frame is kept although one before it was cut off.
_FRAME = re.compile(rb"[Tx]([0-9A-Fa-f]{8})([0-8])([0-9A-Fa-f]*)\Z")
_OTHER = re.compile(rb"[trRdDbB][0-9A-Fa-f]{4,}|[zZ]?")  # other kinds of frame, and answers
_STAMP_DIGITS = 4


class SlcanPort:
    """`buffer_bytes` is what the system holds for the port; beyond it the adapter drops frames."""

    def __init__(
        self,
        line: "Port",
        bit_rate: int,
        *,
        listen_only: bool,
        buffer_bytes: int,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._line, self._bit_rate, self._listen_only = line, bit_rate, listen_only
        self._buffer_bytes, self._clock = buffer_bytes, clock
        self._pending, self._answers = b"", b""
        self._losses = Losses()
        self._has_frames = self._has_mode_command = self._was_opened = False
        self._next_step, self._due_s = self._set_bit_rate, float("-inf")

    def read(self) -> bytes:
        data = self._line.read()
        self._losses.late += len(data) >= self._buffer_bytes
        frames = self._decode(data)
        if not self._has_frames:
            self._answers = (self._answers + data)[-LONGEST_LINE:]
            if self._clock() >= self._due_s:
                self._due_s = self._clock() + ANSWER_S
                self._next_step()
                self._answers = b""
        return frames

    def take_losses(self) -> Losses:
        losses, self._losses = self._losses, Losses()
        return losses

    def write(self, data: bytes) -> None:
        raise OSError("nothing is ever sent on a machine's bus")

    def close(self) -> None:
        try:
            self._line.write(b"C\r")
        finally:
            self._line.close()

    def _set_bit_rate(self) -> None:
        self._line.write(b"\rC\r%s\r" % BIT_RATES[self._bit_rate])
        self._next_step, self._was_opened = self._set_mode, False

    def _set_mode(self) -> None:
        """The CANable's way, which outlasts a close. To a Lawicel it is a filter cut short."""
        self._line.write(b"M1\r" if self._listen_only else b"M0\r")
        self._next_step = self._open_to_listen if self._listen_only else self._open

    def _open_to_listen(self) -> None:
        self._has_mode_command = _REFUSED not in self._answers
        self._line.write(b"L\r")
        self._next_step, self._was_opened = self._open_if_ignored, True

    def _open_if_ignored(self) -> None:
        if self._answers.endswith(b"\r"):
            self._wait()
        elif self._has_mode_command:
            self._open()
        else:
            raise OSError("the adapter cannot listen only; see listen_only in the manual")

    def _open(self) -> None:
        self._line.write(b"O\r")
        self._was_opened = True
        self._wait()

    def _wait(self) -> None:
        self._next_step, self._due_s = self._set_bit_rate, self._clock() + OPEN_AGAIN_S

    def _decode(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending + data).replace(_REFUSED, b"").split(b"\r")
        if len(self._pending) > LONGEST_LINE:
            self._pending = b""
            self._losses.corrupt += 1
        frames = []
        for line in lines:
            line = line.strip(b"\n")
            match = _FRAME.search(line)
            digits = 2 * int(match[2]) if match else 0
            if match is None or len(match[3]) - digits not in (0, _STAMP_DIGITS):
                self._losses.corrupt += self._has_frames and not _OTHER.fullmatch(line)
                continue
            self._losses.corrupt += self._has_frames and match.start() > 0
            # Frames from before our own opening may come from a channel that was left active.
            self._has_frames |= self._was_opened
            identifier = int(match[1], 16)
            if digits and group_of(identifier) in JOURNALLED_GROUPS:
                payload = bytes.fromhex(match[3][:digits].decode()).ljust(8, b"\xff")
                frames.append(FRAME.pack(identifier, payload))
        return b"".join(frames)
