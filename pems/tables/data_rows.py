"""Rows below the header that are not data: blank ones, repeated headers, totals and notes."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from pems.model.arrays import Bools, Floats, Ints
from pems.model.errors import InputError
from pems.model.notes import remark
from pems.tables import arrow
from pems.tables.grid import Grid
from pems.tables.layout import is_value
from pems.tables.looks.cells import is_failed_cell
from pems.tables.numbers import parse_numbers
from pems.vocabulary.labels import key

_TOTAL = (
    r"(?i)^((grand |sub-? ?)?totals?|sum|summe|gesamt|overall|average|avg|mean|"
    r"合 *计|总 *计|小 *计|总和|平均值?) *[:：]?$"
)
_NOTE = r"(?i)^(#[^0-9]|#$|```|(notes?|source|注|备注|说明|来源|数据来源) *[:：])"
_RARE = 0.02  # of the rows
_RUN_ROWS, _MOST_EDGES = 5, 50
_NEAR, _FAR = 0.3, 0.4  # as logarithms of a ratio


def skipped(rows: Ints | Sequence[int], what: str) -> str:
    """As in 'skipped 4 rows with no time (7, 9, 12, ...)'."""
    listed = ", ".join(map(str, rows[:3])) + ", ..." * (len(rows) > 3)
    if len(rows) == 1:
        return f"skipped row {listed}, {what}"
    return f"skipped {len(rows)} rows ({listed}), {what}"


def data_rows(path: Path, grid: Grid, *, series: bool) -> Bools:
    """Which rows are data. Every other that holds anything is named in the grid's remarks."""
    size = len(grid.body.rows)
    count, total, note = np.zeros(size, np.int32), np.zeros(size, bool), np.zeros(size, bool)
    wordy = np.zeros(size, bool)
    for cells in grid.body.columns:
        filled = arrow.filled(cells)
        leads = filled & (count == 0)
        if leads.any() and not pa.types.is_floating(cells.type):
            first = np.flatnonzero(leads & ~arrow.starts_with_digit(cells))
            wordy[first] = True
            leading = arrow.take(cells, first)
            total[first], note[first] = (arrow.matches(leading, p) for p in (_TOTAL, _NOTE))
        count += filled
    note &= (count == 1) | series
    for index in np.flatnonzero(note).tolist():
        note[index] = not is_failed_cell(next(filter(None, _row(grid, index))))
    for index in np.flatnonzero(total).tolist():
        words = [
            cell for cell in _row(grid, index) if re.search(r"\w", cell) and not is_value(cell)
        ]
        total[index] = len(words) <= 1
    repeated = _repeated_headers(path, grid, wordy)
    overfull = np.isin(grid.body.rows, grid.body.overfull) & ~(total | note | repeated)
    # Rare short rows have lost bytes; common ones merely leave out their empty cells.
    short = (
        np.isin(grid.body.rows, grid.body.short) & ~(total | note | repeated | wordy) & (count > 0)
    )
    if series and short.any():
        _refuse_shifted_cells(path, grid, short, (count > 0) & ~(short | wordy | overfull))
    short &= series and short.sum() <= 1 + _RARE * size
    if overfull.sum() > (3 + _RARE * size if series else 0):
        raise InputError(
            f"{path}, row {grid.body.rows[overfull][0]}: more cells than the header has. Put "
            "quotes around a cell that holds a comma, or give the extra column a header."
        )
    for mask, what in (
        (total, "with totals or averages"),
        (note, "with a comment"),
        (repeated, "with the header again"),
        (overfull, "with more cells than the header"),
        (short, "with fewer cells than the others"),
    ):
        if mask.any():
            grid.remarks.append(
                remark("rows_skipped", skipped(grid.body.rows[mask], what), rows=mask.sum())
            )
    return (count > 0) & ~(total | note | repeated | overfull | short)


def _refuse_shifted_cells(path: Path, grid: Grid, short: Bools, full: Bools) -> None:
    """Short rows have lost a column from their middle, if a cell is like the next column's."""
    index = np.flatnonzero(short | full)
    for edge in np.flatnonzero(np.diff(short[index]))[:_MOST_EDGES].tolist():
        sides = index[max(edge + 1 - _RUN_ROWS, 0) : edge + 1], index[edge + 1 :][:_RUN_ROWS]
        if any(len(side) < _RUN_ROWS or len(set(short[side])) > 1 for side in sides):
            continue
        fewer, whole = (_sizes(grid, side) for side in sorted(sides, key=lambda s: not short[s[0]]))
        in_place, shifted = np.abs(fewer - whole)[:-1], np.abs(fewer[:-1] - whole[1:])
        if ((in_place > _FAR) & (shifted < _NEAR)).any():
            raise InputError(
                f"{path}, row {grid.body.rows[sides[1][0]]}: the number of columns changes here, "
                "and values move to other columns. Split the file at that row, and give each part "
                "its own header."
            )


def _sizes(grid: Grid, index: Ints) -> Floats:
    """The logarithm of each column's usual value in these rows; NaN if it has none."""
    sizes = []
    for cells in grid.body.columns:
        values = parse_numbers(arrow.take(cells, index), grid.decimal_mark or ".").values
        values = np.abs(values[np.isfinite(values)])
        sizes.append(np.log(np.median(values) + 1e-3) if len(values) else np.nan)
    return np.array(sizes)


def _row(grid: Grid, index: int) -> list[str]:
    return [arrow.trimmed(cells.slice(index, 1))[0].as_py() for cells in grid.body.columns]


def _repeated_headers(path: Path, grid: Grid, wordy: Bools) -> Bools:
    repeated, layout = np.zeros(len(wordy), bool), grid.layout
    if layout.header_row < 0 or not wordy.any():
        return repeated
    index = np.flatnonzero(wordy)
    columns = [
        arrow.distinct(arrow.trimmed(arrow.take(cells, index))) for cells in grid.body.columns
    ]
    keys = [[key(text) for text in texts] for texts, _ in columns]
    for position in range(layout.header_row, layout.first_data_row):
        header = [*map(key, grid.head[position]), *[""] * len(columns)]
        names = set(header) - {""}
        same, known, filled = np.ones(len(index), bool), np.zeros(len(index)), np.zeros(len(index))
        for name, texts, (_, places) in zip(header, keys, columns, strict=False):
            same &= np.array([text == name for text in texts])[places]
            known += np.array([text in names for text in texts])[places]
            filled += np.array([bool(text) for text in texts])[places]
        repeated[index[same]] = True
        moved = ~same & (known == len(names)) & (known == filled)
        if position == layout.header_row and len(names) > 1 and moved.any():
            raise InputError(
                f"{path}, row {grid.body.rows[index[moved][0]]}: the header comes again with its "
                "columns in other places. Split the file at that row."
            )
    return repeated
