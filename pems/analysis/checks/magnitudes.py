"""Results of a size that no such engine can have. They point to a setting or a unit."""

from dataclasses import dataclass

import numpy as np

from pems.analysis.result import Analysis
from pems.model.channels import POLLUTANT_RATES
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.stages import MAY_HAVE_CATALYST
from pems.signal.arrays import rough_quantiles

USUAL_FULL_LOAD_G_PER_KWH = 230.0
MOST_FULL_LOAD_G_PER_KWH = 400.0
LEAST_G_PER_RATED_KWH = 4.0  # idling takes twice as much or more
KW_PER_L = (3.0, 80.0)  # from slow old diesels to the newest cars
KPA_PER_1000_M = 11.0


@dataclass(frozen=True)
class Possible:
    """In g/kg of fuel. The bounds are ours, and lie several times beyond published results."""

    least: float
    most: float
    least_with_catalyst: float = 0.0


POSSIBLE = {
    "CO": Possible(0.2, 700),
    "HC": Possible(0.03, 300),
    "NO": Possible(1.0, 160),
    "NOx": Possible(1.5, 250),
    "NH3": Possible(0.0, 50),
    "N2O": Possible(0.0, 20),
    "CH4": Possible(0.0, 300),
    "PM2.5": Possible(0.01, 100),
    "BC": Possible(0.003, 100),
    "CO2": Possible(1500, 4500, 1500),
}


def check_fuel(analysis: Analysis, notes: Notes) -> None:
    machine, rates = analysis.run.settings.machine, analysis.rates
    fuel, rated_kw = rates.g_per_s.get("fuel_g_per_s"), machine.rated_power_kw
    if fuel is None or rated_kw is None or rates.route == "ratios":
        return
    by_size = rates.route == "speed_density"
    suspect = "displacement_l" if by_size else "the unit of the flow or the fuel rate"
    peak_g_per_h = 3600 * rough_quantiles(fuel[analysis.quality.valid], 0.95)[0]
    times = peak_g_per_h / (USUAL_FULL_LOAD_G_PER_KWH * rated_kw)
    if peak_g_per_h > MOST_FULL_LOAD_G_PER_KWH * rated_kw:
        finding = (
            f"more than {rated_kw:g} kW can burn: every g/h is at least {times:.2g} times too high"
        )
    elif 0 < peak_g_per_h < LEAST_G_PER_RATED_KWH * rated_kw:
        finding = f"less than an engine of {rated_kw:g} kW needs to idle: every g/h is far too low"
    elif by_size and not KW_PER_L[0] < rated_kw / (machine.displacement_l or np.nan) < KW_PER_L[1]:
        finding = (
            f"but no diesel makes {rated_kw:g} kW from {machine.displacement_l:g} L, and every g/h "
            "is in proportion to the displacement"
        )
    else:
        return
    notes.warn(
        "fuel_implausible",
        f"The fuel rate reaches {peak_g_per_h / 1000:.3g} kg/h, {finding}. Check {suspect}, and "
        "rated_power_kw.",
        grade="unreliable",
        kg_per_h=peak_g_per_h / 1000,
        times_full_load=times,
    )


def check_barometer(analysis: Analysis, notes: Notes) -> None:
    """A barometer hardly matters to Eq 3, unless it was added to a gauge pressure."""
    added = [note.fields["added_kpa"] for note in notes.with_code("gauge_pressure")]
    assumed = [note.fields["value"] for note in notes.with_code("barometric_pressure")]
    if analysis.rates.route != "speed_density" or not set(added) & set(assumed):
        return
    valid, map_kpa = analysis.quality.valid, analysis.timeline.values["map_kpa"]
    idle = valid & (analysis.modes.codes == Mode.IDLE)
    overall, at_idle = (
        KPA_PER_1000_M / (kpa - KPA_PER_1000_M)
        for kpa in (map_kpa[valid].mean(), map_kpa[idle].mean() if idle.any() else assumed[0])
    )
    notes.warn(
        "barometer_assumed",
        f"Boost is a gauge pressure and no barometer was given, so {assumed[0]:g} kPa, as at sea "
        f"level, was added. For each 1000 m of altitude g/h is then about {overall:.0%} too high, "
        f"and {at_idle:.0%} at idle. Give barometric_kpa under [site].",
        error_per_1000_m=overall,
    )


def check_factors(analysis: Analysis, notes: Notes) -> None:
    """Only a stage that predates catalysts sets a lower bound."""
    standard = analysis.run.settings.machine.standard
    plain = standard is not None and standard not in MAY_HAVE_CATALYST
    per_kg = {f.pollutant: f.value for f in analysis.factors if (f.mode, f.unit) == ("all", "g/kg")}
    for pollutant, value in per_kg.items():
        possible = POSSIBLE.get(pollutant)
        if possible is None or (pollutant == "NO" and "NOx" in per_kg) or not value > 0:
            continue
        least = possible.least if plain else possible.least_with_catalyst
        if least <= value <= possible.most:
            continue
        times = max(least / value, value / possible.most)
        engine = f"a {standard} engine with no catalyst or filter" if plain else "a diesel"
        finding = f"too low for {engine}" if value < least else "too high for a diesel"
        recorded = POLLUTANT_RATES[pollutant] in analysis.timeline.values
        mistake = (
            "g/s headed as mg/s, or the reverse" if recorded else "% taken for ppm, or the reverse"
        )
        notes.warn(
            "factor_implausible",
            f"{pollutant} is {value:.3g} g per kg of fuel, at least {times:.1f} times {finding}. "
            f"Check the unit of its column and of the fuel ({mistake}), and the sensor.",
            grade="unreliable" if times > 3 else "caution",
            pollutant=pollutant,
            g_per_kg=value,
        )
