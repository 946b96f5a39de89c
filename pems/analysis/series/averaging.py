"""A recorder's samples to one value a second."""

import numpy as np

from pems.analysis.series.track import Track, seconds_in, spans_of
from pems.model.arrays import FlagBits, Floats, Ints, ModeCodes
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.modes import Mode
from pems.model.parallel import in_threads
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
    rows = stamps - seconds[0] if len(spans) == 1 else np.searchsorted(seconds, stamps)
    del stamps
    counts = np.bincount(rows, minlength=len(seconds))

    def averaged(name: str) -> tuple[Floats, FlagBits]:
        samples = stream.channels[name]
        reasons = abnormal_samples(
            name, stream.time_s, samples, stream.status, spikes=cleaning.spikes
        )
        return _means(samples, reasons, rows, counts)

    each = in_threads(averaged, stream.channels, size=len(rows))
    values, flags = {}, {}
    for name, found in zip(stream.channels, each, strict=True):
        values[name], flags[name] = found
    modes = _modes_each_second(stream, seconds, cleaning.max_gap_s)
    return Track(stream.name, stream.settings, seconds, values, flags, modes)


def _means(samples: Floats, reasons: FlagBits, rows: Ints, counts: Ints) -> tuple[Floats, FlagBits]:
    """`rows` gives each sample's second, and `counts` the number of samples in each second."""
    bad = np.flatnonzero((reasons != 0) | np.isnan(samples))
    flags = np.zeros(len(counts), np.uint16)
    if len(bad):
        samples, counts = samples.copy(), counts - np.bincount(rows[bad], minlength=len(counts))
        samples[bad] = 0.0
        np.bitwise_or.at(flags, rows[bad], reasons[bad])
    means = np.bincount(rows, samples, len(counts)) / np.where(counts, counts, np.nan)
    flags[np.isnan(means) & (flags == 0)] = Flag.MISSING
    return means, flags


def whole_seconds(time_s: Floats) -> Ints:
    # The microsecond keeps 2.9999999, from a sum of tenths, in second 3.
    nudged_s = time_s + 1e-6
    return np.floor(nudged_s, out=nudged_s).astype(np.int64)


def _modes_each_second(stream: Stream, seconds: Ints, max_gap_s: int) -> ModeCodes | None:
    """A label carries across a gap only if that gap is short enough to be filled."""
    if stream.modes is None:
        return None
    stamps = whole_seconds(stream.time_s)
    before = np.searchsorted(stamps, seconds, side="right") - 1
    after = np.minimum(before + 1, len(stamps) - 1)
    held = (stamps[before] == seconds) | (stamps[after] - stamps[before] - 1 <= max_gap_s)
    return np.where(held, stream.modes[before], np.int8(Mode.AUTO))
