"""What the rules need to know about the instruments: their drift, and two fuel rates."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from pems import physics
from pems.analysis.clean.drift import correct_drift
from pems.analysis.rates.mass_rates import mass_rates
from pems.analysis.result import Analysis
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track
from pems.model.arrays import Floats
from pems.model.channels import POLLUTANT_RATES
from pems.model.notes import Notes
from pems.physics import constants

_GASES_OF = {
    "CO": ("co_pct",),
    "CO2": ("co2_pct",),
    "HC": ("hc_ppm",),
    "NOx": ("nox_ppm", "no_ppm", "no2_ppm"),
}


def rates_before_drift_correction(analysis: Analysis) -> dict[str, Floats]:
    """By pollutant, for those whose span was checked after the run."""
    timeline, run = analysis.timeline, analysis.run
    spanned = {gas for check in run.settings.check for gas in check.span}
    zeroed = {gas for check in run.settings.check for gas in check.zero}
    if (
        not spanned
        or analysis.rates.route == "rates"
        or analysis.notes.with_code("no_closing_check")
    ):
        return {}
    readings = {gas: _uncorrected(analysis, gas) for gas in (spanned | zeroed) & {*timeline.values}}
    uncorrected = replace(timeline, values=timeline.values | readings)
    rates = mass_rates(analysis.rates.route, uncorrected, run, Notes()).g_per_s
    return {
        pollutant: rates[POLLUTANT_RATES[pollutant]]
        for pollutant, gases in _GASES_OF.items()
        if POLLUTANT_RATES[pollutant] in rates and spanned & {*gases} & {*readings}
    }


def _uncorrected(analysis: Analysis, gas: str) -> Floats:
    """In each second the correction is a straight line, so two points of it can undo it."""
    timeline, run = analysis.timeline, analysis.run
    if analysis.notes.with_code("analyser_zeroed_itself"):  # judged from readings not used here
        calibration = structs.replace(run.settings.calibration, auto_zero=True)
        run = replace(run, settings=structs.replace(run.settings, calibration=calibration))
    own_seconds = timeline.seconds + round(analysis.delays[gas].seconds)

    def corrected(reading: float) -> Floats:
        values, flags = {gas: np.full(len(own_seconds), reading)}, {gas: timeline.flags[gas]}
        track = Track(gas, timeline.settings[gas], own_seconds, values, flags, None)
        return correct_drift(Sources([track], {gas: 0}), run, Notes()).of[gas].values[gas]

    zero = corrected(0.0)
    return (timeline.values[gas] - zero) / (corrected(1.0) - zero)


def rates_with_co2(analysis: Analysis, notes: Notes) -> dict[str, Floats]:
    """An engine's own sensors give no CO2. Its fuel rate does, if there is a CO2 figure to use."""
    rates, settings = analysis.rates.g_per_s, analysis.run.settings
    wanted = settings.in_service.reference_co2_g or settings.in_service.certified_co2_g_per_hp_h
    if "co2_g_per_s" in rates or "fuel_g_per_s" not in rates or not wanted:
        return rates
    notes.assume("in_service_co2_from_fuel", "all of the fuel's carbon becomes CO2")
    co2_per_fuel = constants.CO2_G_PER_MOL / settings.fuel.molar_mass_g
    return rates | {"co2_g_per_s": rates["fuel_g_per_s"] * co2_per_fuel}


def ecu_fuel(analysis: Analysis) -> Floats | None:
    """In g/s. None if there is none, or if the carbon balance is no independent check of it."""
    values, route = analysis.timeline.values, analysis.rates.route
    if route == "fuel_flow" or ("co2_g_per_s" if route == "rates" else "co2_pct") not in values:
        return None
    if "fuel_l_per_h" in values and "fuel_g_per_s" not in values:
        return values["fuel_l_per_h"] * analysis.run.settings.fuel.density_kg_per_l / 3.6
    return values.get("fuel_g_per_s")


def carbon_balance_fuel(analysis: Analysis) -> Floats:
    """In g/s. Eq 1 holds for moles a second just as for flow times fraction."""
    rates = analysis.rates.g_per_s
    return np.asarray(
        physics.fuel_g_per_s(
            exhaust_mol_per_s=1.0,
            co2_fraction=rates["co2_g_per_s"] / constants.CO2_G_PER_MOL,
            co_fraction=rates.get("co_g_per_s", 0.0) / constants.CO_G_PER_MOL,
            hc_fraction=rates.get("hc_g_per_s", 0.0) / constants.HEXANE_G_PER_MOL,
            fuel_g_per_mol_carbon=analysis.run.settings.fuel.molar_mass_g,
        )
    )
