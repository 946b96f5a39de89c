"""How far the other available routes agree with the one in use."""

from dataclasses import replace

import numpy as np

from pems.analysis.rates.mass_rates import Rates, mass_rates
from pems.analysis.rates.routes import FUEL_FLOWS, has_fuel_rate
from pems.analysis.rates.sensors import o2_channel
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route

LARGE_DISAGREEMENT = 0.10


def route_agreement(
    rates: Rates, others: list[Route], timeline: Timeline, valid: Bools, run: Run, notes: Notes
) -> dict[str, float]:
    """Each other route's fuel over this one's, in the valid seconds that both have."""
    ratios: dict[str, float] = {}
    fuel = rates.g_per_s.get("fuel_g_per_s")
    if fuel is None or rates.route == "ratios":
        return ratios
    for route, other in _other_fuels(rates, others, timeline, run).items():
        both = valid & np.isfinite(other)
        if fuel[both].sum() > 0:
            ratios[route] = float(other[both].sum() / fuel[both].sum())
            if abs(ratios[route] - 1) > LARGE_DISAGREEMENT:
                text = _disagreement(route, ratios[route], rates)
                notes.warn("routes_disagree", text, route=route, ratio=ratios[route])
    return ratios


def without_fuel_rate(timeline: Timeline) -> Timeline:
    """So that a route must find the fuel in the exhaust."""
    return replace(
        timeline, values={n: v for n, v in timeline.values.items() if n not in FUEL_FLOWS}
    )


def _other_fuels(
    rates: Rates, others: list[Route], timeline: Timeline, run: Run
) -> dict[str, Floats]:
    if "fuel_g_per_s" in rates.recorded:
        # Every route would give the recorded rate again. Only O2 can check it, and the flow.
        if o2_channel(timeline) is None:
            return {}
        by_o2 = mass_rates(rates.route, without_fuel_rate(timeline), run, Notes())
        return {"oxygen": by_o2.g_per_s["fuel_g_per_s"]}
    if "co2_pct" not in timeline.values and has_fuel_rate(timeline):
        return {}  # every route would give the recorded rate again
    fuels: dict[str, Floats] = {}
    for route in others:
        if route == "rates" and "fuel_flow" in (*others, rates.route):
            continue  # both are the recorded fuel rate
        other = mass_rates(route, timeline, run, Notes())
        if "fuel_g_per_s" in other.g_per_s:
            fuels[route] = other.g_per_s["fuel_g_per_s"]
    return fuels


def _disagreement(route: str, ratio: float, rates: Rates) -> str:
    if route == "oxygen":
        return (
            f"O2 and the {rates.route} route's flow give {ratio - 1:+.0%} fuel against the "
            "recorded fuel rate, which is used. The flow, the fuel rate or the O2 is wrong; if it "
            "is the flow, every pollutant is off by as much."
        )
    return (
        f"The {route} route gives {ratio - 1:+.0%} fuel against {rates.route}, which is used. "
        "One of the two flows is wrong."
    )
