"""Eq 1, and the fuel rate that was recorded."""

from pems import physics
from pems.analysis.rates.exhaust import Exhaust
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.notes import Notes
from pems.model.run import Run
from pems.physics.constants import Values


def fuel_from_carbon(flow: Values, exhaust: Exhaust, run: Run, notes: Notes) -> Values:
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
        fuel_g_per_mol_carbon=fuel_g_per_mol_carbon(run, notes),
    )


def fuel_g_per_mol_carbon(run: Run, notes: Notes) -> float:
    fuel = run.settings.fuel
    if not run.is_given("fuel", "hydrogen_per_carbon"):
        notes.assume(
            "fuel_composition",
            f"fuel is CH{fuel.hydrogen_per_carbon:g}",
            value=fuel.hydrogen_per_carbon,
        )
    return fuel.molar_mass_g


def recorded_fuel(timeline: Timeline, run: Run, notes: Notes) -> Floats:
    if "fuel_g_per_s" in timeline.values:
        return timeline.values["fuel_g_per_s"]
    return timeline.values["fuel_l_per_h"] * fuel_density_kg_per_l(run, notes) / 3.6


def fuel_density_kg_per_l(run: Run, notes: Notes) -> float:
    density_kg_per_l = run.settings.fuel.density_kg_per_l
    if not run.is_given("fuel", "density_kg_per_l"):
        notes.assume(
            "fuel_density", f"fuel density {density_kg_per_l:g} kg/L", value=density_kg_per_l
        )
    return density_kg_per_l
