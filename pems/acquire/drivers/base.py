"""What every driver is: records in, samples out, with no port and no clock of its own.

The logger and a later replay feed a driver the same records, and so get the same samples.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple

import msgspec

from pems.acquire.records import Kind, Losses
from pems.model.flags import Flag
from pems.model.sections.instrument import InstrumentSettings


class Sample(NamedTuple):
    time_s: float
    values: dict[str, float]  # by channel; one that has no value now is absent
    flags: int = 0


class Action(Enum):
    PUMP_ON = "pump on"
    PUMP_OFF = "pump off"
    ZERO = "zero"


@dataclass
class Counts:
    """Frames that did not become readings."""

    corrupt: int = 0  # damaged or cut off
    late: int = 0  # or repeated
    missed: int = 0  # asked for or numbered, and never seen
    restarts: int = 0


class BadFrame(ValueError):
    """Says what is wrong, for the crew to read."""


class BadSettings(ValueError):
    """Says which key to change."""


class Driver:
    BAUD: ClassVar[int] = 9600
    OTHER_BAUDS: ClassVar[tuple[int, ...]] = ()  # tried in turn; only if it is never written to
    KEYS: ClassVar[tuple[str, ...]] = ()  # the settings that it takes, beyond the common ones
    DEFAULTS: ClassVar[dict[str, Any]] = {}  # of the stream's settings
    SAMPLES_EXHAUST: ClassVar[bool] = False  # through a probe, which can be given zero or span gas

    def __init__(self, settings: InstrumentSettings) -> None:
        self.settings = settings
        self.counts = Counts()
        self.commands: dict[Action, tuple[bytes, ...]] = {}
        self.fault = ""  # what the instrument says is wrong with it now
        self.rejection = ""  # why the last bad frame was bad
        self.zero_failed = False  # by the analyser's own report
        self.understood_s = float("-inf")  # the last sound frame, where OTHER_BAUDS needs it
        self._orders: deque[bytes] = deque()
        self._zeroing_until_s = float("-inf")

    def feed(self, kind: int, time_s: float, data: bytes) -> list[Sample]:
        if kind == Kind.RECEIVED:
            return self._received(time_s, data)
        if kind == Kind.SENT:
            if data in self.commands.get(Action.ZERO, ()):
                self._zeroing_until_s = time_s + self.settings.zero_s
            self._sent(time_s, data)
        elif kind == Kind.LOST:
            losses = msgspec.json.decode(data, type=Losses)
            self.counts.corrupt += losses.corrupt
            self.counts.late += losses.late
        else:
            self.counts.late += kind == Kind.BACKLOG and bool(data)
            self.interrupt()
            if kind == Kind.OPENED:
                self._orders.clear()
                self._opened()
        return []

    def order(self, action: Action) -> None:
        self._orders.extend(self.commands.get(action, ()))

    def next_request(self, now_s: float) -> bytes | None:
        """What to send now, if anything."""
        return self._orders.popleft() if self._orders else None

    def interrupt(self) -> None:
        """Bytes or time were lost: what came before cannot be joined to what comes next."""

    def _opened(self) -> None:
        pass

    def _sent(self, time_s: float, data: bytes) -> None:
        pass

    def _received(self, time_s: float, data: bytes) -> list[Sample]:
        raise NotImplementedError

    def _reject(self, reason: object) -> None:
        self.counts.corrupt += 1
        self.rejection = str(reason)

    def _zeroing(self, time_s: float) -> int:
        """Few analysers say when a zero ends, so it is taken to last `zero_s`."""
        return Flag.ZEROING.value if time_s < self._zeroing_until_s else 0
