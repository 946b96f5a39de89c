"""Eqs 1–4: each second's mass rates, by any route."""

from dataclasses import dataclass

import numpy as np

from pems import physics
from pems.analysis.rates.exhaust import Exhaust, dry_exhaust
from pems.analysis.rates.flows import (
    flow_from_air,
    flow_from_exhaust_flow,
    flow_from_fuel,
    intake_air_g_per_s,
)
from pems.analysis.rates.fuel import fuel_from_carbon, fuel_g_per_mol_carbon, recorded_fuel
from pems.analysis.rates.pollutants import (
    gas_rates,
    nox_before_catalyst,
    nox_from_no,
    particle_rates,
)
from pems.analysis.rates.routes import OPTIONAL_RATES, RECORDED_RATES, has_fuel_rate
from pems.analysis.rates.without_co2 import exhaust_and_fuel
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GAS_OF_RATE, PARTICLES_OF_RATE
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route
from pems.physics import constants
from pems.physics.constants import Values

_LEAST_CARBON_FRACTION = 1e-3  # below it, fuel flow says nothing about exhaust flow


@dataclass(frozen=True)
class Rates:
    """On the `ratios` route the rates are for one mole of exhaust a second."""

    route: Route
    g_per_s: dict[str, Floats]  # by channel name; particle number is a count
    exhaust_mol_per_s: Floats | None = None  # dry
    nox_in_g_per_s: Floats | None = None  # before the catalyst, and so no emission
    recorded: tuple[str, ...] = ()  # rates that owe nothing to this route's flow


def mass_rates(route: Route, timeline: Timeline, run: Run, notes: Notes) -> Rates:
    if route == "rates":
        return Rates(route, _recorded_rates(timeline, run, notes))
    values, recorded = timeline.values, []
    fuel: Values | None
    if "co2_pct" in values:
        exhaust = dry_exhaust(timeline, run, notes)
        air = intake_air_g_per_s(route, timeline, run, notes)
        flow = _flow(route, air, exhaust, timeline, run, notes)
        fuel = fuel_from_carbon(flow, exhaust, run, notes)
    else:
        air = intake_air_g_per_s(route, timeline, run, notes)
        exhaust, flow, fuel = exhaust_and_fuel(route, air, timeline, run, notes)
        if has_fuel_rate(timeline) and route not in ("fuel_flow", "ratios"):
            recorded.append("fuel_g_per_s")
    rates = {
        name: np.asarray(rate)
        for name, rate in (("air_g_per_s", air), ("fuel_g_per_s", fuel))
        if rate is not None
    }
    rates |= gas_rates(flow, exhaust, timeline, notes)
    rates |= particle_rates(flow, exhaust, timeline, run, notes)
    nox_in = nox_before_catalyst(flow, exhaust)
    if route == "ratios":
        return Rates(route, rates, None, nox_in)
    as_recorded = {n: values[n] for n in OPTIONAL_RATES if n in values and n not in rates}
    return Rates(route, rates | as_recorded, np.asarray(flow), nox_in, (*recorded, *as_recorded))


def _flow(
    route: Route, air: Floats | None, exhaust: Exhaust, timeline: Timeline, run: Run, notes: Notes
) -> Values:
    """Dry exhaust in mol/s, where CO2 was measured."""
    if air is not None:
        return flow_from_air(air, exhaust, run, notes)
    if route == "exhaust_flow":
        return flow_from_exhaust_flow(timeline, exhaust, run, notes)
    if route == "ratios":
        return np.ones(len(timeline.seconds))
    fuel_g_per_mol_exhaust = fuel_from_carbon(1.0, exhaust, run, notes)
    burning = exhaust.fractions["co2_pct"] > _LEAST_CARBON_FRACTION
    return flow_from_fuel(recorded_fuel(timeline, run, notes), fuel_g_per_mol_exhaust, burning)


def _recorded_rates(timeline: Timeline, run: Run, notes: Notes) -> dict[str, Floats]:
    values = timeline.values
    rates = {name: values[name] for name in RECORDED_RATES if name in values}
    as_ppm = [CHANNELS[name].label for name in ("no_ppm", "nox_ppm") if name in values]
    if not as_ppm or rates.keys() & {"no_g_per_s", "nox_g_per_s"}:
        rates |= nox_from_no(rates, timeline, notes)
    elif rates or "co2_pct" in values:  # else the choice of route has said so
        notes.warn(
            "concentration_not_used",
            f"{as_ppm[0]} is in ppm, which the rates route cannot use, so it has no factor.",
        )
    for rate, name in (GAS_OF_RATE | PARTICLES_OF_RATE).items():
        if rates and rate in OPTIONAL_RATES and name in values and rate not in rates:
            channel = CHANNELS[name]
            notes.warn(
                "concentration_not_used",
                f"{channel.label} is in {channel.unit}, which the rates route cannot use, so it "
                "has no factor.",
            )
    if run.settings.method.nox_humidity_correction:
        notes.warn(
            "humidity_correction_skipped",
            "Recorded NOx rates are taken as they are, with no humidity correction.",
        )
    if has_fuel_rate(timeline):
        rates["fuel_g_per_s"] = recorded_fuel(timeline, run, notes)
    elif "co2_g_per_s" in rates:
        # Eq 1 holds for moles a second just as for flow times fraction.
        rates["fuel_g_per_s"] = np.asarray(
            physics.fuel_g_per_s(
                exhaust_mol_per_s=1.0,
                co2_fraction=rates["co2_g_per_s"] / constants.CO2_G_PER_MOL,
                co_fraction=rates.get("co_g_per_s", 0.0) / constants.CO_G_PER_MOL,
                hc_fraction=rates.get("hc_g_per_s", 0.0) / constants.HEXANE_G_PER_MOL,
                fuel_g_per_mol_carbon=fuel_g_per_mol_carbon(run, notes),
            )
        )
    else:
        notes.warn(
            "no_fuel_rate", "Neither fuel nor CO2 was recorded, so there is no g/kg.", grade="good"
        )
    return rates
