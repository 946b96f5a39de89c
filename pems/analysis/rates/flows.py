"""Eqs 2 and 3: the flow of dry exhaust, from whichever flow was measured."""

import numpy as np

from pems import physics
from pems.analysis.rates.exhaust import Exhaust, implied_o2
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route
from pems.model.stages import OFTEN_HAS_EGR
from pems.physics import constants
from pems.physics.constants import Values


def intake_air_g_per_s(route: Route, timeline: Timeline, run: Run, notes: Notes) -> Floats | None:
    """None on a route that does not start from the air."""
    if route == "speed_density":
        return _speed_density_air(timeline, run, notes) * run.settings.site.air_g_per_mol
    return timeline.values["air_g_per_s"] if route == "air_flow" else None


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
            "as air: g/h is then too high by the recirculated share, often 10 to 25 %, while g/kg "
            "is hardly affected. Measure a flow or the fuel rate.",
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


def flow_from_air(air_g_per_s: Floats, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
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
        air_mol_per_s=air_g_per_s / run.settings.site.air_g_per_mol,
        o2_fraction=o2,
        co2_fraction=exhaust.fraction("co2_pct"),
        co_fraction=exhaust.fraction("co_pct"),
        hc_fraction=exhaust.fraction("hc_ppm"),
        no_fraction=exhaust.no,
        hydrogen_per_carbon=run.settings.fuel.hydrogen_per_carbon,
        oxygen_per_carbon=run.settings.fuel.oxygen_per_carbon,
        intake_o2_fraction=run.settings.site.intake_o2_pct / 100,
    )


def flow_from_exhaust_flow(timeline: Timeline, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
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


def flow_from_fuel(fuel_g_per_s: Floats, fuel_g_per_mol: Values, burning: Bools) -> Floats:
    """Eq 1, solved for the exhaust flow. While the fuel is cut off, nothing is emitted."""
    flow = fuel_g_per_s / np.where(burning, fuel_g_per_mol, np.nan)
    return np.where(~burning & (fuel_g_per_s <= 0), 0.0, flow)
