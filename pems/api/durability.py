"""Deterioration factors and corrections after HJ 438-2008."""

from pathlib import Path
from typing import Any

from pems.api.lab_result import LabResult, PathLike
from pems.model.notes import Notes
from pems.report.lab.durability import assigned_layout, durability_figure, durability_layout
from pems.standards.bench.limits import FUELS, stage_name
from pems.standards.durability import evidence, life, procedure, result
from pems.standards.durability.points import read_points
from pems.standards.quantities import choose, closing_fields

_OPENING = {"format": result.FORMAT, "kind": result.KIND, "standard": result.STANDARD}


def durability(
    points: PathLike,
    *,
    category: str,
    gross_mass_t: float | None = None,
    bus_class: str | None = None,
    aftertreatment: bool | None = None,
    km_per_h: float | None = None,
    stabilisation_h: float | None = None,
    shown_stable: bool = False,
    stage: str | None = None,
    share_from: str | None = None,
    sheet: str | None = None,
) -> LabResult:
    """Fit each pollutant's deterioration over a durability test, and check the test's schedule.

    Args:
        points: A table of results in g/kWh against distance in km or bench hours.
        category: The vehicle category, such as `N3`.
        gross_mass_t: The vehicle's gross mass, in t.
        bus_class: The class of a bus.
        aftertreatment: Whether the engine has any, which decides between factor and correction.
        km_per_h: The distance that one bench hour stands for, in km.
        stabilisation_h: How long the engine ran before the first point, in h.
        shown_stable: Whether its emissions were shown to be stable by then.
        stage: The stage whose limits must hold throughout, and set the rounding.
        share_from: The cycle whose deterioration another cycle takes.
        sheet: The sheet of a workbook. Without it, the likeliest is read.

    Returns:
        A factor, and a correction in g/kWh, for each pollutant. A schedule that breaks the rules
        still gives them, with `summary["valid"]` false.

    Source:
        HJ 438-2008.

    Examples:
        >>> points = "examples/durability/made-up-points.csv"
        >>> pems.bench.durability(points, category="N2").summary["useful_life_km"]
        200000
    """
    notes = Notes()
    category = choose("vehicle category", category, life.CATEGORIES)
    useful = life.useful_life(category, gross_mass_t, bus_class)
    stabilisation = life.check_stabilisation(stabilisation_h, shown_stable)
    series = read_points(Path(points), sheet, km_per_h, notes)
    if stage is None:
        notes.assume(
            "results_rounded", "the results are already rounded as the standard asks (see --stage)"
        )
    else:
        stage = stage_name(stage)
        series = procedure.round_to_limits(series, stage)
    if aftertreatment is None:
        aftertreatment = True
        notes.assume(
            "aftertreatment",
            "the engine has aftertreatment, so the factor applies (--no-aftertreatment)",
        )
    assessment = procedure.assess(series, useful, stabilisation, share_from, notes)
    cycles = assessment["cycles"] or {"": assessment}
    verdict, reasons = evidence.judge_limits(cycles, stage, assessment["valid"])
    summary = {
        **_OPENING,
        "verdict": verdict,
        "reasons": reasons,
        "assigned": False,
        "aftertreatment": aftertreatment,
        "category": category,
        "useful_life_km": useful.km,
        "useful_life_years": useful.years,
        "shortest_test_km": useful.shortest_test_km,
        "km_per_h": km_per_h,
        "stage": stage,
        **assessment,
        "results": _rows(cycles),
        **closing_fields(notes, [Path(points)]),
    }
    return LabResult(summary, ("results", "checks"), durability_layout, durability_figure)


def assigned_factors(fuel: str) -> LabResult:
    """Give the deterioration factors that stand in for a durability test.

    Args:
        fuel: `diesel`, `natural-gas` or `lpg`.

    Returns:
        A factor, with no unit, for each pollutant.

    Source:
        HJ 438-2008.

    Examples:
        >>> pems.bench.assigned_factors("diesel").summary["pollutants"]["NOx"]["factor"]
        1.05
    """
    fuel = choose("fuel", fuel, FUELS)
    factors, notes = result.assigned_deterioration(fuel).factors, Notes()
    notes.warn("assigned_deterioration", result.ASSIGNED_WARNING)
    summary = {
        **_OPENING,
        "assigned": True,
        "fuel": fuel,
        "valid": True,
        "pollutants": {p: {"factor": factor, "correction": None} for p, factor in factors.items()},
        "results": [{"pollutant": p, "factor": factor} for p, factor in factors.items()],
        **closing_fields(notes),
    }
    return LabResult(summary, ("results",), assigned_layout)


def _rows(cycles: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"cycle": name or None, "pollutant": pollutant}
        | {key: value for key, value in figures.items() if not isinstance(value, list)}
        | {"valid": cycle["valid"], "shared_from": cycle.get("shared_from")}
        for name, cycle in cycles.items()
        for pollutant, figures in cycle["pollutants"].items()
    ]
