"""The table of a durability test: a row for each emission test along the way."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.durability.result import CYCLE_HEADERS, POLLUTANT_NAMES, cycle_name
from pems.standards.quantities import check_range, too_low_for_a_result
from pems.standards.tested import (
    distinct_engines,
    engine_names,
    refuse_other_units,
    refuse_void_tests,
)
from pems.tables.columns import Columns, limit_rows
from pems.tables.table import read_table

MOST_ROWS = 10_000
MOST_CYCLES = 8
_FARTHEST_KM = 5_000_000
_HIGHEST_G_PER_KWH = 100
_EXPECTED = ("distance_km", "hours", "cycle", *(f"{p.lower()}_g_per_kwh" for p in POLLUTANT_NAMES))


@dataclass(frozen=True)
class Series:
    distance_km: Floats
    g_per_kwh: Floats


def read_points(
    path: Path, sheet: str | None, km_per_h: float | None, notes: Notes
) -> dict[str, dict[str, Series]]:
    """Results by cycle and pollutant, in order of distance. An unnamed cycle is ''."""
    table = read_table(path, sheet=sheet, expect=_EXPECTED)
    limit_rows(table, MOST_ROWS, "a durability test")
    columns = Columns(table, notes)
    refuse_void_tests(columns)
    refuse_other_units(columns, "g/kWh")
    if (engines := len(set(distinct_engines(engine_names(columns))) - {""})) > 1:
        raise InputError(f"{path}: it lists {engines} engines. Give each its own table.")
    distance_km = _distances_km(columns, km_per_h, notes)
    cycles = _cycles(columns)
    results = _results(columns, np.array(cycles), notes)
    columns.note_unused()

    order = np.argsort(distance_km, kind="stable")
    points: dict[str, dict[str, Series]] = {}
    for cycle in dict.fromkeys(cycles):
        in_cycle = order[np.array(cycles)[order] == cycle]
        for pollutant, g_per_kwh in results.items():
            rows = in_cycle[np.isfinite(g_per_kwh[in_cycle])]
            if len(np.unique(distance_km[rows])) == 1:
                raise table.error(
                    rows[0],
                    f"{f'{cycle} {pollutant}'.strip()} has results at this distance only",
                    "A line needs at least two distances: add results above 0, or clear the cell.",
                )
            if len(rows):
                points.setdefault(cycle, {})[pollutant] = Series(distance_km[rows], g_per_kwh[rows])
    if not points:
        raise InputError(f"{path}: the pollutant columns are empty. Enter the results in g/kWh.")
    return points


def _distances_km(columns: Columns, km_per_h: float | None, notes: Notes) -> Floats:
    check_range("The distance per bench hour", km_per_h, 1, 2000, "km")
    distance_km = columns.amounts(
        ("distance", "mileage", "odometer", "里程", "行驶里程", "累计里程", ""), "km", strict=True
    )
    hours_column = columns.find("hours", "bench_hours", "engine_hours", "hours_h", "time_h")
    if distance_km is not None:
        if km_per_h is not None:
            notes.warn(
                "option_not_used",
                "The table gives distances, so --km-per-h was not used.",
                option="km_per_h",
            )
    elif hours_column is None:
        raise columns.missing("'distance_km' or 'hours'")
    elif km_per_h is None:
        raise InputError(
            f"{columns.table.path}: the points are in bench hours. Give --km-per-h, the "
            "distance that one hour stands for."
        )
    else:
        hours = columns.table.numbers(hours_column)
        columns.refuse_outside(hours_column, hours)
        distance_km = hours * km_per_h
    columns.refuse_blank(distance_km, "distance")
    for index in np.flatnonzero(distance_km > _FARTHEST_KM)[:1]:
        raise columns.table.error(
            index, f"{distance_km[index]:g} km is beyond any engine's life", "Check the unit."
        )
    return distance_km


def _cycles(columns: Columns) -> list[str]:
    texts = columns.texts(*CYCLE_HEADERS)
    if texts is None or not any(texts):
        return [""] * len(columns.table)
    if "" in texts:
        raise columns.table.error(texts.index(""), "the cycle is empty", "Name it on every row.")
    cycles = [cycle_name(text) for text in texts]
    if len(set(cycles)) > MOST_CYCLES:
        raise InputError(
            f"{columns.table.path}: the cycle column has {len(set(cycles))} different entries. "
            "It should name the test cycle, such as WHTC or ESC."
        )
    return cycles


def _results(columns: Columns, cycles: NDArray[np.str_], notes: Notes) -> dict[str, Floats]:
    results = {}
    for pollutant, names in POLLUTANT_NAMES.items():
        g_per_kwh = columns.amounts(names, "g/kWh", strict=True)
        if g_per_kwh is None:
            continue
        for index in np.flatnonzero(g_per_kwh > _HIGHEST_G_PER_KWH)[:1]:
            raise columns.table.error(
                index,
                f"{pollutant} of {g_per_kwh[index]:g} g/kWh is beyond any engine",
                f"If it is in mg/kWh, name the column {pollutant.lower()}_mg_per_kwh.",
            )
        low = np.zeros(len(cycles), bool)
        for cycle in np.unique(cycles):
            low[cycles == cycle] = too_low_for_a_result(pollutant, g_per_kwh[cycles == cycle])
        if pollutant == "PM" and "CH4" in results and low.any() and not (g_per_kwh > 0).any():
            raise InputError(
                f"{columns.table.path}: PM is 0 in every test, and with CH4 alone this would be "
                "judged as a gas engine. Give the measured PM, or for a gas engine remove it."
            )
        if low.any():
            notes.warn(
                "zero_is_no_result",
                f"{pollutant} is {g_per_kwh[low].max():g} in {low.sum()} of the tests, which is "
                "taken as no result. Give what was measured, unrounded.",
                pollutant=pollutant,
            )
        results[pollutant] = np.where(low, np.nan, g_per_kwh)
    if not results:
        raise columns.missing("of results, such as 'nox_g_per_kwh',")
    return results
