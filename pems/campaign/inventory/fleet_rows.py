"""The rows of a fleet table as a reader sees them: merged cells filled in, and totals left out."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from pems.campaign.inventory.fleet_headers import TEXTS, is_number_header, number_header
from pems.model.arrays import Bools
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.tables.table import Table, read_table
from pems.vocabulary.labels import folded

MOST_ROWS = 200_000
_ADDITIVE = ("count", "fuel_kg")
_TOTAL = re.compile(r"(?:(?:.*\W)?(?:sub)?totals?|sum|.*[合总小] ?计)(?: ?\(.*\))?:?")
_TOTAL_OF = re.compile(r"(?:sub-?|grand )?totals?\W.*|[合总小]计.*")


def read_rows(source: Path | Table, sheet: str | None, notes: Notes) -> Table:
    table = source if isinstance(source, Table) else _read(source, sheet)
    path = table.path
    if len(table) > MOST_ROWS:
        raise InputError(f"{path}: over {MOST_ROWS:,} rows. Group like machines with a count.")
    notes.extend(table.remarks)
    if table.sheet is not None:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        for other in book.sheets_metadata:
            if other.name == table.sheet:
                table = _with_merged_cells(table, book.get_sheet_by_name(other.name))
            elif sheet is None and other.visible == SheetVisibleEnum.Visible:
                _warn_of_other_fleet(path, other.name, notes)
    return _without_totals(table, notes)


def _read(path: Path, sheet: str | None) -> Table:
    texts = [header for headers in TEXTS.values() for header in headers]
    return read_table(path, sheet=sheet, expect=texts, recognise=is_number_header)


def _warn_of_other_fleet(path: Path, sheet: str, notes: Notes) -> None:
    with suppress(InputError):
        if any(map(number_header, _read(path, sheet).headers)):
            notes.warn(
                "other_sheet_not_counted",
                f"The sheet {sheet!r} lists machines too, and is not counted. See --sheet.",
                sheet=sheet,
            )


def _additive_columns(table: Table) -> list[int]:
    known = map(number_header, table.headers)
    return [place for place, found in enumerate(known) if found and found[0] in _ADDITIVE]


def _with_merged_cells(table: Table, sheet: CalamineSheet) -> Table:
    """A cell that is merged down over rows holds for each of them."""
    indexes = {int(row) - 1: index for index, row in enumerate(table.rows)}
    merges = [
        (top, left, bottom)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        if bottom > top and top in indexes
    ]
    if not merges:
        return table
    cells, additive = sheet.to_python(skip_empty_area=False), _additive_columns(table)
    before = [table.texts(place) for place in range(len(table.headers))]
    after = [list(texts) for texts in before]
    for top, left, bottom in merges:
        # The table lacks the sheet's empty columns, so cells are paired in their order.
        on_sheet = [place for place, cell in enumerate(cells[top]) if str(cell).strip()]
        in_table = [place for place, texts in enumerate(before) if texts[indexes[top]]]
        if (place := dict(zip(on_sheet, in_table, strict=False)).get(left)) is None:
            continue
        if place in additive:
            cause = f"one {table.headers[place]} is merged over several rows"
            raise table.error(indexes[top], cause, "Give each row its own part.")
        for index in range(indexes[top], int(np.searchsorted(table.rows, bottom + 1, "right"))):
            after[place][index] = before[place][indexes[top]]
    return replace(table, columns=[pa.array(texts, pa.large_string()) for texts in after])


def _without_totals(table: Table, notes: Notes) -> Table:
    """A subtotal would count machines twice, and its words make the reader take it for data."""
    describing, everywhere = _describing_columns(table), range(len(table.headers))
    filled = [np.array([bool(text) for text in table.texts(place)]) for place in describing]
    described = np.array([cells for cells in filled if cells.any()], bool).reshape(-1, len(table))
    vague, bare = ~described.all(axis=0), ~described.any(axis=0)
    totals = _matches(table, {0, table.find(*TEXTS["name"]) or 0, *describing}, _TOTAL)
    # A remark or an owner's name may hold the word too, but on a row that describes its machines.
    totals |= vague & (_matches(table, everywhere, _TOTAL) | _matches(table, everywhere, _TOTAL_OF))
    totals |= _bare_sums(table, np.asarray(vague & bare), totals)
    if totals.all():
        raise InputError(f"{table.path}: only totals. Give the rows other names.")
    if totals.any():
        rows = some([str(row) for row in table.rows[totals]], 20)
        notes.warn(
            "total_rows_left_out",
            f"{table.path.name}: rows of totals are left out: {rows}.",
            rows=table.rows[totals],
        )
    return table.only(~totals)


def _describing_columns(table: Table) -> list[int]:
    places = [table.find(*TEXTS[name]) for name in ("type", "power_band", "standard")]
    known = enumerate(map(number_header, table.headers))
    places += [place for place, found in known if found and found[0] == "rated_power_kw"]
    return [place for place in places if place is not None]


def _matches(table: Table, places: Iterable[int], pattern: re.Pattern[str]) -> Bools:
    rows = np.zeros(len(table), bool)
    for place in places:
        texts = table.texts(place)
        words = {text for text in set(texts) if pattern.fullmatch(folded(text[:200]))}
        rows |= [text in words for text in texts]
    return rows


def _bare_sums(table: Table, bare: Bools, totals: Bools) -> Bools:
    """Rows that describe no machine, and hold the sum of all rows above or of the last group."""
    sums = np.zeros(len(table), bool)
    for place in _additive_columns(table) if (bare & ~totals).any() else ():
        values = np.nan_to_num(table.numbers(place, strict=False))
        running = np.cumsum(np.where(bare | totals, 0, values))
        ends = np.flatnonzero(bare | totals)
        for expected in (running[ends], np.diff(running[ends], prepend=0)):
            sums[ends] |= (expected > 0) & np.isclose(values[ends], expected, rtol=1e-3)
    return sums
