"""Running time that a pollutant's factors miss, because its own sensor gave nothing."""

import numpy as np

from pems.analysis.rates.mass_rates import Rates
from pems.analysis.rates.particulate import Particulate
from pems.analysis.rates.routes import required_channels
from pems.analysis.rates.sensors import SHORTEST_SILENCE_S, is_engine_sensor, o2_channel
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools
from pems.model.channels import CHANNELS, GAS_OF_RATE, PARTICLES_OF_RATE
from pems.model.notes import Grade, Notes
from pems.model.run import Run
from pems.model.wording import duration

SMALL_SHARE = 0.1  # of the running time; a short run is told of less than a minute
# A cold catalyst passes ten times the NOx of a warm one, so a little hidden time counts.
HARMLESS_NOX_SHARE, HARMLESS_SHARE = 0.01, 0.2
MOST_NOX_SHARE = 0.5


def warn_of_silent_sensors(
    timeline: Timeline,
    rates: Rates,
    pm: Particulate,
    valid: Bools,
    running: Bools,
    run: Run,
    notes: Notes,
) -> None:
    values, required = timeline.values, required_channels(rates.route, timeline)
    # Without CO2, the O2 of the same sensor may be needed, and its silence then voids the second.
    recorded = valid if "co2_pct" in values else running & np.isfinite(values[required[0]])
    for rate, concentration in (GAS_OF_RATE | PARTICLES_OF_RATE).items():
        name = rate if rates.route == "rates" or rate in rates.recorded else concentration
        by_filters = rate == "pm_g_per_s" and pm.used
        if rate in rates.g_per_s and name in values and name not in required and not by_filters:
            silent = recorded & np.isnan(values[name])
            count = int(np.count_nonzero(silent))
            share = count / np.count_nonzero(running)
            if count >= SHORTEST_SILENCE_S or share > SMALL_SHARE:
                from_start = silent[recorded.argmax()]
                warming = rate == "nox_g_per_s" and (
                    from_start or is_engine_sensor(name, timeline, run)
                )
                most = _nox_at_stake(rates, silent, valid) if warming else None
                _warn(name, count, share, most, notes, is_nox_sensor=bool(warming))
    if rates.route == "fuel_flow" and "co2_pct" not in values:
        _warn_of_silent_o2(timeline, valid, running, notes)


def _warn_of_silent_o2(timeline: Timeline, valid: Bools, running: Bools, notes: Notes) -> None:
    """O2 turns the fuel rate into a flow, without which a concentration gives no mass."""
    values, o2 = timeline.values, o2_channel(timeline)
    read = [
        np.isfinite(values[n]) for n in (GAS_OF_RATE | PARTICLES_OF_RATE).values() if n in values
    ]
    if o2 is None or not read:
        return
    count = int(np.count_nonzero(valid & np.isnan(values[o2]) & np.any(read, axis=0)))
    share = count / np.count_nonzero(running)
    if count >= SHORTEST_SILENCE_S or share > SMALL_SHARE:
        notes.warn(
            "sensor_silent",
            f"For {duration(count)}, or {share:.0%} of the running time, a pollutant was read but "
            "not the O2 that gives the exhaust flow. Its factors leave that time out.",
            grade="caution" if share > SMALL_SHARE else "good",
            channel=o2,
            seconds=count,
            share=share,
            most_hidden=None,
        )


def _warn(
    name: str, count: int, share: float, most: float | None, notes: Notes, *, is_nox_sensor: bool
) -> None:
    text = (
        f"{CHANNELS[name].label} was not read for {duration(count)}, or {share:.0%} of the running "
        "time, which its factors leave out."
    )
    if is_nox_sensor:
        text += (
            " A NOx sensor is silent while the exhaust is cold, when a catalyst removes least, "
            "so they are probably too low."
        )
        if most is not None:
            text += (
                f" If none was removed then, the run emitted {1 + most:.1f} times what was seen."
            )
    grade: Grade = (
        "caution" if share > (HARMLESS_NOX_SHARE if is_nox_sensor else HARMLESS_SHARE) else "good"
    )
    notes.warn(
        "sensor_silent",
        text,
        grade="unreliable" if is_nox_sensor and share > MOST_NOX_SHARE else grade,
        channel=name,
        seconds=count,
        share=share,
        most_hidden=most,
    )


def _nox_at_stake(rates: Rates, silent: Bools, valid: Bools) -> float | None:
    """The engine's own NOx in the silent seconds, over the tailpipe NOx that was measured."""
    before, fuel = rates.nox_in_g_per_s, rates.g_per_s.get("fuel_g_per_s")
    if (
        before is None
        or fuel is None
        or rates.route == "ratios"
        or "nox_g_per_s" not in rates.g_per_s
    ):
        return None
    seen = valid & np.isfinite(before)
    measured_g, fuel_g = np.nansum(rates.g_per_s["nox_g_per_s"][valid]), fuel[seen].sum()
    if measured_g <= 0 or fuel_g <= 0:
        return None
    # Where the first sensor was silent too, the fuel tells what the engine made.
    hidden = np.where(seen, before, fuel * (before[seen].sum() / fuel_g))[silent]
    return float(np.nansum(hidden) / measured_g)
