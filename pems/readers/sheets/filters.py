"""`filters.csv`: PM filters, their sampling times and weights."""

import math
from pathlib import Path
from typing import get_args

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import suggest
from pems.model.filters import Filter, FilterKind
from pems.model.notes import Notes
from pems.model.run import Stream
from pems.readers.time.dating import read_periods
from pems.tables.table import Table, read_table

_AMOUNTS = ("mass_before_mg", "mass_after_mg", "sample_l_per_min", "dilution_ratio")
_KINDS: dict[str, FilterKind] = {kind: kind for kind in get_args(FilterKind)}


def read_filters(path: Path, timezone: str, streams: list[Stream], notes: Notes) -> list[Filter]:
    table = read_table(path, expect=("filter_id", "start", "end", *_AMOUNTS), allow_empty=True)
    return filters_of(table, timezone, streams, notes)


def filters_of(table: Table, timezone: str, streams: list[Stream], notes: Notes) -> list[Filter]:
    notes.extend(table.remarks)
    if not len(table):
        return []
    # A logged run has its filters' times in the journal, so these columns may be absent.
    start, end = (table.find(name, f"{name}_time") for name in ("start", "end"))
    start_s, end_s = read_periods(table, start, end, timezone, streams)
    columns = {"start_s": start_s, "end_s": end_s}
    columns |= {name: table.numbers(table.require(name)) for name in _AMOUNTS}
    _check(table, columns)
    ids = table.texts(table.require("filter_id"))
    filters: dict[Filter, None] = {}
    for index, (filter_id, kind) in enumerate(zip(ids, _kinds(table), strict=True)):
        cells = {k: None if math.isnan(v[index]) else float(v[index]) for k, v in columns.items()}
        one = Filter(filter_id=filter_id or f"in row {table.rows[index]}", kind=kind, **cells)
        if one in filters:
            notes.warn(
                "filter_row_repeated",
                f"{table.path.name}, row {table.rows[index]} repeats an earlier row; one is used.",
                row=table.rows[index],
            )
        filters[one] = None
    return list(filters)


def _check(table: Table, columns: dict[str, Floats]) -> None:
    dilution, before_mg = columns["dilution_ratio"], columns["mass_before_mg"]
    faults = [
        (columns["end_s"] < columns["start_s"], "the filter ends before it starts",
         "Correct the time, with its date if the filter ran past midnight."),
        ((dilution > 0) & (dilution < 1), "dilution_ratio is under 1",
         "Give diluted flow over raw exhaust flow, such as 8."),
        ((before_mg > 0.02) & (before_mg < 1) & (columns["mass_after_mg"] < 1.1 * before_mg),
         "the filter weighs under 1 mg", "Give milligrams, not grams."),
        (columns["sample_l_per_min"] > 500, "sample_l_per_min is over 500",
         "Give litres a minute, not millilitres."),
        *((columns[name] < 0, f"{name} is negative", "Correct the cell.") for name in _AMOUNTS),
    ]  # fmt: skip
    for wrong, cause, remedy in faults:
        if wrong.any():
            raise table.error(np.argmax(wrong), cause, remedy)


def _kinds(table: Table) -> list[FilterKind | None]:
    column = table.find("kind")
    if column is None:
        return [None] * len(table)
    words = [word.lower() for word in table.texts(column)]
    for index, word in enumerate(words):
        if word and word not in _KINDS:
            raise table.error(index, f"{word!r} is not a kind of filter", suggest(word, _KINDS))
    return [_KINDS.get(word) for word in words]
