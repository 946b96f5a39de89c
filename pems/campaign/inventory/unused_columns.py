"""Columns of a fleet that were not understood, and whether a total holds without them."""

import re
from collections.abc import Collection
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pems.campaign.groups import power_range
from pems.campaign.inventory.cells import is_numeric, loose_numbers, matching, sample_of, texts_of
from pems.campaign.inventory.fleet_columns import FleetColumns
from pems.campaign.inventory.fleet_headers import IGNORE, NEVER_A_QUANTITY, number_header
from pems.campaign.inventory.fleet_notes import UNIT_HEADER
from pems.campaign.inventory.plausibility import ID_HEADER
from pems.campaign.inventory.wide import label_in
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.vocabulary.fuels import DIESEL, OTHER_FUELS, fuel_named, is_fuel
from pems.vocabulary.labels import folded, key
from pems.vocabulary.machine_types import MAKE_ELECTRICITY, kind_of_machine
from pems.vocabulary.stages import parse_stage

# For each quantity: the columns that can give it, words that show a column to be meant as it, and
# the remedy.
_QUANTITIES = {
    "count": (
        ("count",),
        "(?<!ac)count(?!y|ry)|quantity|population|数量|台数|保有量",
        "If it counts machines, name it count.",
    ),
    "power": (
        ("rated_power_kw", "total_power_kw", "highest_kw"),
        "power|kw$|hp$|功率|马力|leistung|puissance",
        "Name the column of one machine's power rated_power_kw or rated_power_hp.",
    ),
    "load": (
        ("load_factor",),
        "loadfactor|^load(?:pct)?$|负[载荷](?:因子|系数|率)",
        "Name the column of mean power over rated power load_factor.",
    ),
    "hours": (
        ("hours_per_year", "hours_per_day"),
        "hour|hrs|小时|时间|时长",
        "Name the column of one machine's hours in a year hours_per_year.",
    ),
    "fuel": (
        ("fuel_kg", "fuel_kg_each", "fuel_kg_per_h"),
        "(?:fuel|diesel|油)(?!.*(?:tank|capacity|price|cost|箱|价))",
        "Name the column of a year's fuel for the whole row fuel_kg, fuel_t or fuel_l.",
    ),
}
_OURS = ("type", "standard", "count", "rated_power_kw", "load_factor", "hours_per_year")
_LOOKS_LIKE = {
    "type": "type|kind|category|class|equipment|machinery|plant|descr|类型|种类|类别|机械|设备",
    "standard": "stage|standard|tier|排放|stufe|norm",
    "power": "power|kw$|hp$|rating|enginesize|功率|马力",
}
_OUT_OF_USE = (
    r"(?i)^(retired|scrapped|sold|disposed|inactive|decommissioned|de-?registered|written.off"
    r"|withdrawn|stolen|out of (service|use)|not in (service|use)|stillgelegt"
    r"|已?(报废|注销|停用|淘汰))$"
)
_SHARE_IN_USE = re.compile("utili[sz]ation|share|inuse|active|在用|使用率|开工率|占比|比例")
_SCENARIO = re.compile("scenario|case|variant|estimate|情景|方案")
_PERIOD = re.compile(
    "^(?:date|time|year|日期|时间)(?:of(?:survey|count|inventory))?$|period|asof|snapshot"
)
_DATE = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_YEAR_ALONE = re.compile(r"(?:19[5-9]|20\d)\d年?")
_OF_A_PURCHASE = re.compile("purchas|bought|acqui|regist|deliver|kauf|achat|购|登记")
_NO_AMOUNT_OF_FUEL = re.compile("price|cost|tank|capacity|output|start|volt|kwh|kva|箱|价")
_ABOUT_ONE = re.compile("^model|descr|remark|note|comment|型号|备注")


def judge_unused(
    columns: FleetColumns, wanted: Collection[int], methods: Collection[str], notes: Notes
) -> None:
    """Refuses a column that was probably meant to count. The `wanted` ones split totals."""
    table = columns.table
    unused = [place for place in columns.unused() if table.headers[place] != IGNORE]
    for place in unused:
        header = table.headers[place]
        if not sample_of(table, place):
            continue
        if remedy := _refusal(columns, place, methods, place in wanted):
            raise InputError(
                f"{table.path}: the column {header!r} is not known. {remedy} Or say what it is "
                f'with --column "{header}=NAME", where NAME may be {IGNORE}.'
            )
    for place in (*unused, *columns.found.get("name", ())):
        what = _resemblance(columns, place) or _other_effect(columns, place, place in wanted)
        if what:
            header = table.headers[place]
            notes.warn(
                "column_may_matter",
                f"The column {header!r} is not used, yet seems to give {what}, so no total is "
                f'called complete. Say what it is with --column "{header}=NAME", where NAME may be '
                f"{IGNORE}.",
                column=header,
            )
    if names := [table.headers[place] for place in unused if place not in wanted]:
        notes.warn(
            "fleet_columns_not_used",
            f"{table.path.name}: these columns are not used: {some(names, 20)}.",
            columns=names,
        )


def _refusal(columns: FleetColumns, place: int, methods: Collection[str], wanted: bool) -> str:
    table, found = columns.table, columns.found
    header = key(table.headers[place])
    if NEVER_A_QUANTITY.fullmatch(header) or ID_HEADER.fullmatch(header):
        return ""
    if columns.numbers_the_rows(place) or not is_numeric(table, place):
        return ""
    needs_count = bool(set(methods) - {"fuel"})
    # With power and load, a row has all that the official models want.
    needed = {"power"} | ({"fuel"} if set(methods) - {"power"} else set())
    for name, (sources, hint, remedy) in _QUANTITIES.items():
        lacking = not any(source in found for source in sources)
        if (
            lacking
            and (name in needed or (needs_count and name != "fuel"))
            and re.search(hint, header)
        ):
            return remedy
    absent = [name for name in _OURS if name not in found]
    near = get_close_matches(folded(table.headers[place]), absent, n=1, cutoff=0.8)
    if near and header not in ("county", "country"):
        return f"Did you mean {near[0]!r}?"
    if needs_count and "count" not in found and not wanted and not _is_a_register(columns):
        values = loose_numbers(table, place)
        if np.nanmax(values) > 1 or np.nanmin(values) < 1:
            return "If it counts machines, name it count. If not, add a count column."
    return ""


def _is_a_register(columns: FleetColumns) -> bool:
    """A list that names each machine needs no count."""
    return any(ID_HEADER.fullmatch(key(header)) for header in columns.table.headers)


def _resemblance(columns: FleetColumns, place: int) -> str:
    table, found = columns.table, columns.found
    header, cells = key(table.headers[place]), set(sample_of(table, place))
    if not cells:
        return ""
    is_name = place in found.get("name", ())
    has = {"power": any(name in found for name in (*_QUANTITIES["power"][0], "power_band"))}
    shown = {
        "type": any(map(kind_of_machine, cells)),
        "standard": any(re.search("[a-z]{2}|国", c, re.I) and parse_stage(c, "eu") for c in cells),
        "power": all(re.search("(?i)kw|hp|千瓦", c) and power_range(c, single=True) for c in cells),
    }
    for name, words in _LOOKS_LIKE.items():
        headed = not is_name and re.search(words, header) and not ID_HEADER.fullmatch(header)
        near = not is_name and name != "power" and get_close_matches(header, [name], cutoff=0.75)
        if not has.get(name, name in found) and (headed or near or shown[name]):
            return {"standard": "the stage"}.get(name, f"the {name}")
    return ""


def _other_effect(columns: FleetColumns, place: int, splits_totals: bool) -> str:
    table, found = columns.table, columns.found
    header, cells = key(table.headers[place]), set(sample_of(table, place))
    if "fuel_type" not in found and _names_other_fuel(columns, place):
        return "the fuel"
    if not cells or place in found.get("name", ()):
        return ""
    diesel = {cell for cell in cells if is_fuel(cell) and fuel_named(cell) == DIESEL}
    if "fuel_type" not in found and diesel and cells - diesel:
        return "the fuel"  # as 'Gas' beside 'Diesel' does
    if is_numeric(table, place) and (label := label_in(table.headers[place])):
        return f"the machines of one {label.column}"
    if is_numeric(table, place) and _SHARE_IN_USE.search(header):
        return "a share of the machines or of their time"
    if UNIT_HEADER.fullmatch(header) and len(cells) > 1:
        headers = (f"{name} {cell}" for cell in cells for name in ("count", "fuel", "power"))
        return "units" if any(map(number_header, headers)) else ""
    if _SCENARIO.fullmatch(header) and len(cells) > 1 and not splits_totals:
        return "scenarios, which must not be added"
    if fuel_named(table.headers[place]) and not _NO_AMOUNT_OF_FUEL.search(header):
        return "the machines or the amount of one fuel"
    of_groups = "count" in found or ("fuel_kg" in found and not _is_a_register(columns))
    if of_groups and "year" not in found and _holds_several_years(header, cells):
        return "the year"
    return "machines that are out of use" if matching(table, place, _OUT_OF_USE).any() else ""


def _holds_several_years(header: str, cells: Collection[str]) -> bool:
    """Dates under a header such as 'Period', or bare years under almost any."""
    years = {date[0] if (date := _DATE.search(cell)) else "" for cell in cells}
    bare = all(map(_YEAR_ALONE.fullmatch, cells)) and not _OF_A_PURCHASE.search(header)
    return len(years) > 1 and all(years) and bool(bare or _PERIOD.search(header))


def _names_other_fuel(columns: FleetColumns, place: int) -> bool:
    """As a whole cell, or within a machine's name. A company may be called Electric too."""
    texts = pd.unique(texts_of(columns.table, place)[matching(columns.table, place, OTHER_FUELS)])
    is_name = place in columns.found.get("name", ()) or _ABOUT_ONE.search(
        key(columns.table.headers[place])
    )
    return any(
        fuel_named(text) not in (None, DIESEL, "hybrid")
        and (is_fuel(text) or (is_name and kind_of_machine(text) not in MAKE_ELECTRICITY))
        for text in texts[:1000]
    )
