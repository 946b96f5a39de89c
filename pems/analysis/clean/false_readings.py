"""Remove every reading that is no measurement."""

from pems.analysis.align.delays import Delays
from pems.analysis.clean.dead_sensors import drop_dead_channels, remove_false_zeros
from pems.analysis.clean.freezes_and_air import remove_ambient_air, remove_frozen
from pems.analysis.series.sources import Sources
from pems.analysis.series.timeline import Timeline
from pems.model.notes import Notes
from pems.model.run import Run


def remove_false_readings(sources: Sources, delays: Delays, run: Run, notes: Notes) -> Sources:
    if run.settings.cleaning.frozen:
        sources = remove_frozen(sources, delays)
    if run.settings.cleaning.ambient_air:
        sources = remove_ambient_air(sources, delays)
    return sources


def remove_dead_sensors(timeline: Timeline, run: Run, notes: Notes) -> Timeline:
    return drop_dead_channels(remove_false_zeros(timeline, run, notes), notes)
