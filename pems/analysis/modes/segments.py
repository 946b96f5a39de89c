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
    review: int | None = None  # its place among the automatic segments, by `doubt_s`, from 1

    @property
    def doubt_s(self) -> float:
        """Doubt times duration: what there is to gain by checking this segment."""
        return (1 - (self.confidence or 1)) * (self.stop_s - self.start_s)


def cut_segments(
    seconds: Ints, codes: ModeCodes, sources: ModeCodes, confidence: Floats | None = None
) -> list[Segment]:
    """A segment ends where the mode or its source changes, or the timeline pauses."""
    changed = (np.diff(codes) != 0) | (np.diff(sources) != 0) | (np.diff(seconds) != 1)
    starts = np.append(0, np.flatnonzero(changed) + 1)
    lengths = np.diff(starts, append=len(seconds))
    means = np.zeros(len(starts))
    if confidence is not None:
        means = np.maximum(np.add.reduceat(confidence, starts) / lengths, 0.5).round(2)
    doubts_s = np.where(sources[starts] == ModeSource.AUTO, (1 - means) * lengths, -1)
    places = np.argsort(np.argsort(-doubts_s, kind="stable")) + 1
    columns = (seconds[starts], lengths, codes[starts], sources[starts], means, places)
    return [
        Segment(
            start_s,
            start_s + length_s,
            Mode(code),
            ModeSource(source),
            mean if source == ModeSource.AUTO else None,
            place if source == ModeSource.AUTO else None,
        )
        for start_s, length_s, code, source, mean, place in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]
