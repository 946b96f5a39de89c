"""Remove every reading that is no measurement."""

import numpy as np

from pems.analysis.align.delays import Delays
from pems.analysis.clean.dead_sensors import drop_dead_channels, remove_false_zeros
from pems.analysis.clean.freezes_and_air import (
    remove_ambient_air,
    remove_bottle_gas,
    remove_frozen,
    sampled_gases,
)
from pems.analysis.clean.witnesses import witnesses_of
from pems.analysis.series.sources import Sources
from pems.analysis.series.timeline import Timeline
from pems.analysis.series.track import Track
from pems.model.channels import CHANNELS
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.model.run import Run
from pems.readings.false_readings import FalseReadings, Kind, judge_channel

WORTH_A_WARNING_S = 120
WORTH_A_WARNING_SHARE = 0.05
_FLAGS: dict[Kind, Flag] = {
    "held": Flag.FROZEN,
    "padded": Flag.FROZEN,
    "drawn": Flag.FROZEN,
    "no_reply": Flag.NO_REPLY,
    "dead": Flag.SENSOR_FAULT,
    "unresponsive": Flag.SENSOR_FAULT,
}


def remove_false_readings(sources: Sources, delays: Delays, run: Run, notes: Notes) -> Sources:
    cleaning = run.settings.cleaning
    if cleaning.ambient_air:
        sources = remove_bottle_gas(sources, run, notes)
    if cleaning.frozen:
        sources = remove_frozen(sources, delays)
    if cleaning.ambient_air:
        sources = remove_ambient_air(sources, delays)
    findings = [
        found
        for name, track in sources.of.items()
        for found in judge_channel(name, track.values[name], witnesses_of(name, sources, delays))
        if (cleaning.spikes if found.kind == "no_reply" else cleaning.frozen)
    ]
    for found in findings:
        track = sources.of[found.channel]
        sources = sources.with_track(track, _treated(track, found))
        _report(found, notes)
    return sources


def _treated(track: Track, found: FalseReadings) -> Track:
    name = found.channel
    if (name, found.kind) == ("co2_pct", "unresponsive"):  # one line feeds every gas
        return track.without(sampled_gases(track), found.where, Flag.LOW_FLOW)
    if found.kind != "clipped":
        return track.without([name], found.where, _FLAGS[found.kind])
    # Leaving out the highest seconds would lower the factors more than keeping them does.
    flags = track.flags[name] | found.where * np.uint16(Flag.CLIPPED)
    return track.with_channel(name, track.values[name], flags)


def _report(found: FalseReadings, notes: Notes) -> None:
    name, seconds = found.channel, found.seconds
    text = f"For {seconds} s {name} {found.cause}"
    if found.kind == "clipped":  # a later check says what that does to the factors
        text += f", {found.value:g} {CHANNELS[name].unit}. Those readings are kept, and flagged."
        fields = {"top": found.value, "excess": found.excess}
        notes.remark("readings_clipped", text, channel=name, seconds=seconds, **fields)
        return
    text += ". Those readings were not used"
    if found.kind == "dead":
        text += "; check the sensor. No catalyst acts so quickly."
        notes.warn("sensor_dead", text, channel=name, seconds=seconds)
    elif seconds > min(WORTH_A_WARNING_S, max(WORTH_A_WARNING_SHARE * len(found.where), 70)):
        notes.warn(
            "false_readings",
            f"{text}; check the sensor and its hose or cable.",
            grade="good" if CHANNELS[name].group == "other" else "caution",
            channel=name,
            kind=found.kind,
            seconds=seconds,
        )
    else:
        notes.remark(
            "brief_false_readings", f"{text}.", channel=name, kind=found.kind, seconds=seconds
        )


def remove_dead_sensors(timeline: Timeline, run: Run, notes: Notes) -> Timeline:
    return drop_dead_channels(remove_false_zeros(timeline, run, notes), notes)
