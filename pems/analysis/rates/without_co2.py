"""The exhaust and the fuel where no CO2 was measured: from the fuel rate, or else from O2."""

import numpy as np

from pems import physics
from pems.analysis.rates.exhaust import Exhaust, dry_exhaust_given_carbon, intake_water, wet_gases
from pems.analysis.rates.flows import flow_from_air, flow_from_exhaust_flow, flow_from_fuel
from pems.analysis.rates.fuel import fuel_g_per_mol_carbon, recorded_fuel
from pems.analysis.rates.routes import has_fuel_rate
from pems.analysis.rates.sensors import o2_channel
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route

# With neither fuel nor O2. Between idle and full load, it moves a wet gas's rate by under 2 %.
TYPICAL_CARBON_FRACTION = 0.06
_MOST_CARBON_FRACTION = 0.16  # when all the oxygen is used
_LEAST_CARBON_FRACTION = 0.005  # an O2 sensor cannot tell less from air
_ROUNDS = 3  # each leaves a tenth of the error, or less


def exhaust_and_fuel(
    route: Route, air_g_per_s: Floats | None, timeline: Timeline, run: Run, notes: Notes
) -> tuple[Exhaust, Floats, Floats | None]:
    """The composition, the dry exhaust in mol/s, and the fuel in g/s if anything tells it."""

    def with_carbon(carbon: Floats) -> tuple[Exhaust, Floats]:
        exhaust = dry_exhaust_given_carbon(carbon, timeline, run, notes)
        burnt = Exhaust({"co2_pct": carbon, "o2_pct": exhaust.o2}, exhaust.o2, exhaust.water, 1.0)
        if air_g_per_s is not None:
            return exhaust, np.asarray(flow_from_air(air_g_per_s, burnt, run, notes))
        if route == "exhaust_flow":
            return exhaust, np.asarray(flow_from_exhaust_flow(timeline, burnt, run, notes))
        return exhaust, np.ones(len(carbon))

    g_per_mol = fuel_g_per_mol_carbon(run, notes)
    typical = np.full(len(timeline.seconds), TYPICAL_CARBON_FRACTION)
    if route == "fuel_flow":
        fuel, carbon = recorded_fuel(timeline, run, notes), carbon_from_o2(timeline, run, notes)
        flow = flow_from_fuel(fuel, carbon * g_per_mol, carbon > _LEAST_CARBON_FRACTION)
        return with_carbon(carbon)[0], flow, fuel
    if has_fuel_rate(timeline) and route != "ratios":
        # The dry flow depends a little on the water, and the water on the fuel in that flow.
        fuel = recorded_fuel(timeline, run, notes)
        exhaust, flow = with_carbon(typical)
        for _ in range(_ROUNDS):
            carbon = fuel / g_per_mol / np.where(flow <= 0, np.inf, flow)
            exhaust, flow = with_carbon(carbon.clip(0, _MOST_CARBON_FRACTION))
        return exhaust, flow, fuel
    if o2_channel(timeline):
        carbon = carbon_from_o2(timeline, run, notes)
        exhaust, flow = with_carbon(carbon)
        return exhaust, flow, flow * carbon * g_per_mol
    notes.assume("exhaust_water", "exhaust holds 5 % water")
    notes.warn(
        "no_fuel_rate", "Neither fuel, CO2 nor O2 was recorded, so there is no g/kg.", grade="good"
    )
    return *with_carbon(typical), None


def carbon_from_o2(timeline: Timeline, run: Run, notes: Notes) -> Floats:
    name = o2_channel(timeline)
    assert name is not None
    wet, intake = name in wet_gases(timeline, run, notes), intake_water(timeline, run)
    notes.assume("carbon_from_o2", "the O2 that is missing from the exhaust burnt fuel completely")
    if wet and intake is None:
        notes.assume("intake_humidity", "intake air is dry")
    return np.asarray(
        physics.co2_fraction_from_o2(
            o2_fraction=timeline.values[name] / 100,
            measured_wet=wet,
            hydrogen_per_carbon=run.settings.fuel.hydrogen_per_carbon,
            oxygen_per_carbon=run.settings.fuel.oxygen_per_carbon,
            intake_o2_fraction=run.settings.site.intake_o2_pct / 100,
            intake_water_fraction=intake or 0.0,
        )
    )
