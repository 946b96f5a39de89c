"""Manifold pressure that does not fit the engine. Speed-density is in proportion to it."""

import numpy as np

from pems.analysis.quality.error_size import grade_of_error
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.stages import OFTEN_HAS_EGR
from pems.signal.arrays import quantiles

HIGHEST_UNBOOSTED_BMEP_KPA = 1000.0
FASTEST_LOW_IDLE_RPM = 1100.0
OFF_AT_IDLE_KPA = 15.0  # a variable turbocharger adds about 10 at most
LEAST_IDLE_SAMPLES = 20
_SAMPLE = 1000


def check_boost(timeline: Timeline, run: Run, notes: Notes) -> None:
    """With its hose off, a manifold sensor makes a turbocharged engine look naturally aspirated."""
    machine = run.settings.machine
    if machine.rated_power_kw is None or machine.displacement_l is None:
        return
    if "co2_pct" not in timeline.values:
        return
    every = len(timeline.seconds) // _SAMPLE + 1
    map_kpa, rpm, co2_pct = (timeline.values[n][::every] for n in ("map_kpa", "rpm", "co2_pct"))
    loaded = co2_pct > 6
    low_kpa, high_kpa = quantiles(map_kpa, 0.02, 0.98)
    if loaded.sum() < 30 or not loaded.mean() < 0.95 or high_kpa > min(low_kpa + 8, 112):
        return
    rated_rpm = machine.rated_rpm or max(quantiles(rpm, 0.98)[0], 2200)
    bmep_kpa = 120_000 * machine.rated_power_kw / (machine.displacement_l * rated_rpm)
    if bmep_kpa > HIGHEST_UNBOOSTED_BMEP_KPA:
        notes.warn(
            "no_boost",
            f"{machine.rated_power_kw:g} kW from {machine.displacement_l:g} L takes a "
            f"turbocharger, yet manifold pressure stays near {high_kpa:.0f} kPa under load, so "
            "g/h is too low. Check the sensor's hose and place, and displacement_l.",
            map_kpa=high_kpa,
        )


def check_idle_pressure(timeline: Timeline, valid: Bools, run: Run, notes: Notes) -> None:
    """At low idle there is no boost, so the manifold has the pressure of the air outside."""
    rows = np.flatnonzero(valid)
    rows = rows[:: len(rows) // _SAMPLE + 1]
    map_kpa, rpm = (timeline.values[name][rows] for name in ("map_kpa", "rpm"))
    idle = rpm < min(FASTEST_LOW_IDLE_RPM, 0.7 * quantiles(rpm, 0.95)[0])
    if idle.sum() < LEAST_IDLE_SAMPLES:
        return
    idle_kpa, outside_kpa = quantiles(map_kpa[idle], 0.25)[0], run.settings.site.barometric_kpa
    off_kpa = idle_kpa - outside_kpa
    # A lower pressure may be true: on a mountain, or behind the throttle that comes with EGR.
    may_be_low = run.settings.machine.standard in (None, *OFTEN_HAS_EGR)
    may_be_low |= not run.is_given("site", "barometric_kpa")
    if abs(off_kpa) < OFF_AT_IDLE_KPA or (off_kpa < 0 and may_be_low):
        return
    error = off_kpa / (map_kpa.mean() - off_kpa)
    notes.warn(
        "map_off_at_idle",
        f"At low idle, manifold pressure is {idle_kpa:.0f} kPa, but the air outside has "
        f"{outside_kpa:g} kPa. If the sensor is off by that much, g/h is off by about "
        f"{error:+.0%}, and {off_kpa / outside_kpa:+.0%} at idle. Check it with the engine "
        "stopped. If barometric_kpa is wrong, give the site's own pressure, not that at sea level.",
        grade="unreliable" if grade_of_error(error) == "unreliable" else "caution",
        map_kpa=idle_kpa,
        error=error,
    )
