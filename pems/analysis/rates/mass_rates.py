"""Eqs 1–4: each second's mass rates, by any route."""

from dataclasses import dataclass

import numpy as np

from pems import physics
from pems.analysis.rates.exhaust import Exhaust, dry_exhaust, implied_o2
from pems.analysis.rates.routes import RECORDED_RATES
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GAS_OF_RATE, GASES
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route
from pems.model.stages import OFTEN_HAS_EGR
from pems.physics import constants
from pems.physics.constants import Values

_LEAST_CARBON_FRACTION = 1e-3  # below it, fuel flow says nothing about exhaust flow


@dataclass(frozen=True)
class Rates:
    """On the `ratios` route the rates are for one mole of exhaust a second."""

    route: Route
    g_per_s: dict[str, Floats]  # by channel name
    exhaust_mol_per_s: Floats | None = None  # dry


def mass_rates(route: Route, timeline: Timeline, run: Run, notes: Notes) -> Rates:
    if route == "rates":
        return Rates(route, _recorded_rates(timeline, run, notes))
    exhaust = dry_exhaust(timeline, run, notes)
    rates: dict[str, Floats] = {}
    flow: Values
    if route == "exhaust_flow":
        flow = _from_exhaust_flow(timeline, exhaust, run, notes)
    elif route == "fuel_flow":
        flow = _from_fuel_flow(timeline, exhaust, run, notes)
    elif route == "ratios":
        flow = np.ones(len(timeline.seconds))
    else:
        air_g_per_mol = run.settings.site.air_g_per_mol
        if route == "air_flow":
            rates["air_g_per_s"] = timeline.values["air_g_per_s"]
        else:
            rates["air_g_per_s"] = _speed_density_air(timeline, run, notes) * air_g_per_mol
        flow = _from_air(rates["air_g_per_s"] / air_g_per_mol, exhaust, run, notes)
    rates["fuel_g_per_s"] = np.asarray(_fuel_rate(flow, exhaust, run, notes))
    rates |= _pollutant_rates(flow, exhaust, notes)
    if "pm_g_per_s" in timeline.values and route != "ratios":
        rates["pm_g_per_s"] = timeline.values["pm_g_per_s"]
    return Rates(route, rates, None if route == "ratios" else np.asarray(flow))


def _speed_density_air(timeline: Timeline, run: Run, notes: Notes) -> Floats:
    machine, values = run.settings.machine, timeline.values
    assert machine.displacement_l is not None
    barometric_kpa = run.settings.site.barometric_kpa
    if not run.is_given("site", "barometric_kpa"):
        if "barometric_kpa" in values and np.isfinite(values["barometric_kpa"]).any():
            barometric_kpa = float(np.nanmedian(values["barometric_kpa"]))
        else:
            notes.assume(
                "barometric_pressure",
                f"barometric pressure {barometric_kpa:g} kPa",
                value=barometric_kpa,
            )
    if not run.is_given("machine", "compression_ratio"):
        notes.assume(
            "compression_ratio",
            f"compression ratio {machine.compression_ratio:g}",
            value=machine.compression_ratio,
        )
    if not run.is_given("machine", "volumetric_efficiency"):
        notes.assume(
            "volumetric_efficiency",
            f"volumetric efficiency {machine.volumetric_efficiency:g}",
            value=machine.volumetric_efficiency,
        )
    if machine.standard in OFTEN_HAS_EGR:
        notes.warn(
            "egr_counted_as_air",
            "Engines of this standard often recirculate exhaust (EGR), which speed-density counts "
            "as air: g/h is then too high, while g/kg is hardly affected.",
        )
    return np.asarray(
        physics.intake_air_mol_per_s(
            map_kpa=values["map_kpa"],
            barometric_kpa=barometric_kpa,
            compression_ratio=machine.compression_ratio,
            displacement_l=machine.displacement_l,
            rpm=values["rpm"],
            intake_temp_c=values["intake_temp_c"],
            volumetric_efficiency=machine.volumetric_efficiency,
        )
    )


def _from_air(air_mol_per_s: Floats, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
    if "o2_pct" not in exhaust.fractions:
        notes.warn(
            "gas_not_measured",
            "O2 was not measured, so the balance is closed from the other gases.",
            grade="good",
            channel="o2_pct",
        )
    # With neither O2 nor CO2 in the sample the oxygen balance has no solution.
    o2 = np.where(exhaust.o2 + exhaust.fractions["co2_pct"] > 0.02, exhaust.o2, np.nan)
    return physics.dry_exhaust_mol_per_s(
        air_mol_per_s=air_mol_per_s,
        o2_fraction=o2,
        co2_fraction=exhaust.fraction("co2_pct"),
        co_fraction=exhaust.fraction("co_pct"),
        hc_fraction=exhaust.fraction("hc_ppm"),
        no_fraction=exhaust.no,
        hydrogen_per_carbon=run.settings.fuel.hydrogen_per_carbon,
        oxygen_per_carbon=run.settings.fuel.oxygen_per_carbon,
        intake_o2_fraction=run.settings.site.intake_o2_pct / 100,
    )


def _from_exhaust_flow(timeline: Timeline, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
    by_mass = "exhaust_flow_g_per_s" in timeline.values
    name = "exhaust_flow_g_per_s" if by_mass else "exhaust_flow_l_per_s"
    settings = timeline.settings[name]
    if settings.flow_basis is None:
        notes.assume("flow_basis", "exhaust flow is wet")
    water: Values = 0.0 if settings.flow_basis == "dry" else exhaust.water
    per_mol: Values
    if by_mass:
        dry_g_per_mol = physics.dry_exhaust_g_per_mol(
            co2_fraction=exhaust.fraction("co2_pct"),
            o2_fraction=implied_o2(exhaust.fractions, run),
        )
        per_mol = dry_g_per_mol * (1 - water) + constants.WATER_G_PER_MOL * water
    else:
        reference_c = 20.0 if settings.flow_reference_c is None else settings.flow_reference_c
        if settings.flow_reference_c is None:
            notes.assume("flow_reference", "exhaust volume is at 20 °C and 101.325 kPa")
        reference_k = reference_c + constants.ZERO_CELSIUS_K
        per_mol = constants.GAS_CONSTANT_J_PER_MOL_K * reference_k / constants.STANDARD_PRESSURE_KPA
    return timeline.values[name] / per_mol * (1 - water)


def _from_fuel_flow(timeline: Timeline, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
    """Eq 1, solved for the exhaust flow."""
    fuel_g_per_mol_exhaust = _fuel_rate(1.0, exhaust, run, notes)
    burning = exhaust.fractions["co2_pct"] > _LEAST_CARBON_FRACTION
    return _recorded_fuel(timeline, run, notes) / np.where(burning, fuel_g_per_mol_exhaust, np.nan)


def _fuel_g_per_mol_carbon(run: Run, notes: Notes) -> float:
    fuel = run.settings.fuel
    if not run.is_given("fuel", "hydrogen_per_carbon"):
        notes.assume(
            "fuel_composition",
            f"fuel is CH{fuel.hydrogen_per_carbon:g}",
            value=fuel.hydrogen_per_carbon,
        )
    return fuel.molar_mass_g


def _fuel_rate(flow: Values, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
    for name, label in (("co_pct", "CO"), ("hc_ppm", "HC")):
        if name not in exhaust.fractions:
            notes.warn(
                "gas_not_measured",
                f"{label} was not measured: it has no factor, and fuel leaves out its carbon.",
                grade="good",
                channel=name,
            )
    return physics.fuel_g_per_s(
        exhaust_mol_per_s=flow,
        co2_fraction=exhaust.fraction("co2_pct"),
        co_fraction=exhaust.fraction("co_pct"),
        hc_fraction=exhaust.fraction("hc_ppm"),
        fuel_g_per_mol_carbon=_fuel_g_per_mol_carbon(run, notes),
    )


def _pollutant_rates(flow: Values, exhaust: Exhaust, notes: Notes) -> dict[str, Floats]:
    fractions = dict(exhaust.fractions)
    if "no_ppm" in fractions and "no2_ppm" in fractions:
        fractions.setdefault("nox_ppm", fractions["no_ppm"] + fractions["no2_ppm"])
    rates = {
        rate: np.asarray(
            physics.pollutant_g_per_s(
                exhaust_mol_per_s=flow, fraction=fractions[gas], g_per_mol=GASES[gas].g_per_mol
            )
        )
        for rate, gas in GAS_OF_RATE.items()
        if gas in fractions
    }
    rates |= _nox_from_no(rates, notes)
    for name in {"no_g_per_s", "nox_g_per_s"} & set(rates):
        rates[name] = rates[name] * exhaust.nox_humidity_factor
    return rates


def _nox_from_no(rates: dict[str, Floats], notes: Notes) -> dict[str, Floats]:
    """The NOx rate, if only NO was measured."""
    if "nox_g_per_s" in rates:
        return {}
    if "no_g_per_s" in rates:
        notes.warn(
            "no2_not_measured",
            "NO2 was not measured: NOx is the NO alone, weighed as NO2.",
            grade="good",
        )
        return {"nox_g_per_s": rates["no_g_per_s"] * constants.NO2_PER_NO}
    notes.warn(
        "gas_not_measured",
        "Neither NO nor NOx was measured, so they have no factor.",
        grade="good",
        channel="nox_ppm",
    )
    return {}


def _recorded_fuel(timeline: Timeline, run: Run, notes: Notes) -> Floats:
    if "fuel_g_per_s" in timeline.values:
        return timeline.values["fuel_g_per_s"]
    density_kg_per_l = run.settings.fuel.density_kg_per_l
    if not run.is_given("fuel", "density_kg_per_l"):
        notes.assume(
            "fuel_density", f"fuel density {density_kg_per_l:g} kg/L", value=density_kg_per_l
        )
    return timeline.values["fuel_l_per_h"] * density_kg_per_l / 3.6


def _recorded_rates(timeline: Timeline, run: Run, notes: Notes) -> dict[str, Floats]:
    values = timeline.values
    rates = {name: values[name] for name in RECORDED_RATES if name in values}
    as_ppm = [CHANNELS[name].label for name in ("no_ppm", "nox_ppm") if name in values]
    if not as_ppm or rates.keys() & {"no_g_per_s", "nox_g_per_s"}:
        rates |= _nox_from_no(rates, notes)
    elif rates or "co2_pct" in values:  # else the choice of route has said so
        notes.warn(
            "concentration_not_used",
            f"{as_ppm[0]} is in ppm, which the rates route cannot use, so it has no factor.",
        )
    if run.settings.method.nox_humidity_correction:
        notes.warn(
            "humidity_correction_skipped",
            "Recorded NOx rates are taken as they are, with no humidity correction.",
        )
    if "fuel_g_per_s" in values or "fuel_l_per_h" in values:
        rates["fuel_g_per_s"] = _recorded_fuel(timeline, run, notes)
    elif "co2_g_per_s" in rates:
        # Eq 1 holds for moles a second just as for flow times fraction.
        rates["fuel_g_per_s"] = np.asarray(
            physics.fuel_g_per_s(
                exhaust_mol_per_s=1.0,
                co2_fraction=rates["co2_g_per_s"] / constants.CO2_G_PER_MOL,
                co_fraction=rates.get("co_g_per_s", 0.0) / constants.CO_G_PER_MOL,
                hc_fraction=rates.get("hc_g_per_s", 0.0) / constants.HEXANE_G_PER_MOL,
                fuel_g_per_mol_carbon=_fuel_g_per_mol_carbon(run, notes),
            )
        )
    else:
        notes.warn(
            "no_fuel_rate", "Neither fuel nor CO2 was recorded, so there is no g/kg.", grade="good"
        )
    return rates
