"""What alignment finds out about each channel."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pems.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Stretch:
    """Recorded seconds between two jumps of a delay."""

    at_s: Ints  # on the stream's own clock; the first and the last are its ends
    extra_s: Ints  # the delay at each, less the steady one


@dataclass(frozen=True)
class DelayPath:
    """A delay that creeps or jumps. `steady.py` moves the readings so that one delay is left."""

    track: int  # its place in `Sources.tracks`
    channels: tuple[str, ...] | None  # None for the whole stream, with its mode column
    stretches: tuple[Stretch, ...]

    def knots(self) -> tuple[Ints, Ints]:
        """The `at_s` and `extra_s` of all stretches."""
        return (
            np.concatenate([stretch.at_s for stretch in self.stretches]),
            np.concatenate([stretch.extra_s for stretch in self.stretches]),
        )


@dataclass(frozen=True)
class Course:
    """A delay through the run. Times are on the reference clock."""

    time_s: Floats  # the corners of the line that was used
    delay_s: Floats
    local_time_s: Floats  # what stretches of a few minutes give by themselves
    local_delay_s: Floats


@dataclass(frozen=True)
class TimeConstant:
    seconds: float
    source: Literal["found", "configured", "as_co2"]
    undone: bool


@dataclass(frozen=True)
class Delay:
    """Positive means late. Of a delay that moves, `seconds` is the middle value."""

    seconds: float
    source: Literal["found", "configured", "as_co2", "as_lead", "fallback", "reference"]
    fit: float | None = None
    course: Course | None = field(default=None, compare=False)  # of the channel that was searched
    response: TimeConstant | None = None


@dataclass(frozen=True)
class Delays:
    of_channel: dict[str, Delay]
    of_track: list[float]  # the clock offset of each of `Sources.tracks`
    paths: tuple[DelayPath, ...] = ()
