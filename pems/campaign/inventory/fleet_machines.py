"""What the machines of each fleet row are: type, fuel, power, stage and age."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.official.stages import stage_of_model_year
from pems.campaign.groups import (
    POWER_BANDS,
    band_of_range,
    power_bands,
    power_range,
    usual_spelling,
)
from pems.campaign.inventory.fleet_columns import FleetColumns
from pems.campaign.inventory.fleet_headers import BARE_YEAR
from pems.campaign.inventory.fleet_notes import lines_around
from pems.campaign.inventory.plausibility import ID_HEADER
from pems.campaign.vectors import RowNotes, Texts, for_each, named_rows, no_texts, where
from pems.model.arrays import Floats
from pems.model.notes import Notes
from pems.vocabulary.fuels import DIESEL, ELECTRIC, fuel_named, usual_fuel
from pems.vocabulary.labels import folded, key
from pems.vocabulary.machine_types import MAKE_ELECTRICITY, kinds_named, usual_type
from pems.vocabulary.stages import parse_stage, region_of_header

_FUEL_OF_SCC = {"2260": "gasoline", "2265": "gasoline", "2267": "lpg", "2268": "natural gas"}


def types_of(columns: FleetColumns, types: Mapping[str, str], notes: Notes) -> dict[str, Any]:
    """`types` maps folded names of the user's to ours."""
    written = columns.texts("type")
    if "type" not in columns.found:
        for line in lines_around(columns.table):
            if len(one := kinds_named(line)) == 1:
                notes.assume("type_from_title", f"every row is a {one[0]}, as {line[:80]!r} says")
                written = np.full(len(written), one[0], object)
                break
    named = for_each(lambda text: text and types.get(folded(text), text), written)
    # Among named types, an empty cell more often means "as above" than "any type".
    blank = "unknown" if pd.notna(written).any() else None
    kinds = for_each(lambda text: usual_type(text) if text else blank, named)
    present = {folded(text) for text in pd.unique(written) if text}
    if spare := [name for name in types if name not in present]:
        notes.warn("type_not_in_fleet", f"No row has the type {spare[0]!r} of --type.", types=spare)
    return {"type": kinds, "type_as_written": named}


def fuels_of(columns: FleetColumns, kinds: Texts, notes: Notes) -> Texts:
    """From a column of fuels, or else from a type such as 'LPG forklift', a code or a title."""

    def of_type(text: str | None, kind: str | None) -> str | None:
        fuel = fuel_named(text or "")
        misleads = fuel == ELECTRIC and kind in MAKE_ELECTRICITY
        return None if misleads or (fuel == "natural gas" and kind == "compressor") else fuel

    given = for_each(lambda text: text and usual_fuel(text), columns.texts("fuel_type"))
    coded = for_each(lambda code: _FUEL_OF_SCC.get((code or "")[:4]), columns.texts("scc"))
    fuels = given
    for others in (for_each(of_type, columns.texts("type"), kinds), coded):
        fuels = where(pd.isna(fuels), others, fuels)
    if "fuel_type" in columns.found and (blank := pd.isna(fuels)).any():
        rows = named_rows(columns.table.rows[blank], 5)
        notes.assume(
            "diesel", f"a machine with no {columns.header('fuel_type')} is diesel ({rows})"
        )
    for line in lines_around(columns.table) if pd.isna(fuels).all() else ():
        if fuel_named(line) not in (None, DIESEL):
            notes.warn(
                "other_fuel_in_title",
                f"The line {line[:120]!r} names a fuel that is not diesel, yet every row is taken "
                "for diesel. Add a column fuel_type.",
                line=line,
            )
    # A hybrid has an engine, and on these machines it is a diesel.
    return where(pd.isna(fuels) | (fuels == "hybrid"), DIESEL, fuels)


def powers_of(columns: FleetColumns, count: Floats) -> dict[str, Any]:
    """One machine's rated power, and its band. A range across two bands stays as it is."""
    power_kw, bad = columns.numbers("rated_power_kw"), columns.bad
    each_kw = columns.numbers("total_power_kw") / np.where(count > 0, count, np.nan)
    bad.add(each_kw > 5000, "the total power is over 5000 kW a machine", "Check its unit.")
    lowest_kw, highest_kw = (columns.numbers(name) for name in ("lowest_kw", "highest_kw"))
    for other_kw in (each_kw, *([] if "lowest_kw" in columns.found else [highest_kw])):
        power_kw = np.where(np.isnan(power_kw), other_kw, power_kw)
    bad.add((power_kw == 0) & (count != 0), "the rated power is 0", "Give it, or leave it empty.")
    power_kw = np.where(power_kw > 0, power_kw, np.nan)
    header, texts = columns.header("power_band"), columns.texts("power_band")
    stated = re.search("hp|horsepower|马力|ps$", key(header))
    unit = "" if not stated else " hp" if stated[0][0] == "h" else " ps"

    def edge(text: str | None, side: int) -> float:
        return (power_range(text + unit) or (np.nan, np.nan))[side] if text else np.nan

    low, high = (for_each(lambda t, s=side: edge(t, s), texts, dtype=float) for side in (0, 1))
    if not unit or np.isnan(power_kw).any():  # a bin of horsepower may be one figure
        bad.add(
            pd.notna(texts) & np.isnan(low) & (np.isnan(power_kw) | (not unit)),
            f"{header} is no range of power",
            f"Write it like {', '.join(POWER_BANDS)}.",
            lambda index: f"no power band is {texts[index]!r}",
        )
    bad.add(
        (power_kw < low - 1) | (power_kw > high + 1),
        f"the power is not in its {header}",
        "Correct one.",
        lambda index: f"{power_kw[index]:g} kW is not in the band {texts[index]}",
    )
    low, high = np.where(np.isnan(low), lowest_kw, low), np.where(np.isnan(high), highest_kw, high)
    ranges = for_each(_band, np.round(low), np.round(high))
    return {
        "rated_power_kw": power_kw,
        "power_band": where(np.isnan(power_kw), ranges, power_bands(power_kw)),
    }


def _band(low_kw: float, high_kw: float) -> str | None:
    if np.isnan(low_kw + high_kw):
        return None
    text = f"{low_kw:g}+" if np.isinf(high_kw) else f"{low_kw:g}-{high_kw:g}"
    return band_of_range(text) or text


def ages_of(columns: FleetColumns, year: int | None, count: Floats, notes: Notes) -> dict[str, Any]:
    """The year of the inventory, the model year and the age: any two give the third."""
    years, model_year = columns.years("year"), columns.years("model_year")
    age = columns.numbers("age_years")
    if _is_model_year(columns, years, count):
        years, model_year = model_year, years
        header = columns.header("year")
        text = (
            f"The column {header!r} is taken for the model year, since the table lists each "
            f'machine once. If it is the year of the inventory, give --column "{header}=inventory '
            'year".'
        )
        notes.warn("year_is_model_year", text, column=header)
    if year is not None:
        years = np.where(np.isnan(years), year, years)
    elif len(np.unique(years[np.isfinite(years)])) > 1:
        cause = "no year, in a table of several years"
        columns.bad.add(np.isnan(years), cause, "Give each row its year.")
    cause = "the model year is after the year of the inventory"
    columns.bad.add(model_year > years + 1, cause, "Correct one.")
    age = np.where(np.isnan(age), np.maximum(years - model_year, 0), age)
    model_year = np.where(np.isnan(model_year), np.floor(years - age + 0.5), model_year)
    return {"year": years, "model_year": model_year, "age_years": age}


def _is_model_year(columns: FleetColumns, years: Floats, count: Floats) -> bool:
    """A register's 'Year' is when each machine was built, and splits no totals."""
    if key(columns.header("year")) not in BARE_YEAR:
        return False
    if {"model_year", "age_years"} & columns.found.keys() or (count != 1).any():
        return False
    if columns.is_mapped(columns.found["year"][0]):
        return False
    headers = [key(header) for header in columns.table.headers]
    named = [p for p, h in enumerate(headers) if ID_HEADER.fullmatch(h) or h in ("name", "machine")]
    unique = [len(columns.table.cells(place).unique()) == len(years) for place in named]
    known = np.unique(years[np.isfinite(years)])
    if len(known) < 2 or (named and not any(unique)):
        return False
    has_model = bool({"make", "model", "manufacturer", "型号"} & set(headers))
    scattered = np.ptp(known) >= len(known)
    return bool(has_model or (named and scattered and "fuel_kg" not in columns.found))


def stages_of(
    columns: FleetColumns, region: str | None, model_year: Floats, power_kw: Floats, notes: Notes
) -> dict[str, Any]:
    """`region` is that of stages which name none, and of those that follow from a model year."""
    of_cells = region or region_of_header(columns.header("standard"))

    def stage(text: str | None) -> str | None:
        return text and (parse_stage(text, of_cells) or usual_spelling("standard", text))

    stages, derived = for_each(stage, columns.texts("standard")), no_texts(len(model_year))
    if region:
        held = RowNotes()
        derived = stage_of_model_year(region, model_year, power_kw, pd.isna(stages), held)
        held.tell(notes, derived, columns.table.rows)
    return {"standard": where(pd.isna(stages), derived, stages), "stage_derived": pd.notna(derived)}
