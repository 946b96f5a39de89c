"""All channels side by side on the reference clock."""

from dataclasses import dataclass

import numpy as np

from pems.analysis.align.delays import Delays
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import seconds_in
from pems.model.arrays import FlagBits, Floats, Ints, ModeCodes
from pems.model.channels import CHANNELS
from pems.model.modes import Mode
from pems.model.stream_settings import SourceSettings


@dataclass(frozen=True)
class Timeline:
    seconds: Ints  # Unix time; consecutive, except across pauses of more than six hours
    values: dict[str, Floats]  # NaN where missing or removed
    flags: dict[str, FlagBits]
    settings: dict[str, SourceSettings]  # of each channel's stream
    labels: ModeCodes  # from the streams' own mode columns


def put_on_one_clock(sources: Sources, delays: Delays) -> Timeline:
    offsets = list(zip(sources.tracks, map(round, delays.of_track), strict=True))
    seconds = seconds_in(
        (first - offset_s, last - offset_s)
        for track, offset_s in offsets
        for first, last in track.spans()
    )
    timeline = Timeline(seconds, {}, {}, {}, np.full(len(seconds), Mode.AUTO, np.int8))
    for name in CHANNELS:
        if name in sources.of:
            track, delay_s = sources.of[name], delays.of_channel[name].seconds
            timeline.values[name] = track.values_at(name, seconds, delay_s)
            timeline.flags[name] = track.flags_at(name, seconds, delay_s)
            timeline.settings[name] = track.settings
    for track, offset_s in offsets:
        if track.modes is not None:
            rows, covered = track.locate(seconds + offset_s)
            unlabelled = covered & (timeline.labels == Mode.AUTO)
            timeline.labels[unlabelled] = track.modes[rows[unlabelled]]
    return timeline
