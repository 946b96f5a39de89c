"""Freezes and ambient air: what only a second instrument can expose."""

import numpy as np

from pems.analysis.align.delays import Delays
from pems.analysis.series.sources import Sources
from pems.model.arrays import Floats
from pems.model.channels import AIR_CO2_PCT
from pems.model.flags import Flag
from pems.readings.ambient_air import ambient_air
from pems.readings.frozen import frozen_instrument, stuck_sensor
from pems.signal.arrays import quantiles

_CAN_STICK = ("co2_pct", "o2_pct", "no_ppm", "nox_ppm")
_CLEAN_TAILPIPE_PPM = 20.0  # behind a catalyst, NOx may rightly sit still below this
_BOOSTED_KPA = 115.0  # without boost, so may manifold pressure


def remove_frozen(sources: Sources, delays: Delays) -> None:
    removals = []
    for track in sources.tracks:
        gases, engine = track.channels("gas"), track.channels("engine")
        if gases:
            witnesses = _seen_from(sources, delays, gases[0], "rpm", "map_kpa")
            lead = "co2_pct" if "co2_pct" in gases else gases[0]
            values = {name: track.values[name] for name in gases}
            frozen = frozen_instrument(values, lead, witnesses, held_by_design=False)
            # Steady air is not a freeze; it has a flag of its own.
            in_exhaust = ~(track.values.get("co2_pct", np.ones(1)) < AIR_CO2_PCT)
            removals.append((track, gases, frozen & in_exhaust))
            for name in set(gases).intersection(_CAN_STICK):
                telling = name.endswith("pct") or values[name] > _CLEAN_TAILPIPE_PPM
                stuck = stuck_sensor(values[name], witnesses) & telling & in_exhaust
                removals.append((track, [name], stuck))
        if "rpm" in engine and len(engine) > 1:
            witnesses = _seen_from(sources, delays, "rpm", "co2_pct")
            values = {name: track.values[name] for name in engine}
            frozen = frozen_instrument(values, "rpm", witnesses, held_by_design=_is_coarse(values))
            removals.append((track, engine, frozen & (values["rpm"] > 0)))
        if "map_kpa" in engine:
            map_kpa = track.values["map_kpa"]
            witnesses = _seen_from(sources, delays, "map_kpa", "rpm", "co2_pct")
            stuck = stuck_sensor(map_kpa, witnesses) & (map_kpa > _BOOSTED_KPA)
            removals.append((track, ["map_kpa"], stuck))
    for track, names, where in removals:
        track.remove(names, where, Flag.FROZEN)


def _is_coarse(engine: dict[str, Floats]) -> bool:
    """Speed that often repeats is a set point or a coarse count, and may rightly hold still."""
    (usual_step,) = quantiles(np.abs(np.diff(engine["rpm"])), 0.5)
    return not usual_step > 0


def remove_ambient_air(sources: Sources, delays: Delays) -> None:
    if track := sources.of.get("co2_pct"):
        seen = _seen_from(sources, delays, "co2_pct", "rpm", "speed_kmh")
        in_air = ambient_air(track, seen.get("rpm"), seen.get("speed_kmh"))
        track.remove(track.channels("gas"), in_air, Flag.AMBIENT_AIR)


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
