"""Specific air range (SAR) at the reference masses, from a table of SAR against mass."""

from collections.abc import Mapping
from pathlib import Path
from statistics import median_low

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.tested import refuse_void_tests
from pems.tables.columns import Columns, limit_rows
from pems.tables.table import read_table

MOST_ROWS = 10_000
_REACH = 0.001  # a mass rounded to four digits still stands for its reference mass
_MOST_OVER_MEDIAN = 1.5  # ours


def far_above_the_others(mass_kg: Floats, sar_km_per_kg: Floats) -> Bools:
    """Air range falls with mass, but no faster than 1/mass, so this product changes little."""
    level = sar_km_per_kg * np.sqrt(mass_kg)
    return np.asarray(level > _MOST_OVER_MEDIAN * median_low(level.tolist()))


def read_sar(
    path: Path, sheet: str | None, masses_kg: Mapping[str, float], notes: Notes
) -> list[float]:
    """Fuel per km is close to linear in mass, so that is what is interpolated."""
    table = read_table(path, sheet=sheet, expect=("mass_kg", "sar_km_per_kg"))
    limit_rows(table, MOST_ROWS, "a table of air ranges")
    columns = Columns(table, notes)
    refuse_void_tests(columns)
    mass_kg = columns.amounts(("mass", "gross mass"), "kg", strict=True)
    sar = columns.amounts(("sar",), "km/kg", strict=True)
    if mass_kg is None or sar is None:
        raise columns.missing("'mass_kg'" if mass_kg is None else "'sar_km_per_kg'")
    columns.refuse_blank(mass_kg, "mass")
    columns.refuse_blank(np.where(sar > 0, sar, np.nan), "air range")
    for index in np.flatnonzero(far_above_the_others(mass_kg, sar))[:1]:
        cause = f"an air range of {sar[index]:g} km/kg is far above the others"
        raise table.error(index, cause, "Correct it, or delete the row if there is no result.")
    points_kg, place = np.unique(mass_kg, return_inverse=True)
    kg_per_km = np.bincount(place, 1 / sar) / np.bincount(place)
    for name, wanted_kg in masses_kg.items():
        if not points_kg[0] * (1 - _REACH) <= wanted_kg <= points_kg[-1] * (1 + _REACH):
            raise InputError(
                f"{path}: its masses, {points_kg[0]:,.0f} to {points_kg[-1]:,.0f} kg, do not reach "
                f"the {name} reference mass of {wanted_kg:,.0f} kg. Add a point, or check the MTOM."
            )
    notes.remark(
        "air_range_interpolated", "1/SAR is interpolated linearly between the table's masses."
    )
    return [1 / float(np.interp(kg, points_kg, kg_per_km)) for kg in masses_kg.values()]
