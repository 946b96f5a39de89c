"""A stream as one value a second, still on its own clock."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Bools, FlagBits, Floats, Ints, ModeCodes
from pems.model.channels import CHANNELS
from pems.model.flags import Flag
from pems.model.sections.stream import SourceSettings

PAUSE_S = 6 * 3600  # a longer silence is a night or a stray stamp, not seconds that went missing


@dataclass(frozen=True)
class Track:
    """Never changed: each step makes a new track, which shares the arrays that stay."""

    name: str
    settings: SourceSettings
    seconds: Ints
    values: dict[str, Floats]  # NaN where missing or removed
    flags: dict[str, FlagBits]
    modes: ModeCodes | None

    def channels(self, *groups: str) -> list[str]:
        return [name for name in self.values if CHANNELS[name].group in groups]

    def with_channel(self, name: str, values: Floats, flags: FlagBits | None = None) -> "Track":
        all_flags = self.flags if flags is None else self.flags | {name: flags}
        return replace(self, values=self.values | {name: values}, flags=all_flags)

    def without(self, names: Iterable[str], where: Bools, reason: Flag) -> "Track":
        """With these channels' readings removed in some seconds, and flagged with the reason."""
        track = self
        for name in names if where.any() else ():
            track = track.with_channel(
                name, *removed(self.values[name], self.flags[name], where, reason)
            )
        return track

    def spans(self) -> list[tuple[int, int]]:
        if _is_unbroken(self.seconds):
            return [(int(self.seconds[0]), int(self.seconds[-1]))]
        return spans_of(self.seconds)

    def locate(self, seconds: Ints) -> tuple[Ints, Bools]:
        """Each second's row, and whether the track covers it at all."""
        last = len(self.seconds) - 1
        if _is_unbroken(self.seconds):
            rows = (seconds - self.seconds[0]).clip(0, last)
        else:
            rows = np.searchsorted(self.seconds, seconds).clip(0, last)
        return rows, self.seconds[rows] == seconds

    def values_at(self, name: str, seconds: Ints, delay_s: float = 0.0) -> Floats:
        """What was recorded `delay_s` after each second.

        A fraction of a second is interpolated. Beside a gap the nearer second stands alone, so
        shifting neither widens nor narrows the gap.
        """
        whole = round(delay_s)
        nearest = self._lookup(self.values[name], seconds, whole, np.nan)
        if delay_s == whole:
            return nearest
        other = self._lookup(
            self.values[name], seconds, whole + (1 if delay_s > whole else -1), np.nan
        )
        between: Floats = nearest + abs(delay_s - whole) * (other - nearest)
        np.copyto(between, nearest, where=np.isnan(other))
        return between

    def shifted(self, column: Floats, seconds: Ints, delay_s: int) -> Floats:
        """Any column of this track's rows, `delay_s` after each of the ascending `seconds`."""
        return self._lookup(column, seconds, delay_s, np.nan)

    def flags_at(self, name: str, seconds: Ints, delay_s: float) -> FlagBits:
        return self._lookup(self.flags[name], seconds, round(delay_s), Flag.MISSING.value)

    def _lookup(
        self, column: NDArray[Any], seconds: Ints, shift_s: int, absent: float
    ) -> NDArray[Any]:
        """`column` at each of the ascending `seconds` plus `shift_s`."""
        if not (len(seconds) and _is_unbroken(seconds) and _is_unbroken(self.seconds)):
            rows, covered = self.locate(seconds + shift_s)
            return np.where(covered, column[rows], column.dtype.type(absent))
        offset = int(seconds[0] + shift_s - self.seconds[0])
        first, last = max(-offset, 0), min(len(column) - offset, len(seconds))
        found = np.full(len(seconds), absent, column.dtype)
        if first < last:
            found[first:last] = column[first + offset : last + offset]
        return found


def removed(values: Floats, flags: FlagBits, where: Bools, reason: Flag) -> tuple[Floats, FlagBits]:
    rows = np.flatnonzero(where & np.isfinite(values))
    values, flags = values.copy(), flags.copy()
    values[rows] = np.nan
    flags[rows] |= np.uint16(reason)
    return values, flags


def _is_unbroken(seconds: Ints) -> bool:
    return bool(seconds[-1] - seconds[0] == len(seconds) - 1)


def spans_of(seconds: Ints) -> list[tuple[int, int]]:
    """First and last second of each stretch between pauses."""
    pauses = np.flatnonzero(np.diff(seconds) > PAUSE_S)
    firsts, lasts = seconds[np.append(0, pauses + 1)], seconds[np.append(pauses, -1)]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def seconds_in(spans: Iterable[tuple[int, int]]) -> Ints:
    """Every second of these spans, once and in order."""
    pieces, reached = [], None
    for first, last in sorted(spans):
        start = first if reached is None else max(first, reached + 1)
        pieces.append(np.arange(start, last + 1))
        reached = last if reached is None else max(last, reached)
    return np.concatenate(pieces)
