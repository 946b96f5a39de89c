"""The run cut into stretches of one mode."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pems.model.arrays import Floats, Ints, ModeCodes
from pems.model.modes import Mode


class ModeSource(IntEnum):
    NONE = 0
    MARKS = 1
    COLUMN = 2
    RPM = 3
    AUTO = 4


@dataclass(frozen=True)
class Segment:
    start_s: int  # Unix time
    stop_s: int  # exclusive
    mode: Mode
    source: ModeSource
    confidence: float | None  # 0.5 (a guess) to 1; None unless the source is AUTO


def cut_segments(
    seconds: Ints, codes: ModeCodes, sources: ModeCodes, confidence: Floats | None
) -> list[Segment]:
    """A segment ends where the mode or its source changes, or the timeline pauses."""
    changed = (np.diff(codes) != 0) | (np.diff(sources) != 0) | (np.diff(seconds) != 1)
    starts = np.append(0, np.flatnonzero(changed) + 1)
    lengths = np.diff(starts, append=len(seconds))
    means = np.zeros(len(starts))
    if confidence is not None:
        means = np.maximum(np.add.reduceat(confidence, starts) / lengths, 0.5).round(2)
    columns = (seconds[starts], lengths, codes[starts], sources[starts], means)
    return [
        Segment(
            start_s,
            start_s + length_s,
            Mode(code),
            ModeSource(source),
            mean if source == ModeSource.AUTO else None,
        )
        for start_s, length_s, code, source, mean in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]
