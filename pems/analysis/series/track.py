"""A stream as one value a second, still on its own clock."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Bools, FlagBits, Floats, Ints, ModeCodes
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.modes import Mode
from pems.model.run import Stream
from pems.model.settings import Cleaning
from pems.model.stream_settings import SourceSettings
from pems.readings.abnormal import abnormal_samples

PAUSE_S = 6 * 3600  # a longer silence is a night or a stray stamp, not seconds that went missing
MAX_RUN_S = 100 * 86_400


@dataclass
class Track:
    name: str
    settings: SourceSettings
    seconds: Ints
    values: dict[str, Floats]  # NaN where missing or removed
    flags: dict[str, FlagBits]
    modes: ModeCodes | None

    def channels(self, *groups: str) -> list[str]:
        return [name for name in self.values if CHANNELS[name].group in groups]

    def remove(self, names: Iterable[str], where: Bools, reason: Flag) -> None:
        if where.any():
            for name in names:
                present = where & np.isfinite(self.values[name])
                self.flags[name][present] |= reason.value
                self.values[name][present] = np.nan

    def spans(self) -> list[tuple[int, int]]:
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
        return np.where(
            np.isnan(other), nearest, nearest + abs(delay_s - whole) * (other - nearest)
        )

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


def average_each_second(stream: Stream, cleaning: Cleaning) -> Track:
    """Drop abnormal samples and average the rest, duplicates included, within each second."""
    stamps = _whole_seconds(stream)
    spans = spans_of(stamps)
    if sum(last - first for first, last in spans) > MAX_RUN_S:
        raise InputError(
            f"{stream.name}: the time stamps cover more than {MAX_RUN_S // 86_400} days. Check "
            "the unit of the time column, or split the file into runs."
        )
    seconds = seconds_in(spans)
    regular = len(seconds) == len(stamps) and np.array_equal(seconds, stamps)
    rows = stamps - seconds[0] if len(spans) == 1 else np.searchsorted(seconds, stamps)
    track = Track(stream.name, stream.settings, seconds, {}, {}, None)
    for name, samples in stream.channels.items():
        reasons = abnormal_samples(stream, name, spikes=cleaning.spikes)
        good = (reasons == 0) & ~np.isnan(samples)
        if regular:
            means, flags = np.where(good, samples, np.nan), reasons
        else:
            counts = np.bincount(rows[good], minlength=len(seconds))
            totals = np.bincount(rows[good], samples[good], len(seconds))
            means = totals / np.where(counts, counts, np.nan)
            flags = np.zeros(len(seconds), np.uint16)
            np.bitwise_or.at(flags, rows[~good], reasons[~good])
        flags[np.isnan(means) & (flags == 0)] = Flag.MISSING
        track.values[name], track.flags[name] = means, flags
    track.modes = _modes_each_second(stream, seconds, cleaning.max_gap_s)
    return track


def _whole_seconds(stream: Stream) -> Ints:
    # The microsecond keeps 2.9999999, from a sum of tenths, in second 3.
    return np.floor(stream.time_s + 1e-6).astype(np.int64)


def _modes_each_second(stream: Stream, seconds: Ints, max_gap_s: int) -> ModeCodes | None:
    """A label carries across a gap only if that gap is short enough to be filled."""
    if stream.modes is None:
        return None
    stamps = _whole_seconds(stream)
    before = np.searchsorted(stamps, seconds, side="right") - 1
    after = np.minimum(before + 1, len(stamps) - 1)
    held = (stamps[before] == seconds) | (stamps[after] - stamps[before] - 1 <= max_gap_s)
    return np.where(held, stream.modes[before], np.int8(Mode.AUTO))
