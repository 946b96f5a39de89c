"""Seconds with no reading: between the samples of a slow recorder, and in short gaps."""

import numpy as np

from pems.analysis.series.track import Track
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.signal.arrays import episode_mask, episodes, quantiles

SLOWEST_STEP_S = 5  # slower samples miss the dig cycle, and match at false delays
_LEAST_SAMPLES = 10


def join_slow_samples(track: Track, max_gap_s: int, notes: Notes) -> Track:
    """Fill a slow recorder's short gaps before alignment, which needs every second."""
    for name, values in track.values.items():
        absent = np.isnan(values)
        if not len(values) / 4 < np.count_nonzero(absent) < len(values) - _LEAST_SAMPLES:
            continue
        (step_s,) = quantiles(np.diff(track.seconds[~absent]).astype(float), 0.75)
        if not 1 < step_s <= SLOWEST_STEP_S + 1:
            continue
        if step_s - 1 <= max_gap_s:
            # A second more than usual, for jitter.
            track = _interpolated(track, name, min(int(step_s), max_gap_s))
        else:
            notes.warn(
                "slow_recorder",
                f"{track.name} has readings only every {step_s:g} s, so the seconds between are "
                f"left out and no delay can be found. Set max_gap_s = {int(step_s)} under "
                "[cleaning] to interpolate them.",
                stream=track.name,
                step_s=step_s,
            )

    return track


def fill_short_gaps(track: Track, max_gap_s: int) -> Track:
    """Interpolate gaps of `max_gap_s` or less, no part of a longer one, and nothing at the ends."""
    for name in track.values:
        track = _interpolated(track, name, max_gap_s)
    return track


def _interpolated(track: Track, name: str, max_gap_s: int) -> Track:
    seconds, values, flags = track.seconds, track.values[name], track.flags[name]
    starts, stops = episodes(np.isnan(values))
    inside = (starts > 0) & (stops < len(values))
    starts, stops = starts[inside], stops[inside]
    short = seconds[stops] - seconds[starts - 1] - 1 <= max_gap_s
    if not short.any():
        return track
    starts, stops, values, flags = starts[short], stops[short], values.copy(), flags.copy()
    fill = np.flatnonzero(episode_mask(starts, stops, len(values)))
    edges = np.column_stack((starts - 1, stops)).ravel()
    values[fill] = np.interp(seconds[fill], seconds[edges], values[edges])
    flags[fill] = flags[fill] & ~np.uint16(Flag.MISSING) | Flag.INTERPOLATED.value
    return track.with_channel(name, values, flags)
