"""A fleet table to each row's machines and yearly activity: kilograms of fuel, hours or kWh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from pems.campaign.factors.official.epa_types import equipment, equipment_of
from pems.campaign.inventory import fleet_machines
from pems.campaign.inventory.cells import is_numeric, texts_of
from pems.campaign.inventory.fleet_columns import FleetColumns
from pems.campaign.inventory.fleet_rows import read_rows
from pems.campaign.inventory.plausibility import check_fleet
from pems.campaign.inventory.unused_columns import judge_unused
from pems.campaign.vectors import Texts, for_each, frame_of, named_rows, row_field, where
from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.wording import some
from pems.tables.table import Table
from pems.vocabulary.fuels import DIESEL
from pems.vocabulary.labels import columns_named, folded, key

Method = Literal["auto", "fuel", "hours", "power"]

METHODS = ("fuel", "hours", "power")
ACTIVITY_OF_METHOD = {"fuel": "fuel_kg", "hours": "hours", "power": "work_kwh"}
_TERMS = {
    "fuel": ("fuel_kg",),
    "hours": ("count", "hours_per_year"),
    "power": ("count", "rated_power_kw", "load_factor", "hours_per_year"),
}
# Columns that split totals by what was understood, whatever their header.
_UNDERSTOOD = {
    **{
        name: name for name in ("type", "power_band", "standard", "year", "model_year", "fuel_type")
    },
    **{"stage": "standard", "band": "power_band", "method": "method"},
}


@dataclass(frozen=True)
class FleetOptions:
    sheet: str | None = None
    method: Method = "auto"
    fuel_kg_per_l: float | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # the table's header to ours
    types: Mapping[str, str] = field(default_factory=dict)
    year: int | None = None
    stage_region: str | None = None
    default_activity: bool = False
    skip_bad_rows: bool = False
    totals_by: Sequence[str] = ()


@dataclass(frozen=True)
class Fleet:
    machines: pd.DataFrame  # as `official.rates` describes them, with each row's activities
    own: pd.DataFrame  # the table's other columns, as text
    splits: pd.DataFrame  # the columns of `totals_by`, under the names that were asked for


def read_fleet(source: Path | Table, options: FleetOptions, notes: Notes) -> Fleet:
    table = read_rows(source, options.sheet, options.columns, notes)
    types = {folded(theirs): ours for theirs, ours in options.types.items()}
    columns = FleetColumns(table, types, notes)
    fleet = _describe(columns, types, options, notes)
    fleet |= _activities(fleet, columns, options, notes)
    splits, wanted = _splits(fleet, columns, options.totals_by)
    judge_unused(columns, wanted, set(pd.unique(fleet["method"])), notes)
    bad = columns.bad
    if bad.found.all() or (bad.found.any() and not options.skip_bad_rows):
        raise bad.error("" if bad.found.all() else "Or leave such rows out with --skip-bad-rows.")
    if bad.found.any():
        text = f"Rows that cannot be used are left out: {named_rows(table.rows[bad.found], 20)}."
        notes.warn("bad_rows_left_out", text, rows=row_field(table.rows[bad.found]))
    machines = frame_of(fleet | {"fault": bad.causes})
    check_fleet(machines, columns, notes)
    kept = [
        *columns.unused(),
        *(p for name in ("sector", "scc") for p in columns.found.get(name, ())),
    ]
    own = {table.subtitles[p]: texts_of(table, p) for p in sorted(kept) if p not in wanted}
    return Fleet(machines, frame_of(own), frame_of(splits))


def _describe(
    columns: FleetColumns, types: Mapping[str, str], options: FleetOptions, notes: Notes
) -> dict[str, Any]:
    count = columns.numbers("count") if "count" in columns.found else np.ones(len(columns.table))
    fleet: dict[str, Any] = {"row": columns.table.rows, "count": count}
    fleet |= {name: columns.texts(name) for name in ("name", "sector", "scc")}
    fleet["machine_id"] = for_each(lambda text: text and folded(text), columns.texts("machine_id"))
    fleet |= fleet_machines.types_of(columns, types, notes)
    fleet["fuel_type"] = fleet_machines.fuels_of(columns, fleet["type"], notes)
    fleet |= fleet_machines.powers_of(columns, count)
    fleet |= fleet_machines.ages_of(columns, options.year, count, notes)
    fleet |= fleet_machines.stages_of(
        columns, options.stage_region, fleet["model_year"], fleet["rated_power_kw"], notes
    )
    return fleet | {n: columns.numbers(n) for n in ("life_years", "life_hours", "meter_hours")}


def _activities(
    fleet: Mapping[str, Any], columns: FleetColumns, options: FleetOptions, notes: Notes
) -> dict[str, Any]:
    """Each activity that a row's cells allow, and the `method` that measured factors go by."""
    count, rows = fleet["count"], fleet["row"]
    hours = _first(
        columns.numbers("hours_per_year"),
        columns.numbers("hours_per_day") * columns.numbers("days_per_year"),
    )
    load = columns.numbers("load_factor")
    fuel_kg, each_kg, hourly_kg = (
        columns.numbers(name, options.fuel_kg_per_l)
        for name in ("fuel_kg", "fuel_kg_each", "fuel_kg_per_h")
    )
    has_load, whole = np.isfinite(load), np.isfinite(fuel_kg)
    if options.default_activity:
        hours = _or_default(hours, "hours_per_year", fleet, ~whole & np.isnan(each_kg), notes)
        load = _or_default(load, "load_factor", fleet, np.ones(len(rows), bool), notes)
    fuel_kg = _first(fuel_kg, count * each_kg, count * hours * hourly_kg)
    methods, chosen = _methods(columns, options.method, np.isfinite(fuel_kg), has_load)
    numbers = {**fleet, "hours_per_year": hours, "load_factor": load, "fuel_kg": fuel_kg}
    found = {
        ACTIVITY_OF_METHOD[method]: np.where(
            (count == 0) & (method != "fuel"), 0, np.prod([numbers[n] for n in names], axis=0)
        )
        for method, names in _TERMS.items()
    }
    activity = np.select([methods == m for m in METHODS], list(found.values()), np.nan)
    _refuse_gaps(numbers, methods, activity, columns)
    by_hours = ~chosen & (methods == "hours") & ~np.isfinite(load)
    if by_hours.any() and {"fuel_kg", "load_factor"} & columns.found.keys():
        text = f"rows with no fuel or load factor go by hours ({named_rows(rows[by_hours])})"
        notes.assume("method_hours", text)
    if "count" not in columns.found and not (whole & (methods == "fuel")).all():
        notes.assume("one_machine_a_row", "with no count column, each row is one machine")
    if (whole & (methods == "fuel") & (count > 1)).any():
        notes.assume("fuel_of_whole_row", "a row's fuel is that of all its machines together")
    return found | {
        **{"hours_per_year": hours, "load_factor": load, "activity": activity},
        **{"method": methods, "method_chosen": chosen},
    }


def _first(*choices: Floats) -> Floats:
    result = choices[0]
    for values in choices[1:]:
        result = np.where(np.isnan(result), values, result)
    return result


def _or_default(
    values: Floats, name: str, fleet: Mapping[str, Any], wanted: Bools, notes: Notes
) -> Floats:
    kinds = equipment_of(frame_of({n: fleet[n] for n in ("scc", "type", "type_as_written")}))
    filled = wanted & np.isnan(values) & (kinds >= 0)
    if filled.any():
        used = equipment().iloc[np.unique(kinds[filled])]
        told = [
            f"{' '.join(k.split())} {v:g}"
            for k, v in zip(used["equipment"], used[name], strict=True)
        ]
        rows = named_rows(fleet["row"][filled], 5)
        text = f"{name} is NONROAD2008a's default for the US ({rows}): {', '.join(told)}"
        notes.assume("default_activity", text, column=name, rows=row_field(fleet["row"][filled]))
    return np.where(filled, equipment()[name].to_numpy(float)[kinds], values)


def _methods(
    columns: FleetColumns, default: Method, has_fuel: Bools, has_load: Bools
) -> tuple[Texts, Bools]:
    """A row's own, else the one asked for, else the first that its cells allow."""
    asked = for_each(lambda text: folded(text) if text else default, columns.texts("method"))
    columns.bad.add(
        for_each(lambda word: word not in ("auto", *METHODS), asked, dtype=bool),
        "the method is not known",
        f"Use one of: {', '.join(METHODS)}.",
        lambda index: f"no method is {asked[index]!r}",
    )
    by_cells = where(has_fuel, "fuel", where(has_load, "power", "hours"))
    chosen = for_each(lambda word: word in METHODS, asked, dtype=bool)
    return where(chosen, asked, by_cells), chosen


def _refuse_gaps(
    numbers: Mapping[str, Any], methods: Texts, activity: Floats, columns: FleetColumns
) -> None:
    bad = columns.bad
    needed = (numbers["fuel_type"] == DIESEL) & ~bad.found
    remedy = (
        "Give fuel_kg, fuel_t or fuel_l; or count and hours_per_year; or those two with "
        "rated_power_kw and load_factor."
    )
    if unknown := [
        columns.table.headers[p] for p in columns.unused() if is_numeric(columns.table, p)
    ]:
        remedy += f" These columns were not understood (see --column): {some(unknown)}."
    remedies = dict.fromkeys(
        ("hours_per_year", "load_factor"), f"{remedy} See also --default-activity."
    )
    if "hours_per_day" in columns.found:
        remedies["hours_per_year"] = "Beside the hours per day, give days_per_year."
    elif "meter_hours" in columns.found and "hours_per_year" not in columns.found:
        header = columns.header("meter_hours")
        remedies["hours_per_year"] = (
            f"{header} is an hour meter, and not one year's hours. {remedy}"
        )
    for method, names in _TERMS.items():
        for name in names:
            lacking = needed & (methods == method) & np.isnan(activity) & np.isnan(numbers[name])
            bad.add(
                lacking, f"no {name}, which the {method} method needs", remedies.get(name, remedy)
            )
    # A spreadsheet formula turns an empty cell into 0.
    in_use = needed & (numbers["hours_per_year"] > 0) & (numbers["count"] != 0)
    cause = "the machines work for some hours, yet their fuel or load factor is 0"
    bad.add(in_use & (activity == 0), cause, "Give it, or leave the cell empty.")


def _splits(
    fleet: Mapping[str, Any], columns: FleetColumns, names: Sequence[str]
) -> tuple[dict[str, Any], list[int]]:
    """The columns that split the totals, and the places of those that are the table's own."""
    table, splits, places = columns.table, {}, []
    meanings = {place: name for name, found in columns.found.items() for place in found}
    understood = {key(word): name for word, name in _UNDERSTOOD.items()}
    for name in names:
        own = columns_named(table.subtitles, [name]) or columns_named(table.headers, [name])
        meaning = meanings.get(own[0]) if own else None
        if not own or meaning == understood.get(key(name)) or meaning in ("standard", "year"):
            meaning = meaning or understood.get(key(name))
        else:
            meaning = None
        if meaning == "year" and pd.isna(fleet["year"]).all() and own:
            meaning = "model_year"
        if meaning:
            splits[name] = fleet[meaning]
        elif own:
            splits[name] = texts_of(table, own[0])
            places.append(own[0])
        else:
            hint = suggest(name, dict.fromkeys([*table.subtitles, *_UNDERSTOOD]))
            raise InputError(f"{table.path}: no column {name!r} to give totals by. {hint}")
    return splits, places
