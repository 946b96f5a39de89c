"""The other channels of a run, lined up with the seconds of one."""

from pems.analysis.align.delays import Delays
from pems.analysis.series.sources import Sources
from pems.model.arrays import Floats
from pems.readings.witnesses import Witnesses


def lined_up(name: str, own: str, sources: Sources, delays: Delays) -> Floats:
    later_s = delays.of_channel[name].seconds - delays.of_channel[own].seconds
    return sources.of[name].values_at(name, sources.of[own].seconds, round(later_s))


def witnesses_of(own: str, sources: Sources, delays: Delays) -> Witnesses:
    return Witnesses(
        (name for name in sources.of if name != own),
        lambda name: lined_up(name, own, sources, delays),
        len(sources.of[own].seconds),
    )
