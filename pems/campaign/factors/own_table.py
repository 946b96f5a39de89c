"""A table of factors of the user's own, such as a national guide's."""

import math
import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.official.rates import Conditions, FactorTable, Rates
from pems.campaign.factors.samples import POLLUTANTS, records
from pems.campaign.groups import power_range, usual_spelling
from pems.campaign.vectors import Texts, distinct, for_each, no_texts, where
from pems.model.channels import factor_units
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.wording import some
from pems.tables.layout import is_value
from pems.tables.table import Table, listed, read_table
from pems.vocabulary.fuels import DIESEL, is_fuel, usual_fuel
from pems.vocabulary.labels import key, split_unit
from pems.vocabulary.machine_types import is_type
from pems.vocabulary.stages import parse_stage, region_of_header
from pems.vocabulary.units import unit_keys

MOST_FACTORS = 20_000
_KEYS = {
    "type": ("type", "machine_type", "equipment", "机械类型", "类型"),
    "standard": ("standard", "stage", "tier", "排放阶段", "排放标准"),
    "fuel_type": ("fuel_type",),
    "power_band": ("power_band", "power_band_kw", "band", "功率段"),
}
_OTHERS = {
    "pollutant": ("pollutant", "污染物"),
    "unit": ("unit", "单位"),
    "value": ("value", "factor", "排放因子", "排放系数"),
    "source": ("source", "reference", "edition"),
    **{name: (name,) for name in ("kw_min", "kw_max", "mode")},
}
_POLLUTANTS = {key(name): name for name in (*POLLUTANTS, "PM10", "PM", "NMVOC", "VOC", "SO2")}
_UNITS = {"fuel": "g/kg", "power": "g/kWh", "hours": "g/h"}  # in the order of preference
_OF_POWER = re.compile("power|功率|^(?:min|max)?(?:hp|kw)(?!h)")
_LAYOUT = (
    "A table of factors has the columns pollutant, unit and value, or columns such as "
    "'NOx (g/kWh)', beside any of type, power_band and standard."
)


def read_own_table(source: Path | Table, notes: Notes) -> FactorTable:
    names = [name for names in (*_KEYS.values(), *_OTHERS.values()) for name in names]
    table = source if isinstance(source, Table) else read_table(source, expect=names)
    notes.extend(table.remarks)
    places = {name: table.find(*names) for name, names in (_KEYS | _OTHERS).items()}
    lines = _figures(table, places, notes).join(_machines(table, places), on="index")
    if len(lines) > MOST_FACTORS:
        raise InputError(
            f"{table.path}: over {MOST_FACTORS:,} factors. Check that it is the right file."
        )
    if places["mode"] is not None:
        lines = _composites(lines, np.array(table.texts(places["mode"]))[lines["index"]])
    same = ["type", "standard", "fuel_type", "low_kw", "high_kw", "pollutant", "method"]
    for index in lines.loc[lines.duplicated(same), "index"]:
        raise table.error(index, "this factor is given twice", "Keep one of the rows.")
    if lines.empty:
        raise InputError(f"{table.path}: no factors. {_LAYOUT}")
    cited = [] if places["source"] is None else sorted(set(table.texts(places["source"])) - {""})
    edition = f"your own table {table.path.name}" + (f": {some(cited, 3)}" if cited else "")
    return FactorTable(table.path.name, edition, False, partial(_rates, lines), any_fuel=True)


def _unit(pollutant: str, text: str) -> tuple[str, float] | None:
    """The method that a unit serves, and its factor to that method's own unit."""
    counted = factor_units(pollutant).per_hour.startswith("#")
    for method, unit in _UNITS.items():
        if counted and re.fullmatch(f"[#1]/{unit[2:]}", text.strip(), re.I):
            return method, 1.0
        if not counted and (scale := unit_keys(unit).get(key(text))):
            return method, scale
    return None


def _figures(table: Table, places: dict[str, int | None], notes: Notes) -> pd.DataFrame:
    """A line for each factor, with the `index` of its row in the table."""
    used, lines = set(places.values()), []
    for place, header in enumerate(table.headers):
        name, _, rest = header.partition("_")
        for stem, unit in (split_unit(header), (name, rest.replace("_per_", "/"))):
            pollutant = _POLLUTANTS.get(key(stem))
            if place not in used and pollutant and (found := _unit(pollutant, unit)):
                used.add(place)
                values = enumerate(table.numbers(place) * found[1])
                lines += [(i, pollutant, found[0], v) for i, v in values if not math.isnan(v)]
    named, units, value = (places[name] for name in ("pollutant", "unit", "value"))
    if named is not None and value is not None:
        in_header = [split_unit(table.headers[value])[1]] * len(table)
        cells = table.texts(named), in_header if units is None else table.texts(units)
        for index, (word, unit, number) in enumerate(
            zip(*cells, table.numbers(value), strict=True)
        ):
            if (pollutant := _POLLUTANTS.get(key(word))) is None:
                raise table.error(
                    index, f"no pollutant is {word!r}", suggest(word, _POLLUTANTS.values())
                )
            if (found := _unit(pollutant, unit)) is None:
                choices = ", ".join(factor_units(pollutant))
                raise table.error(index, f"the unit cannot be {unit!r}", f"Use one of: {choices}.")
            lines.append((index, pollutant, found[0], number * found[1]))
    elif not lines:
        raise InputError(f"{table.path}: no factors among {listed(table.headers)}. {_LAYOUT}")
    for index in (line[0] for line in lines if not line[3] >= 0):
        raise table.error(index, "the value is missing or negative", "Give the factor.")
    if spare := [header for place, header in enumerate(table.headers) if place not in used]:
        text = f"{table.path.name}: columns not used: {some(spare, 20)}."
        notes.warn("columns_not_used", text, columns=spare)
    for place, header in enumerate(table.headers):
        if place not in used and (lacking := _key_in(table, place, places)):
            notes.warn(
                "column_may_matter",
                f"{table.path.name}: the column {header!r} is not used, yet seems to say which "
                f"machines a factor is for, so no total is called complete. Give it as {lacking}, "
                "or delete it.",
                column=header,
            )
    return pd.DataFrame(lines, columns=["index", "pollutant", "method", "value"])


def _key_in(table: Table, place: int, places: dict[str, int | None]) -> str | None:
    """The missing one of `_KEYS` that a column resembles. Without it, a line fits any machine."""
    cells = set(table.texts(place)) - {""}
    has_edges = places["kw_min"] is not None or places["kw_max"] is not None
    resembles = {
        "type": any(map(is_type, cells)),
        "standard": any(parse_stage(cell, "eu") for cell in cells if not is_value(cell)),
        "fuel_type": any(is_fuel(cell) and usual_fuel(cell) != DIESEL for cell in cells),
        "power_band": not has_edges and _OF_POWER.search(key(table.headers[place])),
    }
    return next((name for name in _KEYS if places[name] is None and resembles[name]), None)


def _machines(table: Table, places: dict[str, int | None]) -> pd.DataFrame:
    """What each row is for. An empty cell is for any machine, and no fuel is diesel."""

    def texts(name: str) -> list[str]:
        place = places[name]
        cells = [""] * len(table) if place is None else table.texts(place)
        return ["" if key(cell) in ("all", "any") else cell for cell in cells]

    edges = []
    for index, text in enumerate(texts("power_band")):
        if text and power_range(text) is None:
            raise table.error(index, f"no power band is {text!r}", "Write it like 75-130 or 130+.")
        edges.append(power_range(text) or (0, math.inf))
    low_kw, high_kw = np.array(edges, float).T
    for name, values in (("kw_min", low_kw), ("kw_max", high_kw)):
        if (place := places[name]) is not None:
            values[:] = np.where(np.isnan(given := table.numbers(place)), values, given)
    place = places["standard"]
    region = None if place is None else region_of_header(table.headers[place])
    about = {
        "type": [usual_spelling("type", text) or None for text in texts("type")],
        "standard": [
            parse_stage(text, region) or usual_spelling("standard", text) or None
            for text in texts("standard")
        ],
    }
    fuels = [usual_fuel(text) or DIESEL for text in texts("fuel_type")]
    return pd.DataFrame(about | {"fuel_type": fuels}).assign(low_kw=low_kw, high_kw=high_kw)


def _composites(lines: pd.DataFrame, modes: Any) -> pd.DataFrame:
    """Of a table that `pems factors` wrote, the composite that suits each method."""
    rank = pd.Series(modes, lines.index).map({"composite": 1, "composite_fuel_weighted": 2})
    best = rank.groupby([lines[n] for n in lines if n not in ("index", "value")], dropna=False)
    return lines[rank == best.transform("max")]


def _rates(lines: pd.DataFrame, machines: pd.DataFrame, conditions: Conditions) -> Rates:
    """Of the lines that fit a machine, it takes the one that says most about it."""
    power_kw = machines["rated_power_kw"].to_numpy(float)
    edges = np.unique(lines[["low_kw", "high_kw"]].to_numpy(float))
    named = ["type", "standard", "fuel_type", "power_band"]
    steps = np.where(np.isnan(power_kw), -1, np.searchsorted(edges, power_kw, "right"))
    codes, first = distinct(steps, *(machines[name] for name in named))
    kinds, power_kw = machines.iloc[first], power_kw[first]
    bands = np.array([power_range(band or "") or (0, math.inf) for band in kinds["power_band"]])
    low_kw = np.where(np.isnan(power_kw), bands[:, 0], power_kw)
    high_kw = np.where(np.isnan(power_kw), bands[:, 1], np.nextafter(power_kw, math.inf))
    ordered = lines.assign(
        typed=lines["type"].notna(),
        staged=lines["standard"].notna(),
        span=lines["low_kw"] - lines["high_kw"],
    ).sort_values(["typed", "staged", "span", "low_kw"])
    factors: dict[str, dict[str, Any]] = {method: {} for method in _UNITS}
    entry, cells = np.full(len(kinds), None, object), {n: kinds[n].to_numpy() for n in named[:3]}
    entries: dict[tuple[str, str], Texts] = defaultdict(lambda: no_texts(len(kinds)))
    for line in records(ordered):
        fits = (low_kw >= line["low_kw"]) & (high_kw <= line["high_kw"])
        for name, values in cells.items():
            fits &= line[name] is None or values == line[name]
        own = factors[line["method"]].setdefault(line["pollutant"], np.full(len(kinds), np.nan))
        own[fits] = line["value"]
        entry[fits] = entries[line["method"], line["pollutant"]][fits] = _described(line)
    lack = for_each(
        lambda *cells: "no factor for " + ", ".join(filter(None, cells)), *(kinds[n] for n in named)
    )
    by_row = {m: {name: v[codes] for name, v in of.items()} for m, of in factors.items() if of}
    lack = where(pd.isna(entry), lack, None)
    of_factors = {factor: texts[codes] for factor, texts in entries.items()}
    return Rates(by_row, entry[codes], lack[codes], entries=of_factors)


def _described(line: dict[str, Any]) -> str:
    low_kw, high_kw = line["low_kw"], line["high_kw"]
    band = f"{low_kw:.4g}-{high_kw:.4g} kW" if high_kw < math.inf else f"{low_kw:.4g}+ kW"
    parts = (line["type"], band * (band != "0+ kW"), line["standard"], line["fuel_type"])
    return ", ".join(filter(None, parts))
