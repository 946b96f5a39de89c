"""An aeroplane's CO2 result: its metric, the limit that binds it, and the verdict."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.aircraft import co2
from pems.standards.aircraft.dates import Maybe, either
from pems.standards.aircraft.sar import far_above_the_others
from pems.standards.quantities import check_range

_USUAL_SHARE_OF_LIMIT = (0.5, 2.0)


def find_metric(
    given: float | None,
    sar_km_per_kg: Sequence[float] | None,
    rgf: float | None,
    fuel_mj_per_kg: float | None,
    notes: Notes,
) -> tuple[float | None, list[float] | None]:
    """The metric, and the air ranges on the reference fuel."""
    check_range("The metric", given, 0.01, 20, "kg/km")
    check_range("The RGF", rgf, 0, 2000)
    check_range("The fuel's heating value", fuel_mj_per_kg, 38, 48, "MJ/kg")
    if sar_km_per_kg is None:
        if fuel_mj_per_kg is not None:
            raise InputError("--fuel-mj-per-kg corrects air ranges, but none are given.")
        return given, None
    if given is not None:
        raise InputError("Give either the metric or the air ranges, not both.")
    if rgf is None or len(sar_km_per_kg) != 3:
        raise InputError("The metric needs --rgf, and the air range at all three reference masses.")
    for sar in sar_km_per_kg:
        check_range("The air range", sar, 0.01, 20, "km/kg")
    if fuel_mj_per_kg is None:
        notes.assume(
            "fuel_energy", f"air ranges are for fuel of {co2.REFERENCE_FUEL_MJ_PER_KG} MJ/kg"
        )
    scale = co2.REFERENCE_FUEL_MJ_PER_KG / (fuel_mj_per_kg or co2.REFERENCE_FUEL_MJ_PER_KG)
    corrected = [scale * sar for sar in sar_km_per_kg]
    if corrected != sorted(corrected):
        notes.warn(
            "air_range_order",
            "Air range should grow from the high mass to the low. Check the order and unit.",
        )
    return (co2.metric_kg_per_km(corrected, rgf) if rgf else None), corrected


def find_derived(
    mtom_kg: float,
    metric: float | None,
    parent_mtom_kg: float | None,
    parent_metric: float | None,
    certified: bool | None,
    notes: Notes,
) -> dict[str, Any] | None:
    if parent_metric is None and parent_mtom_kg is None:
        return None
    check_range("The parent's metric", parent_metric, 0.01, 20, "kg/km")
    check_range("The parent's MTOM", parent_mtom_kg, 500, 1e6, "kg")
    if metric is None or parent_metric is None or certified is None:
        raise InputError(
            "The derived-version test needs this aeroplane's metric, --parent-metric-kg-per-km, "
            "and --parent-certified or --parent-uncertified."
        )
    if parent_mtom_kg is None and certified:
        notes.assume(
            "mtom_unchanged", "the change leaves the MTOM as it was (see --parent-mtom-kg)"
        )
    return co2.derived_version(mtom_kg, metric, parent_mtom_kg or mtom_kg, parent_metric, certified)


def find_basis(
    given: str | None, new_type: Maybe, in_production: Maybe, notes: Notes
) -> tuple[str | None, Maybe]:
    """The basis of the limit, and whether the standard applies. Dates never overrule the user."""
    by_dates = "new-type" if new_type else "in-production" if in_production else None
    if given is None:
        return by_dates, either(new_type, in_production)
    supported = new_type if given == "new-type" else in_production
    if by_dates not in (None, given) and (new_type or supported is False):
        notes.warn(
            "basis_against_dates",
            f"The dates call for the {by_dates} limit, but --basis is {given}.",
        )
    elif supported is False:
        notes.warn(
            "basis_against_dates",
            f"By the dates given, the {given} limit does not bind this aeroplane.",
        )
    return given, either(new_type, in_production) is not False


def _doubt(mtom_kg: float, sar_km_per_kg: Sequence[float]) -> str | None:
    if len(set(sar_km_per_kg)) < len(sar_km_per_kg):
        return "The air range is the same at two masses. Give each its own."
    masses_kg = np.array(list(co2.reference_masses_kg(mtom_kg).values()))
    if far_above_the_others(masses_kg, np.array(sar_km_per_kg)).any():
        return "One air range is far above the others. Give what was measured."
    return None


def judge_aeroplane(
    mtom_kg: float,
    metric: float | None,
    basis: str | None,
    applies: Maybe,
    excluded: str | None,
    may_be_new_type: bool,
    sar_km_per_kg: Sequence[float] | None,
) -> dict[str, Any]:
    """A pass holds whatever the missing dates turn out to be."""
    limits = {b: None if excluded else co2.limit_kg_per_km(mtom_kg, b) for b in co2.BASES}
    rows = [
        {
            "basis": name,
            "limit_kg_per_km": limit,
            "metric_kg_per_km": metric,
            "margin_pct": 100 * (1 - metric / limit) if metric and limit else None,
            "met": metric <= limit if metric and limit else None,
        }
        for name, limit in limits.items()
    ]
    low, high = _USUAL_SHARE_OF_LIMIT
    strictest = limits["new-type"]
    chosen = next((row for row in rows if row["basis"] == basis), dict.fromkeys(rows[0]))
    if excluded or applies is False:
        verdict, reason = "not applicable", excluded or "Its dates are before the standard's."
    elif basis is None:
        verdict, reason = (
            "incomplete",
            "Give --basis, or the dates, seats and propulsion that decide it.",
        )
    elif metric is None:
        verdict, reason = "incomplete", "There is no metric: give the air ranges and --rgf."
    elif strictest and not low <= metric / strictest <= high:
        verdict = "incomplete"
        reason = (
            f"A metric of {metric:.3g} kg/km is far from any aeroplane of this mass. Check that "
            "air ranges are in km per kg and that the RGF is in m²."
        )
    elif may_be_new_type and chosen["met"] and strictest and metric > strictest:
        verdict = "incomplete"
        reason = "The metric is over the new-type limit, which may apply. Give --applied, --seats."
    elif chosen["met"] and sar_km_per_kg and (doubt := _doubt(mtom_kg, sar_km_per_kg)):
        verdict, reason = "incomplete", doubt
    else:
        verdict = "pass" if chosen["met"] else "fail"
        reason = f"The metric is {'within' if chosen['met'] else 'over'} the {basis} limit."
    return {
        "applies": False if excluded else applies,
        "basis": basis,
        "limit_kg_per_km": chosen["limit_kg_per_km"],
        "metric_kg_per_km": metric,
        "margin_pct": chosen["margin_pct"],
        "verdict": verdict,
        "reasons": [reason],
        "limits": rows,
    }
