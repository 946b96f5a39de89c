"""Instruments that send lines of text, and the use of their own clocks."""

import re
from typing import ClassVar

from pems.acquire.drivers.base import BadFrame, Driver, Sample
from pems.model.sections.instrument import InstrumentSettings

LONGEST_LINE = 1024  # a wrong baud rate may never give a line ending
DRIFT = 0.01  # twice what a ceramic resonator may be off
CATCHING_UP_S = 0.15

_LINE_END = re.compile(rb"[\r\n]+")


class LineDriver(Driver):
    START: ClassVar[bytes] = b""  # a byte that only ever begins a line

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._pending = b""
        self._heard_s = float("-inf")
        self._joined_midway = True

    def _decode(self, time_s: float, line: bytes) -> Sample | None:
        raise NotImplementedError

    def interrupt(self) -> None:
        self._pending, self._joined_midway = b"", True

    def _received(self, time_s: float, data: bytes) -> list[Sample]:
        if self._pending and time_s - self._heard_s > self.settings.timeout_s:
            self._reject("a line stopped half way")
            self._pending, self._joined_midway = b"", True
        self._heard_s = time_s
        text = self._pending + data
        if self.START:  # a lost line ending then costs one line, not two
            text = text.replace(self.START, b"\n" + self.START)
        *lines, self._pending = _LINE_END.split(text)
        if lines and self._joined_midway:
            self._joined_midway, lines = False, lines[1:]
        if len(self._pending) > LONGEST_LINE:
            self._reject("no line ending")
            self._pending, self._joined_midway = b"", True
        samples = []
        for line in filter(None, lines):
            try:
                if sample := self._decode(time_s, line):
                    samples.append(sample)
            except BadFrame as problem:
                self._reject(problem)
        return samples


class DeviceClock:
    """Places frames by the sender's own time, tied to ours through the quickest delivery."""

    def __init__(self, latest_s: float) -> None:
        self._latest_s = latest_s
        self._offset_s: float | None = None
        self._arrived_s = self._device_s = self._placed_s = float("-inf")

    @property
    def is_set(self) -> bool:
        return self._offset_s is not None

    def reset(self) -> None:
        self._offset_s, self._device_s = None, float("-inf")

    def place(self, arrived_s: float, device_s: float) -> float | None:
        """None for a frame that is late or repeated, or whose age cannot be known yet."""
        if device_s <= self._device_s:
            return None
        offset_s, known_s = arrived_s - device_s, self._offset_s
        allowed_s = float("inf")
        if known_s is not None:
            allowed_s = known_s + DRIFT * (arrived_s - self._arrived_s)
        self._offset_s = min(offset_s, allowed_s)
        self._arrived_s, self._device_s = arrived_s, device_s
        placed_s = device_s + self._offset_s
        # Arriving much sooner than its forerunners shows a backlog that is still draining.
        timely = -CATCHING_UP_S < offset_s - allowed_s <= self._latest_s
        if not timely or placed_s <= self._placed_s:
            return None
        self._placed_s = placed_s
        return placed_s
