"""The aeroplane CO2 standard: reference masses, metric, limits and what they apply to."""

import math
from collections.abc import Sequence
from datetime import date
from statistics import fmean
from typing import Any

import numpy as np

from pems.standards.aircraft.dates import Maybe, either, every, since

BASES = ("new-type", "in-production")
EXEMPTIONS = ("amphibian", "firefighting", "special-purpose")
LIGHTEST_KG = {"jet": 5700, "propeller": 8618}
REFERENCE_FUEL_MJ_PER_KG = 43.217
PLATEAU_START_KG = 60_000

# Coefficients of 1, L and L² below the plateau; its level and end; the coefficients above it.
_LINES = {
    "new-type": (
        (-2.73780, 0.681310, -0.0277861), 0.764, 70_395, (-1.412742, -0.020517, 0.0593831)
    ),
    "in-production": (
        (-2.57535, 0.609766, -0.0191302), 0.797, 70_107, (-1.39353, -0.020517, 0.0593831)
    ),
}  # fmt: skip


def reference_masses_kg(mtom_kg: float) -> dict[str, float]:
    high, low = 0.92 * mtom_kg, 0.45 * mtom_kg + 0.63 * mtom_kg**0.924
    return {"high": high, "mid": (high + low) / 2, "low": low}


def metric_kg_per_km(sar_km_per_kg: Sequence[float], rgf: float) -> float:
    return fmean(1 / sar for sar in sar_km_per_kg) / float(rgf**0.24)


def limit_kg_per_km(mtom_kg: float, basis: str) -> float:
    below, plateau, plateau_end_kg, above = _LINES[basis]
    if PLATEAU_START_KG < mtom_kg <= plateau_end_kg:
        return plateau
    a, b, c = below if mtom_kg <= PLATEAU_START_KG else above
    log_mass = math.log10(mtom_kg)
    return float(10 ** (a + b * log_mass + c * log_mass**2))


def exclusion(mtom_kg: float, propulsion: str, exempt: str | None, rgf: float | None) -> str | None:
    """Why the standard does not cover this aeroplane, if it does not."""
    if mtom_kg <= LIGHTEST_KG[propulsion]:
        return f"It covers {propulsion} aeroplanes only above {LIGHTEST_KG[propulsion]} kg."
    if exempt is not None:
        return f"It does not cover {exempt} aeroplanes."
    return "It does not cover aeroplanes whose RGF is 0." if rgf == 0 else None


def is_new_type(
    mtom_kg: float, propulsion: str | None, seats: int | None, applied: date | None
) -> Maybe:
    """Small jets with at most 19 seats come in three years after the rest."""
    large = either(
        propulsion != "jet" if propulsion else None,
        mtom_kg > 60_000,
        None if seats is None else seats > 19,
    )
    return either(since(applied, date(2023, 1, 1)), every(large, since(applied, date(2020, 1, 1))))


def is_in_production(
    change_applied: date | None, derived: Maybe, first_airworthiness: date | None
) -> Maybe:
    """For a type without a CO2 certificate. A change counts unless shown to be too small."""
    changed = since(change_applied, date(2023, 1, 1))
    if derived is False or (change_applied is None and derived is None):
        changed = False
    return either(changed, since(first_airworthiness, date(2028, 1, 1)))


def derived_version(
    mtom_kg: float, metric: float, parent_mtom_kg: float, parent_metric: float, certified: bool
) -> dict[str, Any]:
    sliding_pct = np.interp(mtom_kg, (5700, 60_000, 600_000), (1.35, 0.75, 0.70))
    threshold_pct = float(sliding_pct) if certified else 1.5
    increase_pct = 100 * (metric / parent_metric - 1)
    heavier = mtom_kg > parent_mtom_kg
    excess_pct = round(increase_pct - threshold_pct, 9)  # so that an exact tie stays one
    return {
        # CCAR-34 34.1 says "more than" for a certified type, but "or more" for the others.
        "derived": (heavier or excess_pct > 0) if certified else excess_pct >= 0,
        "parent_certified": certified,
        "mtom_raised": heavier,
        "increase_pct": increase_pct,
        "threshold_pct": threshold_pct,
    }
