"""Which stream is the reference clock, and which supplies each channel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pems.analysis.series.track import Track
from pems.model.channels import CHANNELS, ENGINE_RUNNING_RPM
from pems.model.flags import Flag, flag_text
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Stream
from pems.readings.ambient_air import AirSpell

OVERLAP = 0.2  # of the shorter file; with more, they are two recorders


@dataclass(frozen=True)
class Sources:
    tracks: list[Track]  # the reference first
    supplier: dict[str, int]  # each channel's place in `tracks`
    air_spells: tuple[AirSpell, ...] = ()  # known once the air has been removed

    @property
    def reference(self) -> Track:
        return self.tracks[0]

    @cached_property
    def of(self) -> dict[str, Track]:
        """The track that supplies each channel."""
        return {name: self.tracks[place] for name, place in self.supplier.items()}

    def each(self, step: Callable[[Track], Track]) -> "Sources":
        """With `step` applied to every track."""
        return replace(self, tracks=[step(track) for track in self.tracks])

    def with_track(self, old: Track, new: Track) -> "Sources":
        return self.each(lambda track: new if track is old else track)


def join_continuations(streams: list[Stream]) -> list[Stream]:
    """Files that one recorder wrote one after another become one stream."""
    joined: list[Stream] = []
    for stream in map(_with_true_speed, streams):
        for position, other in enumerate(joined):
            if _continues(other, stream):
                joined[position] = _join(other, stream)
                break
        else:
            joined.append(stream)
    return joined


def _with_true_speed(stream: Stream) -> Stream:
    factor = stream.settings.rpm_factor
    if factor is None or "rpm" not in stream.channels:
        return stream
    return replace(stream, channels=stream.channels | {"rpm": stream.channels["rpm"] * factor})


def _continues(one: Stream, other: Stream) -> bool:
    """Two exports may share some rows, and one may lack a column or two."""
    own, others = set(one.channels), set(other.channels)
    groups = [{CHANNELS[name].group for name in names} - {"other"} for names in (own, others)]
    if one.settings != other.settings or groups[0] != groups[1]:
        return False
    first, last = np.searchsorted(one.time_s, other.time_s[[0, -1]] + [1, -1])
    shared_s = one.time_s[first:last]
    overlap_s = np.ptp(shared_s) + 1 if len(shared_s) else 0.0
    shorter_s = min(np.ptp(one.time_s), np.ptp(other.time_s))
    return 2 * len(own & others) >= len(own | others) and bool(overlap_s <= OVERLAP * shorter_s)


def _join(one: Stream, other: Stream) -> Stream:
    time_s = np.append(one.time_s, other.time_s)
    order = np.argsort(time_s, kind="stable")

    def merged(first: Any, second: Any, absent: np.generic) -> Any:
        if first is None and second is None:
            return None
        parts = ((first, len(one.time_s)), (second, len(other.time_s)))
        return np.concatenate([np.full(n, absent) if p is None else p for p, n in parts])[order]

    return replace(
        one,
        time_s=time_s[order],
        channels={
            name: merged(one.channels.get(name), other.channels.get(name), np.float64("nan"))
            for name in one.channels | other.channels
        },
        status=merged(one.status, other.status, np.uint16(0)),
        modes=merged(one.modes, other.modes, np.int8(Mode.AUTO)),
    )


def choose_sources(tracks: list[Track], notes: Notes) -> Sources:
    tracks = [_without_dead_channels(track, notes) for track in tracks]
    # Analysers have a speed input too; the engine's own recorder outranks it.
    reference = max(
        tracks,
        key=lambda t: ("rpm" in t.values, len(t.channels("engine")), len(t.channels("flow"))),
    )
    ordered = [reference, *(track for track in tracks if track is not reference)]
    supplier: dict[str, int] = {}
    # For gases, an analyser outranks the engine's own sensors.
    for place, track in enumerate(ordered):
        if "co2_pct" in track.values:
            supplier = dict.fromkeys(track.channels("gas"), place)
            break
    for place, track in enumerate(ordered):
        for name in track.values:
            if (first := ordered[supplier.setdefault(name, place)]) is not track:
                notes.remark(
                    "channel_source",
                    f"{name} is taken from {first.name}, not from {track.name}.",
                    channel=name,
                    stream=first.name,
                )
        if track.values and place not in supplier.values():
            notes.warn(
                "stream_not_used",
                f"Nothing of {track.name} was used: another stream has the same channels. If it "
                "was recorded later and its time starts from zero again, give each file a start.",
                stream=track.name,
            )
    return Sources(ordered, dict(sorted(supplier.items(), key=lambda item: item[1])))


def _without_dead_channels(track: Track, notes: Notes) -> Track:
    alive = {}
    for name, values in track.values.items():
        if np.isnan(values).all():
            channel, bits = CHANNELS[name], int(np.bitwise_or.reduce(track.flags[name]))
            why = f"flagged {flag_text(bits).replace('|', ', ')}"
            if bits & Flag.OUT_OF_RANGE:
                why = f"the range is {channel.low:g} to {channel.high:g} {channel.unit}"
            notes.warn(
                "channel_unusable",
                f"{track.name}: {name} has no usable value ({why}) and was not used. Check the "
                "sensor and the unit.",
                channel=name,
                stream=track.name,
            )
        elif name == "rpm" and not (values >= ENGINE_RUNNING_RPM).any():
            notes.warn(
                "channel_unusable",
                f"{track.name}: rpm never shows a running engine and was not used.",
                channel=name,
                stream=track.name,
            )
        elif (CHANNELS[name].group == "flow" or name == "co2_g_per_s") and not (values > 0).any():
            notes.warn(
                "channel_unusable",
                f"{track.name}: {name} is never above zero and was not used.",
                channel=name,
                stream=track.name,
            )
        else:
            alive[name] = values
    return replace(track, values=alive, flags={name: track.flags[name] for name in alive})
