"""From a durability test's points to its factors, corrections and schedule checks."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.durability.evidence import check_alike, check_own_results
from pems.standards.durability.fit import fit_line, round_results
from pems.standards.durability.life import Check, UsefulLife, check_ends, check_schedule
from pems.standards.durability.points import Series
from pems.standards.durability.result import LONGEST_STABILISATION_KM, STANDARD, cycle_name

Points = dict[str, dict[str, Series]]

# Decimals of the limits as printed: 4.0, 0.55, 1.1, 2.8 (0.46 in Stage VI) and 0.03 g/kWh.
_EARLY_DECIMALS = {"CO": 1, "HC": 2, "NMHC": 2, "CH4": 1, "NOx": 1, "PM": 2}
LIMIT_DECIMALS = {"IV": _EARLY_DECIMALS, "V": _EARLY_DECIMALS, "VI": _EARLY_DECIMALS | {"NOx": 2}}
_DOUBTFUL_FACTOR = 5


def round_to_limits(points: Points, stage: str) -> Points:
    """Keep each result to one more decimal than its limit has."""
    decimals = LIMIT_DECIMALS[stage]
    return {
        cycle: {
            pollutant: Series(s.distance_km, round_results(s.g_per_kwh, decimals[pollutant] + 1))
            for pollutant, s in series.items()
        }
        for cycle, series in points.items()
    }


def assess(
    points: Points, life: UsefulLife, stabilisation: Check, share_from: str | None, notes: Notes
) -> dict[str, Any]:
    every_km = np.concatenate([s.distance_km for c in points.values() for s in c.values()])
    start_km, end_km = float(every_km.min()), float(every_km.max())
    _check_start(start_km, life, notes)
    lender = _lender(points, share_from)
    checks, cycles = [stabilisation], {}
    fits = {
        cycle: {p: _fit(cycle, p, s, start_km, life, notes) for p, s in series.items()}
        for cycle, series in points.items()
        if lender is None or cycle == lender or not _has_ends_only(series)
    }
    own_checks = {
        cycle: _checks(cycle, points[cycle], start_km, end_km, life)
        + check_own_results(cycle, points)
        for cycle in fits
    }
    for cycle, series in points.items():
        if cycle in fits or lender is None:
            checks += own_checks[cycle]
            cycles[cycle] = _cycle(fits[cycle], [stabilisation, *own_checks[cycle]], None)
            continue
        ends = [check_ends(km, start_km, end_km, scope) for scope, km in _schedules(cycle, series)]
        ends += check_alike(cycle, series, lender, points[lender])
        checks += ends
        borrowed = _borrow(cycle, series, lender, fits[lender], notes)
        cycles[cycle] = _cycle(borrowed, [stabilisation, *ends, *own_checks[lender]], lender)
    if lender is not None and len(fits) == len(points):
        notes.warn(
            "option_not_used",
            "No cycle has just a start and an end result, so --share-from was not used.",
            option="share_from",
        )
    _warn_of_checks(checks, notes)
    leading = next((c for c in ("WHTC", "ETC") if c in cycles), next(iter(cycles)))
    return {
        "valid": all(cycle["valid"] for cycle in cycles.values()),
        "start_km": start_km,
        "end_km": end_km,
        "cycle": leading or None,
        "pollutants": cycles[leading]["pollutants"],
        "cycles": {name: cycle for name, cycle in cycles.items() if name},
        "checks": [asdict(check) for check in checks],
    }


def _check_start(start_km: float, life: UsefulLife, notes: Notes) -> None:
    if start_km >= life.km:
        raise InputError(
            f"The first point, at {start_km:,.0f} km, is past the useful life of {life.km:,} km. "
            "Check the category, and that distances are in km."
        )
    counted = f"useful life counts from the first point, {start_km:,.0f} km (HJ 438 A.3.1.7)"
    if start_km > LONGEST_STABILISATION_KM:
        notes.warn("late_first_point", f"The {counted}. Check that the test really started there.")
    elif start_km > 0:
        notes.assume("durability_start", counted)


def _lender(points: Points, share_from: str | None) -> str | None:
    if share_from is not None and cycle_name(share_from) not in points:
        named = ", ".join(filter(None, points)) or "no cycle column"
        raise InputError(
            f"--share-from names {share_from!r}, but the table has {named}. Name one of its cycles."
        )
    return None if share_from is None else cycle_name(share_from)


def _has_ends_only(series: dict[str, Series]) -> bool:
    return all(len(np.unique(s.distance_km)) == 2 for s in series.values())


def _schedules(cycle: str, series: dict[str, Series]) -> list[tuple[str, Any]]:
    """(scope, distances) for each set of pollutants that were measured at the same points."""
    together: dict[tuple[float, ...], list[str]] = {}
    for pollutant, s in series.items():
        together.setdefault(tuple(np.unique(s.distance_km)), []).append(pollutant)
    return [
        (cycle if len(together) == 1 else f"{cycle} {', '.join(names)}".strip(), np.array(km))
        for km, names in together.items()
    ]


def _checks(
    cycle: str, series: dict[str, Series], start_km: float, end_km: float, life: UsefulLife
) -> list[Check]:
    return [
        check
        for scope, km in _schedules(cycle, series)
        for check in check_schedule(km, start_km, end_km, life, scope)
    ]


def _fit(
    cycle: str, pollutant: str, series: Series, start_km: float, life: UsefulLife, notes: Notes
) -> dict[str, Any]:
    fit = fit_line(series.distance_km, series.g_per_kwh, start_km, start_km + life.km)
    name = f"{cycle} {pollutant}".strip()
    if fit.factor is None:
        notes.warn(
            "no_deterioration",
            f"{name} has no factor: its line starts at or below zero. Check the early results.",
            pollutant=name,
        )
    elif fit.factor > _DOUBTFUL_FACTOR:
        notes.warn(
            "large_deterioration",
            f"{name} grows {fit.factor:.3g}-fold over the useful life. Check its results.",
            pollutant=name,
            factor=fit.factor,
        )
    return asdict(fit) | _measured(series)


def _measured(series: Series) -> dict[str, list[float]]:
    return {"distance_km": series.distance_km.tolist(), "g_per_kwh": series.g_per_kwh.tolist()}


def _borrow(
    cycle: str, series: dict[str, Series], lender: str, fits: dict[str, Any], notes: Notes
) -> dict[str, Any]:
    notes.warn(
        "deterioration_shared",
        f"{cycle} takes the deterioration of {lender}, which needs approval.",
        cycle=cycle,
    )
    if lacking := [pollutant for pollutant in series if pollutant not in fits]:
        notes.warn(
            "no_deterioration",
            f"{cycle} gets no figure for {', '.join(lacking)}, since {lender} has none.",
            cycle=cycle,
        )
    return {
        pollutant: dict.fromkeys(fits[pollutant])
        | {key: fits[pollutant][key] for key in ("factor", "correction", "floored")}
        | _measured(s)
        for pollutant, s in series.items()
        if pollutant in fits
    }


def _cycle(pollutants: dict[str, Any], checks: list[Check], lender: str | None) -> dict[str, Any]:
    valid = all(check.passed is not False for check in checks)
    return {"valid": valid, "shared_from": lender, "pollutants": pollutants}


def _warn_of_checks(checks: list[Check], notes: Notes) -> None:
    for check in checks:
        if check.passed is False:
            scope = f" for {check.scope}" if check.scope else ""
            notes.warn(
                "schedule_broken",
                f"The schedule breaks {STANDARD}{scope}: {check.rule} {check.found}; "
                f"required {check.required}.",
            )
        elif check.passed is None:
            notes.assume(
                "engine_stable",
                "the engine was stable before the first point (see --stabilisation-h)",
            )
