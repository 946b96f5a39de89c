"""A fleet table to each row's yearly activity: kilograms of fuel, hours or kilowatt-hours."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from pems.campaign.groups import POWER_BANDS, band_of_range, power_band
from pems.campaign.inventory.fleet_columns import FleetColumns
from pems.campaign.inventory.fleet_headers import NUMBERS, TEXTS
from pems.campaign.inventory.fleet_rows import read_rows
from pems.model.arrays import Floats
from pems.model.errors import suggest
from pems.model.notes import Notes
from pems.model.wording import some
from pems.tables.table import Table

Method = Literal["auto", "fuel", "hours", "power"]

METHODS = ("fuel", "hours", "power")
DIESEL_KG_PER_L = 0.84
_KG_PER_KWH = 0.23  # only to tell a possible amount of fuel from an impossible one


def read_fleet(
    source: Path | Table,
    sheet: str | None,
    method: Method,
    fuel_kg_per_l: float | None,
    notes: Notes,
) -> pd.DataFrame:
    """Each row's number, name, grouping columns, `method` and `activity`."""
    table = read_rows(source, sheet, notes)
    columns = FleetColumns(table, notes)
    fleet = pd.DataFrame({"row": table.rows, **{name: columns.texts(name) for name in TEXTS}})
    numbers = {name: columns.numbers(name) for name in NUMBERS}
    if columns.in_litres.any():
        numbers["fuel_kg"] = _to_kilograms(numbers["fuel_kg"], columns, fuel_kg_per_l, notes)
    fleet["power_band"] = _bands(table, fleet["power_band"], numbers["rated_power_kw"])
    chosen = fleet["method"].notna() | (method != "auto")
    fleet["method"] = _methods(table, fleet["method"], method, numbers)
    by_default = [str(row) for row in fleet.loc[~chosen & (fleet["method"] == "hours"), "row"]]
    if by_default and {"fuel_kg", "load_factor"} & columns.found.keys():
        notes.assume(
            "method_hours", f"rows with no fuel or load factor go by hours ({some(by_default, 10)})"
        )
    if unused := columns.unused(needs_count=bool((fleet["method"] != "fuel").any())):
        notes.warn(
            "fleet_columns_not_used",
            f"{table.path.name}: these columns are not used: {some(unused, 20)}.",
            columns=unused,
        )
    if "count" not in columns.found:
        numbers["count"] = np.ones(len(table))
        if (fleet["method"] != "fuel").any():
            notes.assume("one_machine_a_row", "with no count column, each row is one machine")
    elif ((fleet["method"] == "fuel") & (numbers["count"] > 1)).any():
        notes.assume("fuel_of_whole_row", "a row's fuel is that of all its machines together")
    fleet["activity"] = _activity(table, fleet["method"], numbers)
    _warn_of_odd_activity(fleet, numbers, notes)
    return fleet


def _to_kilograms(
    fuel: Floats, columns: FleetColumns, kg_per_l: float | None, notes: Notes
) -> Floats:
    if kg_per_l is None:
        kg_per_l = DIESEL_KG_PER_L
        notes.assume("fuel_density", f"fuel weighs {kg_per_l} kg/L", value=kg_per_l)
    return np.where(columns.in_litres, fuel * kg_per_l, fuel)


def _bands(table: Table, given: "pd.Series[str]", rated_power_kw: Floats) -> list[str | None]:
    bands: list[str | None] = []
    for index, (band, power_kw) in enumerate(zip(given, rated_power_kw, strict=True)):
        if power_kw == 0:
            raise table.error(index, "the rated power is 0", "Give it, or leave the cell empty.")
        derived = power_band(power_kw) if power_kw > 0 else None
        band = None if pd.isna(band) else band_of_range(band) or band
        if band is None:
            band = derived
        elif band not in POWER_BANDS:
            raise table.error(index, f"no power band is {band!r}", suggest(band, POWER_BANDS))
        elif derived not in (None, band):
            raise table.error(index, f"{power_kw:g} kW is not in the band {band}", "Correct one.")
        bands.append(band)
    return bands


def _methods(
    table: Table, given: "pd.Series[str]", default: Method, numbers: Mapping[str, Floats]
) -> "pd.Series[str]":
    """A row's own, else the one asked for, else the first that its cells allow."""
    by_cells = np.select(
        [np.isfinite(numbers["fuel_kg"]), np.isfinite(numbers["load_factor"])],
        ["fuel", "power"],
        "hours",
    )
    methods = given.astype("string").str.lower().fillna(default)
    methods = methods.where(methods != "auto", pd.Series(by_cells))
    for index in np.flatnonzero(~methods.isin(METHODS)):
        word = methods.iloc[index]
        raise table.error(index, f"no method is {word!r}", suggest(word, METHODS))
    return methods


def _activity(table: Table, methods: "pd.Series[str]", numbers: Mapping[str, Floats]) -> Floats:
    terms = {
        "fuel": ("fuel_kg",),
        "hours": ("count", "hours_per_year"),
        "power": ("count", "rated_power_kw", "load_factor", "hours_per_year"),
    }
    activity = np.empty(len(table))
    for method, names in terms.items():
        rows = (methods == method).to_numpy(dtype=bool)
        for name in names:
            for index in np.flatnonzero(rows & np.isnan(numbers[name])):
                raise table.error(
                    index,
                    f"no {name}, which the {method} method needs",
                    "Give fuel_kg, fuel_t or fuel_l; or count and hours_per_year; or those two "
                    "with rated_power_kw and load_factor.",
                )
        activity[rows] = np.prod([numbers[name][rows] for name in names], axis=0)
    # A spreadsheet formula turns an empty cell into 0.
    in_use = (numbers["hours_per_year"] > 0) & (numbers["count"] != 0)
    for index in np.flatnonzero(in_use & (activity == 0)):
        cause = "the machines work for some hours, yet their fuel or load factor is 0"
        raise table.error(index, cause, "Give it, or leave the cell empty.")
    return activity


def _warn_of_odd_activity(fleet: pd.DataFrame, numbers: Mapping[str, Floats], notes: Notes) -> None:
    count, hours = numbers["count"], numbers["hours_per_year"]
    by_fuel = (fleet["method"] == "fuel").to_numpy(dtype=bool)
    full_load_kg = count * hours * numbers["rated_power_kw"] * _KG_PER_KWH
    fuel_kg = numbers["fuel_kg"]
    doubts = {
        "These rows have no activity, and count as 0 t": (fleet["activity"] == 0) & (count != 0),
        "Hours are for a year, yet no row has more than a day's": (
            ~by_fuel & (hours > 0) & ~(hours > 24).any()
        ),
        "The fuel does not fit the count, power and hours. It must be a year's, for the whole "
        "row": by_fuel & ((fuel_kg < 0.05 * full_load_kg) | (fuel_kg > 1.2 * full_load_kg)),
    }
    for doubt, rows in doubts.items():
        if rows.any():
            notes.warn(
                "odd_activity",
                f"{doubt} (row {some([str(row) for row in fleet.loc[rows, 'row']], 10)}).",
                rows=fleet.loc[rows, "row"],
            )
