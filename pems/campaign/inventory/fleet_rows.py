"""A fleet table as a reader sees it: one header, one row for each group of machines, no sums."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from pems.campaign.inventory.cell_units import with_a_column_for_each_unit, with_multipliers_applied
from pems.campaign.inventory.cells import matching, texts_of
from pems.campaign.inventory.fleet_headers import (
    IGNORE,
    NUMBERS,
    TEXTS,
    is_header,
    is_known,
    number_header,
)
from pems.campaign.inventory.fleet_notes import (
    warn_of_other_basis,
    warn_of_shorter_period,
    with_stated_units,
    without_footnotes,
)
from pems.campaign.inventory.fleet_sums import additive_columns, without_sums
from pems.campaign.inventory.sections import with_sections_as_column
from pems.campaign.inventory.two_rows import with_one_header
from pems.campaign.inventory.wide import (
    find_spread,
    label_in,
    one_row_for_each,
    with_model_years_named,
)
from pems.campaign.vectors import for_each
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.tables import arrow
from pems.tables.table import Table, listed, read_table
from pems.vocabulary.labels import columns_named, key

MOST_ROWS = 500_000


def read_rows(
    source: Path | Table, sheet: str | None, columns: Mapping[str, str], notes: Notes
) -> Table:
    """`columns` maps headers of the table to ours, or to `IGNORE`."""
    table = source if isinstance(source, Table) else _read(source, sheet, columns)
    _limit(table)
    notes.extend(table.remarks)
    table = _renamed(with_one_header(table, notes), columns)
    if table.sheet is not None:
        with table.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        for other in book.sheets_metadata:
            if other.name == table.sheet:
                table = _with_merged_cells(table, book.get_sheet_by_name(other.name))
            elif sheet is None and other.visible == SheetVisibleEnum.Visible:
                _warn_of_other_fleet(table.path, other.name, notes)
    _refuse_second_table(table)
    table = with_sections_as_column(without_footnotes(table), notes)
    table = with_model_years_named(with_multipliers_applied(table), notes)
    spread = find_spread(table)
    table = without_sums(table, list(spread.cells) if spread else [], notes)
    if spread:
        table = one_row_for_each(table, spread, notes)
        _limit(table)
    table = with_stated_units(with_a_column_for_each_unit(table, notes), notes)
    warn_of_shorter_period(table, notes)
    warn_of_other_basis(table, notes)
    return table


def _limit(table: Table) -> None:
    if len(table) > MOST_ROWS:
        raise InputError(
            f"{table.path}: over {MOST_ROWS:,} rows. Group like machines with a count."
        )


def _refuse_second_table(table: Table) -> None:
    """Its units may differ, so leaving out its header as a bad row would misread it."""
    numbers = [place for place, header in enumerate(table.headers) if number_header(header)]
    headed = [
        for_each(lambda text: bool(text and number_header(text)), texts_of(table, p), dtype=bool)
        for p in numbers
        if matching(table, p, r"^\pL.{3}").any()
    ]
    for index in np.flatnonzero(np.sum(headed, axis=0) >= min(max(len(numbers), 1), 2))[:1]:
        cause = "a second table starts here, with other headers"
        raise table.error(
            index, cause, "Put all rows under one header, with a column for each unit."
        )


def _read(path: Path, sheet: str | None, columns: Mapping[str, str]) -> Table:
    def recognise(cell: str) -> bool:
        return len(cell) < 100 and is_header(cell)

    return read_table(path, sheet=sheet, expect=[*columns, "fuel"], recognise=recognise)


def _renamed(table: Table, columns: Mapping[str, str]) -> Table:
    """A column that the user names for a purpose displaces any other that has that name."""
    headers = list(table.headers)
    for theirs, ours in columns.items():
        if not columns_named(table.headers, [theirs]) and is_known(theirs):
            theirs, ours = ours, theirs
        if not (places := columns_named(table.headers, [theirs])):
            raise InputError(f"{table.path}: no column {theirs!r} among {listed(table.headers)}.")
        if ours != IGNORE and not is_known(ours) and not label_in(ours):
            choices = (*TEXTS, *NUMBERS, "rated_power_hp", "fuel_t", "fuel_l", IGNORE)
            raise InputError(f"A column cannot be read as {ours!r}. {suggest(ours, choices)}")
        for place, header in enumerate(headers):
            if key(header) == key(ours) and ours != IGNORE:
                headers[place] = f"own {header}"
        headers[places[0]] = ours
    given = [
        new if new == f"own {old}" else old for old, new in zip(table.headers, headers, strict=True)
    ]
    return replace(table, headers=headers, subtitles=given)


def _warn_of_other_fleet(path: Path, sheet: str, notes: Notes) -> None:
    with suppress(InputError):
        other = with_one_header(_read(path, sheet, {}), Notes())
        if any(map(number_header, other.headers)) or find_spread(other):
            notes.warn(
                "other_sheet_not_counted",
                f"The sheet {sheet!r} lists machines too, and is not counted. See --sheet.",
                sheet=sheet,
            )


def _with_merged_cells(table: Table, sheet: CalamineSheet) -> Table:
    """A cell that is merged down over rows holds for each of them."""
    merges = [(top, left, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
    merges = [(top, left, bottom) for top, left, bottom in merges if bottom > top]
    if not merges:
        return table
    # The reader starts at the sheet's first filled column.
    offset = (sheet.start or (0, 0))[1]
    places = {offset + own: place for place, own in enumerate(table.places)}
    additive, sources = additive_columns(table), {}
    for top, left, bottom in merges:
        first, end = np.searchsorted(table.rows, [top + 1, bottom + 2])
        if left not in places or first == end or table.rows[first] != top + 1:
            continue
        if (place := places[left]) in additive and table.text(first, place):
            cause = f"one {table.headers[place]} is merged over several rows"
            raise table.error(first, cause, "Give each row its own part.")
        if place not in sources:
            sources[place] = np.arange(len(table))
        sources[place][first:end] = first
    columns = [
        arrow.take(cells, sources[place]) if place in sources else cells
        for place, cells in enumerate(table.columns)
    ]
    return replace(table, columns=columns)
