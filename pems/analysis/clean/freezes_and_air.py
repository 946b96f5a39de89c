"""Remove seconds in which an instrument was frozen, or the analyser drew air or bottle gas."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pems.analysis.align.delays import Delays
from pems.analysis.clean.witnesses import lined_up, witnesses_of
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track
from pems.model.arrays import Bools, Floats
from pems.model.channels import AIR_CO2_PCT, BEFORE_CATALYST
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.model.run import Run
from pems.readings.ambient_air import air_spells, ambient_air, unseen_fuel_cuts
from pems.readings.bottle_gas import WORKING_O2_PCT, bottle_gas
from pems.readings.frozen import frozen_instrument
from pems.signal.arrays import quantiles, rough_quantiles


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
    lead = next((name for name in ("co2_pct", "o2_pct") if name in gases), None)
    values = {name: track.values[name] for name in gases}
    # Steady air is not a freeze; it has a flag of its own.
    in_exhaust = ~(track.values.get("co2_pct", np.ones(1)) < AIR_CO2_PCT)
    # Any other gas may rest on its floor or its ceiling, and is judged like any channel.
    if lead is not None:
        frozen = frozen_instrument(values, lead, witnesses, held_by_design=False)
        yield gases, frozen & in_exhaust


def _frozen_engine(
    track: Track, sources: Sources, delays: Delays
) -> Iterator[tuple[list[str], Bools]]:
    engine = track.channels("engine")
    if "rpm" in engine and len(engine) > 1:
        witnesses = _seen_from(sources, delays, "rpm", "co2_pct")
        values = {name: track.values[name] for name in engine}
        frozen = frozen_instrument(values, "rpm", witnesses, held_by_design=_is_coarse(values))
        yield engine, frozen & (values["rpm"] > 0)


def _is_coarse(engine: dict[str, Floats]) -> bool:
    """Speed that often repeats is a set point or a coarse count, and may rightly hold still."""
    (usual_step,) = quantiles(np.abs(np.diff(engine["rpm"])), 0.5)
    return not usual_step > 0


def remove_ambient_air(sources: Sources, delays: Delays) -> Sources:
    track = sources.of.get("co2_pct")
    if track is None:
        return sources
    seen = _seen_from(sources, delays, "co2_pct", "rpm", "speed_kmh")
    witnesses = witnesses_of("co2_pct", sources, delays)
    engine = witnesses.among("rpm", "map_kpa")
    fuel_cut = witnesses.fuel_cut | unseen_fuel_cuts(track.values["co2_pct"], engine)
    in_air = ambient_air(
        track.values, track.flags["co2_pct"], seen.get("rpm"), seen.get("speed_kmh"), fuel_cut
    )
    spells = tuple(air_spells(track.seconds, track.values, in_air))
    cleaned = track.without(sampled_gases(track), in_air, Flag.AMBIENT_AIR)
    return replace(sources.with_track(track, cleaned), air_spells=spells)


def remove_bottle_gas(sources: Sources, run: Run, notes: Notes) -> Sources:
    """A span check that was made while the recorder ran, and that nobody marked."""
    track = sources.of.get("co2_pct")
    if track is None:
        return sources
    gases = {name: track.values[name] for name in sampled_gases(track)}
    if "o2_pct" in gases:
        # A petrol engine leaves no oxygen either.
        lean = rough_quantiles(gases["o2_pct"], 0.25)[0] > WORKING_O2_PCT / 2
        gases["o2_pct"] = np.where(lean, gases["o2_pct"], np.nan)
    bottle = run.settings.calibration.span_readings(track.settings.hc_basis)
    found = bottle_gas(track.seconds.astype(float), gases, [bottle])
    found &= np.isfinite(gases["co2_pct"])
    # If it is most of the run, the cause is a unit or a dead cell, and other checks name it.
    if not found.any() or found.sum() > np.isfinite(gases["co2_pct"]).sum() / 2:
        return sources
    notes.remark(
        "bottle_gas_left_out",
        f"For {found.sum()} s the analyser held gas that cannot be exhaust, as from a span "
        "bottle. Those seconds were left out.",
        seconds=found.sum(),
    )
    return sources.with_track(track, track.without(gases, found, Flag.CALIBRATING))


def sampled_gases(track: Track) -> list[str]:
    """The gases that come through the probe. A sensor before the catalyst does not."""
    return [name for name in track.channels("gas") if name not in BEFORE_CATALYST]


def _seen_from(sources: Sources, delays: Delays, own: str, *names: str) -> dict[str, Floats]:
    return {name: lined_up(name, own, sources, delays) for name in names if name in sources.of}
