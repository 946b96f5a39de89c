"""Remove seconds in which an instrument was frozen, or the analyser drew air."""

from collections.abc import Iterator

import numpy as np

from pems.analysis.align.delays import Delays
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track
from pems.model.arrays import Bools, Floats
from pems.model.channels import AIR_CO2_PCT, GASES
from pems.model.flags import Flag
from pems.readings.ambient_air import ambient_air
from pems.readings.frozen import frozen_instrument, stuck_sensor
from pems.signal.arrays import quantiles

_BOOSTED_KPA = 115.0  # without boost, manifold pressure may rightly stay constant


def remove_frozen(sources: Sources, delays: Delays) -> Sources:
    def cleaned(track: Track) -> Track:
        found = (*_frozen_gases(track, sources, delays), *_frozen_engine(track, sources, delays))
        for names, where in found:
            track = track.without(names, where, Flag.FROZEN)
        return track

    return sources.each(cleaned)


def _frozen_gases(
    track: Track, sources: Sources, delays: Delays
) -> Iterator[tuple[list[str], Bools]]:
    gases = track.channels("gas")
    if not gases:
        return
    witnesses = _seen_from(sources, delays, gases[0], "rpm", "map_kpa")
    lead = "co2_pct" if "co2_pct" in gases else gases[0]
    values = {name: track.values[name] for name in gases}
    # Steady air is not a freeze; it has a flag of its own.
    in_exhaust = ~(track.values.get("co2_pct", np.ones(1)) < AIR_CO2_PCT)
    yield gases, frozen_instrument(values, lead, witnesses, held_by_design=False) & in_exhaust
    for name in gases:
        if (least := GASES[name].stuck_above) is not None:
            stuck = stuck_sensor(values[name], witnesses) & (values[name] > least)
            yield [name], stuck & in_exhaust


def _frozen_engine(
    track: Track, sources: Sources, delays: Delays
) -> Iterator[tuple[list[str], Bools]]:
    engine = track.channels("engine")
    if "rpm" in engine and len(engine) > 1:
        witnesses = _seen_from(sources, delays, "rpm", "co2_pct")
        values = {name: track.values[name] for name in engine}
        frozen = frozen_instrument(values, "rpm", witnesses, held_by_design=_is_coarse(values))
        yield engine, frozen & (values["rpm"] > 0)
    if "map_kpa" in engine:
        map_kpa = track.values["map_kpa"]
        witnesses = _seen_from(sources, delays, "map_kpa", "rpm", "co2_pct")
        yield ["map_kpa"], stuck_sensor(map_kpa, witnesses) & (map_kpa > _BOOSTED_KPA)


def _is_coarse(engine: dict[str, Floats]) -> bool:
    """Speed that often repeats is a set point or a coarse count, and may rightly hold still."""
    (usual_step,) = quantiles(np.abs(np.diff(engine["rpm"])), 0.5)
    return not usual_step > 0


def remove_ambient_air(sources: Sources, delays: Delays) -> Sources:
    track = sources.of.get("co2_pct")
    if track is None:
        return sources
    seen = _seen_from(sources, delays, "co2_pct", "rpm", "speed_kmh")
    in_air = ambient_air(
        track.values, track.flags["co2_pct"], seen.get("rpm"), seen.get("speed_kmh")
    )
    return sources.with_track(track, track.without(track.channels("gas"), in_air, Flag.AMBIENT_AIR))


def _seen_from(sources: Sources, delays: Delays, own: str, *names: str) -> dict[str, Floats]:
    """Other channels, lined up with the seconds of the channel `own`."""
    seconds, own_s = sources.of[own].seconds, delays.of_channel[own].seconds
    return {
        name: sources.of[name].values_at(
            name, seconds, round(delays.of_channel[name].seconds - own_s)
        )
        for name in names
        if name in sources.of
    }
