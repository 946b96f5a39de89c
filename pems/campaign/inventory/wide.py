"""Stages, years, power bands or types across the columns, turned into a row for each."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pems.campaign.groups import power_range
from pems.campaign.inventory.bad_rows import BadRows
from pems.campaign.inventory.cells import has_value, is_numeric, loose_numbers
from pems.campaign.inventory.fleet_headers import (
    BARE_YEAR,
    IGNORE,
    NEVER_A_QUANTITY,
    TOTAL_HEADER,
    adds_up,
    is_known,
    number_header,
    quantity_of,
    text_column_of,
)
from pems.campaign.inventory.fleet_notes import states_fuel_unit
from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.tables import arrow
from pems.tables.table import Table
from pems.vocabulary.labels import key, plain
from pems.vocabulary.machine_types import is_type
from pems.vocabulary.stages import is_unknown_stage, parse_stage, region_of_header

_YEAR = re.compile(r"(?<![\d.])(?:19[5-9]|20\d)\d(?![\d.])年?")
_SHARE = re.compile("(?:stage|tier)?(?:shares?|pct|percent|fraction|占比|比例)(?:pct)?")
_LONGEST_HEADER = 60


class Label(NamedTuple):
    """A header such as 'Count Tier 3': what its column is of, and what it holds."""

    column: str  # the fleet's column that `value` belongs in
    value: str
    holds: str  # the header of its numbers; '' if it does not say


@dataclass(frozen=True)
class Spread:
    column: str
    cells: dict[int, Label]  # by place


@lru_cache(maxsize=4096)
def label_in(header: str) -> Label | None:
    text = plain(header)
    if not text or len(text) > _LONGEST_HEADER or number_header(text):
        return None
    parts = [(year[0], text.replace(year[0], " ", 1)) for year in _YEAR.finditer(text)]
    for cut in range(len(text), 0, -1):  # the longest value first
        parts += [(text[:cut], text[cut:]), (text[-cut:], text[:-cut])]
    for value, rest in parts:
        value, rest = value.strip(" _:,/()[]"), rest.strip(" _:,/")
        group = text_column_of(rest)
        holds = "" if group or not key(rest) or _SHARE.fullmatch(key(rest)) else rest
        if number_header(rest) or (group == "fuel_type" and _YEAR.fullmatch(value)):
            group, holds = "", rest
        elif number_header(f"count {rest}") and holds:
            holds = f"count {rest}"
        elif holds:
            continue
        if found := _label(value, group, rest):
            return Label(*found, holds)
    return None


def _label(value: str, group: str, above: str) -> tuple[str, str] | None:
    if _YEAR.fullmatch(value):
        return ("model_year" if group == "model_year" else "year"), value
    if group == "standard" and (stage := parse_stage(value, region_of_header(above))):
        return "standard", stage
    if group in ("", "standard") and parse_stage(value, "eu") and len(key(value)) > 1:
        return "standard", value
    if group in ("", "power_band") and re.search("[-–~<>≤≥+]|以[上下]", value):
        value = f"{value} hp" if "hp" in key(above) else value
        years = _YEAR.search(value)
        return ("power_band", value) if power_range(value) and not years else None
    return ("type", value) if group in ("", "type") and is_type(value) else None


def with_model_years_named(table: Table, notes: Notes) -> Table:
    """Beside 'Hours 2023', a column 'Year' of earlier years says when the machines were built."""
    labels = [label for header in table.headers if (label := label_in(header)) and label.holds]
    across = [int(label.value[:4]) for label in labels if label.column == "year"]
    headers = list(table.headers)
    for place, header in enumerate(headers):
        if across and key(header) in BARE_YEAR:
            years = loose_numbers(table, place)
            if (years < min(across)).any() and not (years > max(across)).any():
                headers[place] = "model_year"
                notes.assume("model_year_column", f"{header} is the model year", column=header)
    return replace(table, headers=headers)


def find_spread(table: Table) -> Spread | None:
    labels = {
        place: label
        for place, header in enumerate(table.headers)
        if (label := label_in(header))
        and (is_numeric(table, place) or not has_value(table, place).any())
    }
    if not labels:
        return None
    column = Counter(label.column for label in labels.values()).most_common(1)[0][0]
    cells = {place: label for place, label in labels.items() if label.column == column}
    if column == "standard":
        holds = next(iter(cells.values())).holds
        for place, header in enumerate(table.headers):
            other = is_unknown_stage(header) or re.fullmatch("others?|其[他它]", key(header))
            if (
                (other or parse_stage(header, "eu"))
                and place not in cells
                and is_numeric(table, place)
            ):
                cells[place] = Label(column, "unknown" if other else header, holds)
    if len(cells) == 1 and not (column == "year" and next(iter(cells.values())).holds):
        return None
    has = set(map(text_column_of, table.headers))
    if column == "year" and "year" in has and "model_year" not in has and len(cells) > 1:
        column = "model_year"
    return None if column in has else Spread(column, dict(sorted(cells.items())))


def one_row_for_each(table: Table, spread: Spread, notes: Notes) -> Table:
    """A line of the table keeps its row number in each of the rows that it becomes."""
    values = list(dict.fromkeys(label.value for label in spread.cells.values()))
    unnamed = "fuel" if states_fuel_unit(table) else "count"
    blocks: dict[str, dict[str, int]] = {}  # by what they hold, then by value
    for place, label in spread.cells.items():
        block = blocks.setdefault(label.holds or unnamed, {})
        if block.setdefault(label.value, place) != place:
            raise InputError(
                f"{table.path}: two columns are headed {table.headers[place]!r}. Say in each "
                "header what it holds, as in 'count Tier 3' and 'hours Tier 3'."
            )
    main = next((holds for holds in blocks if adds_up(holds)), next(iter(blocks)))
    amounts = np.column_stack([_numbers(table, blocks[main].get(value)) for value in values])
    given = np.column_stack([_given(table, blocks[main].get(value)) for value in values])
    line, across = np.nonzero(given & (amounts != 0))
    if not len(line):
        raise InputError(f"{table.path}: no machines under {some(values)}. Check the table.")
    parts = np.nan_to_num(amounts) / np.maximum(np.nansum(amounts, 1, keepdims=True), 1e-300)
    whole = _whole(table, spread, main)
    in_shares = whole is not None and _are_shares(table, whole, amounts, spread)
    if whole is None and spread.column != "year":
        _warn_of_neighbours(table, spread, notes)
    columns: list[tuple[str, str, pa.Array]] = []
    for place, header in enumerate(table.headers):
        if place in spread.cells or (place == whole and not in_shares):
            continue
        cells = arrow.take(table.columns[place], line)
        if (place == whole or adds_up(header)) and adds_up(main) and len(values) > 1:
            cells = _divided(table, place, spread, notes)[line] * parts[line, across]
            cells, header = pa.array(cells), header if is_known(header) else "count"
        columns.append((header, table.subtitles[place], cells))
    for holds, block in blocks.items():
        if not (in_shares and holds == main):
            empty = arrow.cells_of([""] * len(table))
            stacked = pa.concat_arrays(
                [table.cells(block[v]) if v in block else empty for v in values]
            )
            columns.append((holds, holds, arrow.take(stacked, across * len(table) + line)))
    columns.append((spread.column, spread.column, arrow.take(arrow.cells_of(values), across)))
    what = "shares" if in_shares else " and ".join(blocks)
    text = f"the columns {some(values)} give the {what} of each {spread.column}"
    notes.assume("columns_spread", text, column=spread.column, values=values)
    headers, given_headers, cells = zip(*columns, strict=True)
    return replace(
        table,
        headers=list(headers),
        subtitles=given_headers,
        columns=list(cells),
        rows=table.rows[line],
    )


def _warn_of_neighbours(table: Table, spread: Spread, notes: Notes) -> None:
    """With no total to check them by, 'Other' beside 'Loaders' may hold machines too."""
    for place, header in enumerate(table.headers):
        beside = place not in spread.cells and {place - 1, place + 1} & spread.cells.keys()
        if not beside or header == IGNORE or is_known(header) or not is_numeric(table, place):
            continue
        if not NEVER_A_QUANTITY.fullmatch(key(header)):
            notes.warn(
                "column_may_matter",
                f"The column {header!r} is not counted, yet stands beside those of each "
                f"{spread.column}, so no total is called complete. Say which it is with "
                f'--column "{header}=NAME", where NAME may be {IGNORE}.',
                column=header,
            )


def _numbers(table: Table, place: int | None) -> Floats:
    return np.full(len(table), np.nan) if place is None else loose_numbers(table, place)


def _given(table: Table, place: int | None) -> Bools:
    return np.zeros(len(table), bool) if place is None else has_value(table, place)


def _whole(table: Table, spread: Spread, main: str) -> int | None:
    """The column that the spread ones add up to, or are shares of."""
    same = [p for p, h in enumerate(table.headers) if quantity_of(h) == (quantity_of(main) or "?")]
    if same and spread.column == "year":
        raise InputError(
            f"{table.path}: there is a column {table.headers[same[0]]!r}, so it is not clear what "
            "the columns of years hold. Say it in each header, as in 'hours 2023'."
        )
    totals = [p for p, h in enumerate(table.headers) if TOTAL_HEADER.fullmatch(key(h))]
    return next(iter([*same, *totals]), None)


def _are_shares(table: Table, whole: int, amounts: Floats, spread: Spread) -> bool:
    sums, stated = np.nansum(amounts, axis=1), loose_numbers(table, whole)
    differ = np.isfinite(amounts).any(axis=1) & (np.abs(sums - stated) > 0.02 * stated)
    if not differ.any() or spread.column == "year":
        return False
    if any(np.allclose(sums[sums > 0], full, rtol=0.02) for full in (1, 100)):
        return True
    bad = BadRows(table)
    cause = f"the columns of each {spread.column} do not add up to {table.headers[whole]}"
    bad.add(differ, cause, "Correct them, or add a column for the rest, such as Unknown.")
    raise bad.error()


def _divided(table: Table, place: int, spread: Spread, notes: Notes) -> Floats:
    header = table.headers[place]
    if spread.column == "year":
        raise InputError(
            f"{table.path}: it is not clear which year {header!r} is of. Give it for each year, "
            f"as in '{header} 2023'."
        )
    text = f"a row's {header} is divided in proportion to its columns of each {spread.column}"
    notes.assume("divided_by_count", text, column=header)
    return table.numbers(place)
