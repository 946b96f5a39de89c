"""A recorder's samples to one value a second."""

import numpy as np

from pems.analysis.series.track import Track, seconds_in, spans_of
from pems.model.arrays import Floats, Ints, ModeCodes
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.modes import Mode
from pems.model.run import Stream
from pems.model.sections.cleaning import Cleaning
from pems.readings.abnormal import abnormal_samples

MAX_RUN_S = 100 * 86_400


def average_each_second(stream: Stream, cleaning: Cleaning) -> Track:
    """Drop abnormal samples and average the rest, duplicates included, within each second."""
    stamps = whole_seconds(stream.time_s)
    spans = spans_of(stamps)
    if sum(last - first for first, last in spans) > MAX_RUN_S:
        raise InputError(
            f"{stream.name}: the time stamps cover more than {MAX_RUN_S // 86_400} days. Check "
            "the unit of the time column, or split the file into runs."
        )
    seconds = seconds_in(spans)
    regular = len(seconds) == len(stamps) and np.array_equal(seconds, stamps)
    rows = stamps - seconds[0] if len(spans) == 1 else np.searchsorted(seconds, stamps)
    values, all_flags = {}, {}
    for name, samples in stream.channels.items():
        reasons = abnormal_samples(
            name, stream.time_s, samples, stream.status, spikes=cleaning.spikes
        )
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
        values[name], all_flags[name] = means, flags
    modes = _modes_each_second(stream, seconds, cleaning.max_gap_s)
    return Track(stream.name, stream.settings, seconds, values, all_flags, modes)


def whole_seconds(time_s: Floats) -> Ints:
    # The microsecond keeps 2.9999999, from a sum of tenths, in second 3.
    return np.floor(time_s + 1e-6).astype(np.int64)


def _modes_each_second(stream: Stream, seconds: Ints, max_gap_s: int) -> ModeCodes | None:
    """A label carries across a gap only if that gap is short enough to be filled."""
    if stream.modes is None:
        return None
    stamps = whole_seconds(stream.time_s)
    before = np.searchsorted(stamps, seconds, side="right") - 1
    after = np.minimum(before + 1, len(stamps) - 1)
    held = (stamps[before] == seconds) | (stamps[after] - stamps[before] - 1 <= max_gap_s)
    return np.where(held, stream.modes[before], np.int8(Mode.AUTO))
