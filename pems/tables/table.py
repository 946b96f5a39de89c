"""The one reader for every table that the product takes."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from pems.model.arrays import Bools, Floats, Ints
from pems.model.errors import InputError
from pems.model.notes import Note, Notes, remark
from pems.model.units import conversion, is_unit, spelling
from pems.model.wording import some
from pems.tables import arrow
from pems.tables.data_rows import data_rows
from pems.tables.delimited import read_delimited
from pems.tables.encoding import check_file
from pems.tables.grid import Grid
from pems.tables.layout import Layout, Recogniser, Row, is_value
from pems.tables.looks.cells import RECALCULATE, UNCALCULATED
from pems.tables.numbers import AmbiguousNumber, Readings, parse_numbers
from pems.tables.packed import packing_of, unpacked
from pems.tables.size_limits import EXCEL_ROWS, XLS_ROWS
from pems.vocabulary.labels import columns_named, key, plain, split_unit, unit_of

_NO_VALUE = re.compile(r"(?i)|[-–—/]+|n/?a|nan|null|none|无")
_FRACTION = re.compile(r"(?i)factor|share|fraction|ratio|率|系数|因子")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Table:
    """Columns are addressed by position, since headers may repeat."""

    path: Path
    headers: list[str]  # a units row is added in square brackets
    columns: list[pa.Array]  # text or numbers; in a Parquet file also stamps and durations
    rows: Ints  # each data row's number as an editor shows it
    remarks: list[Note] = field(default_factory=list)  # what was skipped; show these to the user
    form: str = ""  # how the file was saved, in words
    decimal_mark: str = "."  # '' if the first rows do not show it
    titles: Sequence[Row] = ()  # the rows above the header
    subtitles: Sequence[str] = ()  # a second header row, by column
    sheet: str | None = None  # of a workbook
    places: Sequence[int] = ()  # each column's place among the cells of `titles`
    left_out: Sequence[Row] = ()  # the last rows below the header that are not data

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> int | None:
        """The column under the first of these headers that the table has."""
        return next(iter(columns_named(self.headers, names)), None)

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise InputError(
                f"{self.path}: no column {names[0]!r} among {listed(self.headers)}. "
                "Add it, or correct its header."
            )
        return column

    def cells(self, column: int) -> arrow.Cells:
        cells = self.columns[column]
        return cells if pa.types.is_large_string(cells.type) else arrow.trimmed(cells)

    def matches(self, column: int, word: str) -> Bools:
        """The cells in which this pattern for a word is found. A number is no word."""
        if pa.types.is_floating(self.columns[column].type):
            return np.zeros(len(self), bool)
        return arrow.matches(self.cells(column), word)

    def texts(self, column: int) -> list[str]:
        """Trimmed cells; '' where empty."""
        texts, index = arrow.distinct(self.cells(column))
        texts = [unicodedata.normalize("NFC", text) for text in texts]
        return [texts[place] for place in index.tolist()]

    def text(self, index: int | np.integer, column: int) -> str:
        """One cell, cut to a length that suits a message."""
        return str(arrow.trimmed(self.columns[column].slice(int(index), 1))[0].as_py())[:60]

    def readings(self, column: int) -> Readings:
        """A column's numbers as they stand, with any unit that is typed in its cells."""
        cells = self.columns[column]
        if pa.types.is_duration(cells.type):
            return Readings(arrow.seconds(cells), "s", np.ones(len(cells), bool))
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            values = arrow.floats(cells)
            values[np.isinf(values)] = np.nan
            return Readings(values)
        try:
            return parse_numbers(self.cells(column), self.decimal_mark)
        except AmbiguousNumber as error:
            (cell,) = error.args
            raise self.error(
                self.cells(column).to_pylist().index(cell),
                f"the mark in {self.headers[column]} {cell!r} may set off decimals or thousands",
                "Write one number of the column with two or four decimals, or drop the thousands "
                "separators.",
            ) from None

    def numbers(self, column: int, *, strict: bool = True) -> Floats:
        """NaN where a cell is empty or 'NA'. Other text is an error, or NaN if not `strict`."""
        readings, header = self.readings(column), self.headers[column]
        values = readings.values
        if readings.unit:
            values = readings.converted(self._to_unit_of_header(column, readings.unit))
        for index in np.flatnonzero(np.isnan(values)) if strict else ():
            if not _NO_VALUE.fullmatch(text := self.text(index, column)):
                remedy = RECALCULATE if text == UNCALCULATED else "Correct the cell."
                raise self.error(index, f"{header} {text!r} is not a number", remedy)
        return values

    def _to_unit_of_header(self, column: int, unit: str) -> tuple[float, float]:
        header = self.headers[column]
        if is_unit(own := unit_of(header)):
            factors = conversion(unit, own)
        elif spelling(unit) == "%":
            factors = (0.01, 0.0) if _FRACTION.search(header) else None
        else:
            factors = conversion(unit, "h") if re.search("(?i)hour|小时", header) else None
        if factors is None:
            index = next((i for i, text in enumerate(self.texts(column)) if unit in plain(text)), 0)
            cause = f"the unit in {self.text(index, column)!r} does not fit the header {header}"
            raise self.error(index, cause, "Write the number alone, in the header's unit.")
        return factors

    def only(self, kept: Bools) -> "Table":
        """The table with just these rows."""
        if kept.all():
            return self
        index = np.flatnonzero(kept)
        columns = [_only(cells, index) for cells in self.columns]
        return replace(self, columns=columns, rows=self.rows[index])

    def emptied(self, column: int) -> "Table":
        """The table without the cells of a column that has been read, to free their memory."""
        columns = list(self.columns)
        columns[column] = pa.Array.from_buffers(pa.null(), len(self), [None])
        return replace(self, columns=columns)

    def error(self, index: int | np.integer, cause: str, remedy: str) -> InputError:
        """An error about the data row at `index`."""
        return InputError(f"{self.path}, row {self.rows[index]}: {cause}. {remedy}")


def _only(cells: pa.Array, index: Ints) -> pa.Array:
    """`index` rises. If only rows at the ends go, nothing is copied."""
    if len(index) and index[-1] - index[0] == len(index) - 1:
        return cells.slice(int(index[0]), len(index))
    return arrow.take(cells, index)


def listed(names: Sequence[str], most: int = 20) -> str:
    return some([name[:60] for name in names], most)


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    expect: Sequence[str] = (),
    allow_empty: bool = False,
    recognise: Recogniser | None = None,
    series: bool = False,
    is_numeric: Recogniser | None = None,
) -> Table:
    """Read a text file, a workbook, or a Parquet file or folder, whatever its name ends in.

    `expect` lists likely headers and `recognise` knows others; they help to find the sheet and
    the header row. A `series` is a recording, in which a damaged row is skipped, not refused.
    `is_numeric` knows the headers under which only the numbers matter, not how they are written.
    """
    expected = {key(name) for name in expect} | {key(split_unit(name)[0]) for name in expect}

    @cache
    def is_header(cell: str) -> bool:
        known = bool(expected & {key(cell), key(split_unit(cell)[0])} - {""})
        return known or (recognise is not None and recognise(cell))

    start = b"PAR1" if path.is_dir() else _first_bytes(path)
    if start in (b"PAR1", *_WORKBOOK_STARTS) and path.is_file() and packing_of(path):
        raise InputError(f"{path}: this archive holds no text table. Unpack it first.")
    if start == b"PAR1" or path.suffix.lower() == ".parquet":
        table = _read_parquet(path)
    elif start in _WORKBOOK_STARTS:
        from pems.tables.workbook import read_workbook

        table = _tidied(path, read_workbook(path, sheet, is_header, series=series), series)
    else:
        grid = read_delimited(path, is_header, series=series, is_numeric=is_numeric)
        table = _tidied(path, grid, series)
    if not len(table) and not allow_empty:
        raise InputError(f"{path}: the file has a header but no data. Export it again.")
    _warn_if_full(table)
    return table


def _first_bytes(path: Path) -> bytes:
    check_file(path)
    return unpacked(path, 4)


def _tidied(path: Path, grid: Grid, series: bool) -> Table:
    layout = grid.layout
    _refuse_split_numbers(path, grid, layout)
    kept = data_rows(path, grid, series=series)
    headers = [*layout.headers, *[""] * len(grid.body.columns)]
    used = [
        c for c, cells in enumerate(grid.body.columns) if headers[c] or arrow.filled(cells).any()
    ]
    titles = grid.head[: layout.header_row if layout.header_row >= 0 else layout.first_data_row]
    remarks = [*layout.remarks, *grid.remarks]
    if count := sum(map(any, titles)):
        remarks.insert(
            0,
            remark(
                "title_rows", f"skipped {count} row{'s' * (count > 1)} above the table", rows=count
            ),
        )
    footnotes = [] if series else np.flatnonzero(~kept)[-50:].tolist()
    left_out = [[cells[row].as_py() for cells in grid.body.columns] for row in footnotes]
    # Each column is let go as soon as its data rows are taken.
    index, whole = np.flatnonzero(kept), grid.body.columns
    columns = [_only(whole.pop(c), index) for c in reversed(used)][::-1]
    return Table(
        path,
        [headers[c] or f"column {c + 1}" for c in used],
        columns,
        grid.body.rows if kept.all() else grid.body.rows[index],
        [about_file(path, note) for note in remarks],
        grid.form,
        grid.decimal_mark,
        titles,
        [(*layout.subtitles, *[""] * len(headers))[c] for c in used] if layout.subtitles else (),
        grid.sheet,
        used,
        left_out,
    )


def about_file(path: Path, note: Note) -> Note:
    """A reader's phrase as a sentence that names its file."""
    return replace(
        note, text=f"{path.name}: {note.text}.", fields={"file": path.name, **note.fields}
    )


def _refuse_split_numbers(path: Path, grid: Grid, layout: Layout) -> None:
    """Decimal commas in a file with commas between its cells put numbers in the wrong columns."""
    for cells in grid.body.columns[len(layout.headers) :]:
        for index in np.flatnonzero(arrow.filled(cells))[:1].tolist():
            if is_value(cells[index].as_py()):
                raise InputError(
                    f"{path}, row {grid.body.rows[index]}: more cells than the header has. Give "
                    "every column a header; with decimal commas, put semicolons between the cells."
                )


def _read_parquet(path: Path) -> Table:
    from pems.tables.parquet import read_parquet

    table = read_parquet(path)
    columns = [arrow.typed(column) for column in table.columns]
    return Table(path, table.column_names, columns, np.arange(1, len(table) + 1), form="Parquet")


def _warn_if_full(table: Table) -> None:
    """Excel opens a longer file without its end, and saves it so."""
    is_xls = table.path.suffix.lower() == ".xls"
    if len(table) and table.rows[-1] == (XLS_ROWS if is_xls else EXCEL_ROWS):
        notes = Notes()
        text = (
            "the table ends on the last row that Excel can hold. If it was longer, use the original"
        )
        notes.warn("table_may_be_cut", text)
        table.remarks.extend(about_file(table.path, note) for note in notes)
