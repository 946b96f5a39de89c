"""How far the other available routes agree with the one in use."""

import numpy as np

from pems.analysis.rates.mass_rates import Rates, mass_rates
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools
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
    for route in others:
        if route == "rates" and "fuel_flow" in (*others, rates.route):
            continue  # both are the recorded fuel rate
        other = mass_rates(route, timeline, run, Notes()).g_per_s.get("fuel_g_per_s")
        if other is None:
            continue
        both = valid & np.isfinite(other)
        if fuel[both].sum() > 0:
            ratios[route] = float(other[both].sum() / fuel[both].sum())
            if abs(ratios[route] - 1) > LARGE_DISAGREEMENT:
                notes.warn(
                    "routes_disagree",
                    f"The {route} route gives {ratios[route] - 1:+.0%} fuel against "
                    f"{rates.route}, which is used. One of the two flows is wrong.",
                    route=route,
                    ratio=ratios[route],
                )
    return ratios
