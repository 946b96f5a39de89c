"""Readings that are no measurement, found the same way in every channel.

Each channel is set against its own behaviour at other times, and against what the other channels
say of the engine. Arrays hold one value a second, with NaN where there is none.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.readings.clipped import find_ceiling
from pems.readings.holds import drawn_lines, held_readings
from pems.readings.unresponsive import unresponsive
from pems.readings.witnesses import Witnesses
from pems.readings.zeros import dead_cell, missed_replies, not_ready

Kind: TypeAlias = Literal["clipped", "held", "padded", "drawn", "no_reply", "dead", "unresponsive"]

# Each completes the sentence "For 90 s NOx ...".
CAUSES: dict[Kind, str] = {
    "clipped": "rests on the top of its range",
    "held": "repeats its last reading, as when a logger has lost its source",
    "padded": "holds one value until its real readings begin",
    "drawn": "is a straight line while the load changes, as when a gap was interpolated",
    "no_reply": "drops to zero and back, as when a reply is missed",
    "dead": "falls to nothing at once and stays there while fuel burns",
    "unresponsive": "stops following the engine, as when a hose is off or blocked",
}


@dataclass(frozen=True)
class FalseReadings:
    """A clipped reading is still the least that the truth can be. The others say nothing."""

    channel: str
    kind: Kind
    where: Bools
    value: float  # the first of them
    excess: float = 0.0  # of clipped readings: by roughly how much the truth is higher

    @property
    def seconds(self) -> int:
        return int(np.count_nonzero(self.where))

    @property
    def cause(self) -> str:
        return CAUSES[self.kind]


def find_false_readings(channels: Mapping[str, Floats]) -> list[FalseReadings]:
    """Judge standard channels that are of one length and lined up to within a few seconds."""
    found: list[FalseReadings] = []
    for name, values in channels.items():
        others = [other for other in channels if other != name]
        found += judge_channel(name, values, Witnesses(others, channels.__getitem__, len(values)))
    return found


def judge_channel(name: str, values: Floats, witnesses: Witnesses) -> Iterator[FalseReadings]:
    """No second is found twice."""
    if ceiling := find_ceiling(name, values):
        yield FalseReadings(name, "clipped", ceiling.where, ceiling.top, ceiling.excess)
        values = np.where(ceiling.where, np.nan, values)
    repeated, padded = held_readings(name, values, witnesses)
    suspects: tuple[tuple[Kind, Bools], ...] = (
        ("dead", dead_cell(name, values, witnesses)),
        ("padded", padded | not_ready(name, values, witnesses)),
        ("held", repeated),
        ("drawn", drawn_lines(name, values, witnesses)),
        ("no_reply", missed_replies(name, values, witnesses)),
    )
    taken = np.zeros(len(values), bool)
    for kind, where in suspects:
        if (new := where & ~taken).any():
            yield FalseReadings(name, kind, new, float(values[new.argmax()]))
            taken |= new
    rest = np.where(taken, np.nan, values) if taken.any() else values
    if (flat := unresponsive(name, rest, witnesses)).any():
        yield FalseReadings(name, "unresponsive", flat, float(values[flat.argmax()]))
