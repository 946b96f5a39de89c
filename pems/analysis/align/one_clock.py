"""Every channel moved by its delay onto the reference clock."""

import numpy as np

from pems.analysis.align.delays import Delays
from pems.analysis.series.sources import Sources
from pems.analysis.series.timeline import Timeline
from pems.analysis.series.track import seconds_in
from pems.model.channels import CHANNELS
from pems.model.modes import Mode


def put_on_one_clock(sources: Sources, delays: Delays) -> Timeline:
    offsets = list(zip(sources.tracks, map(round, delays.of_track), strict=True))
    seconds = seconds_in(
        (first - offset_s, last - offset_s)
        for track, offset_s in offsets
        for first, last in track.spans()
    )
    values, flags, settings = {}, {}, {}
    for name in CHANNELS:
        if name in sources.of:
            track, delay_s = sources.of[name], delays.of_channel[name].seconds
            values[name] = track.values_at(name, seconds, delay_s)
            flags[name] = track.flags_at(name, seconds, delay_s)
            settings[name] = track.settings
    labels = np.full(len(seconds), Mode.AUTO, np.int8)
    for track, offset_s in offsets:
        if track.modes is not None:
            rows, covered = track.locate(seconds + offset_s)
            unlabelled = covered & (labels == Mode.AUTO)
            labels[unlabelled] = track.modes[rows[unlabelled]]
    return Timeline(seconds, values, flags, settings, labels)
