"""What the journal holds, and the run's own time."""

import time
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

CREW = ""  # the source of what belongs to no instrument
STEP_S = 1.0  # the two clocks parting by more than this is a sleep or a step, not drift
UNKNOWN_PAUSE_S = 60.0  # too long to be interpolated over


class Kind(IntEnum):
    """Stored in journals: add new ones, never renumber."""

    STARTED = 0  # the logger started; JSON of replay.Start
    RECEIVED = 1
    SENT = 2
    BACKLOG = 3  # the port went unread for too long; with whatever had lain in it
    OPENED = 4
    CLOSED = 5  # with the reason
    ENTRY = 6  # JSON of a key that the crew pressed
    STOPPED = 7
    LOST = 8  # JSON of Losses


@dataclass
class Losses:
    """What a CAN adapter's port could not make into frames."""

    corrupt: int = 0  # lines
    late: int = 0  # times that the port's buffer ran full


class Record(NamedTuple):
    monotonic_ns: int
    wall_ns: int
    source: str
    kind: int
    data: bytes


def read_clocks() -> tuple[int, int]:
    """Monotonic and wall time, in nanoseconds."""
    while True:
        # Being descheduled between the two readings would look like a step of the clock.
        before, wall = time.monotonic_ns(), time.time_ns()
        if time.monotonic_ns() - before < 50_000_000:
            return before, wall


class RunClock:
    """Unix time that starts from the wall clock, runs on the monotonic one and never goes back.

    A sleep or a forward step becomes a gap. A backward step is not followed, since that would
    give the same seconds twice.
    """

    def __init__(self) -> None:
        self.time_s = 0.0
        self.ahead_s = 0.0  # of the wall clock, after that was set back
        self._offset_s = self._skew_s = self._wall_s = 0.0

    def advance(self, monotonic_ns: int, wall_ns: int, *, restarted: bool) -> float:
        """Move to a record's time. Returns by how much the wall clock stepped, usually 0."""
        monotonic_s, wall_s = monotonic_ns / 1e9, wall_ns / 1e9
        step_s = wall_s - monotonic_s - self._skew_s
        if restarted:
            step_s, pause_s = 0.0, wall_s - self._wall_s
            resumed_s = self.time_s + (pause_s if pause_s > 0 else UNKNOWN_PAUSE_S)
            self._offset_s = (wall_s if wall_s > self.time_s else resumed_s) - monotonic_s
        elif step_s > STEP_S:
            behind_s = monotonic_s + self._offset_s - wall_s
            self._offset_s += step_s if behind_s > STEP_S else max(-behind_s, 0)
        elif step_s > -STEP_S:
            step_s = 0.0
        self._skew_s, self._wall_s = wall_s - monotonic_s, wall_s
        self.time_s = monotonic_s + self._offset_s
        if restarted or step_s:
            self.ahead_s = self.time_s - wall_s
        return step_s

    def at(self, monotonic_ns: int) -> float:
        """The run's time at a moment since the last record."""
        return monotonic_ns / 1e9 + self._offset_s
