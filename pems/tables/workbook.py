"""Workbooks: the sheet with the data, found or named, with each cell as it is shown."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pems.model.arrays import Ints
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes, remark
from pems.model.wording import some
from pems.tables.grid import Grid, joined, pieces_of
from pems.tables.layout import HEAD_ROWS, Layout, Recogniser, Row, find_layout
from pems.tables.looks import ods, xlsb, xlsx
from pems.tables.looks.cells import PERCENT, RECALCULATE, UNCALCULATED, Looks
from pems.tables.numbers import decimal_mark
from pems.tables.size_limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, check_limit, check_shape
from pems.vocabulary.labels import key

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_LEAST_RECORDING_ROWS = 60

_Sheet = tuple[CalamineSheet, list[Row], Layout]  # with its first rows

# Day 0 of each of Excel's two calendars, by the month in which its first days fall.
_FIRST_DAYS = {(1900, 1): datetime(1899, 12, 31), (1904, 1): datetime(1904, 1, 1)}


def read_workbook(path: Path, sheet: str | None, recognise: Recogniser, *, series: bool) -> Grid:
    try:
        if _is_zip(path):
            _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        return _read_sheet(path, book, sheet, recognise, series)
    except (InputError, OSError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no `Exception`
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Remove any password and save it "
            "again, or save the sheet as CSV."
        ) from None


def _check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one far cell could take all the memory."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_limit(path, sum(m.file_size for m in members), MAX_UNPACKED_BYTES, "bytes unpacked")
        for member in members:
            if "worksheets/" not in member.filename or not member.filename.endswith(".xml"):
                continue
            rows, columns, tail = 0, 0, b""
            with archive.open(member) as file:
                while block := file.read(1 << 22):
                    if cells := _FILLED_CELL.findall(tail + block):
                        rows = max(rows, int(cells[-1][1]))
                        columns = max(columns, *map(xlsx.column_number, {c for c, _ in cells}))
                        check_shape(path, rows, columns, MAX_SHEET_CELLS)
                    tail = block[-200:]


def _read_sheet(
    path: Path, book: CalamineWorkbook, wanted: str | None, recognise: Recogniser, series: bool
) -> Grid:
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        names = [s.name for s in sheets if s.name == wanted]
        names = names or [s.name for s in sheets if key(s.name) == key(wanted)][:1]
        if not names:
            raise InputError(f"{path}: no sheet {wanted!r}. {suggest(wanted, book.sheet_names)}")
    found: list[_Sheet] = []
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            check_shape(path, sheet.height, sheet.width, MAX_SHEET_CELLS)
            head = list(islice(_rows(sheet, Looks()), HEAD_ROWS))
            found.append((sheet, head, find_layout(head, recognise, series=series)))
    hidden = [repr(s.name) for s in sheets if s.visible != SheetVisibleEnum.Visible and not wanted]
    if not found and hidden:
        raise InputError(
            f"{path}: only hidden sheets hold anything: {', '.join(hidden)}. Show the one with the "
            "data, or name it as the sheet."
        )
    if not found:
        raise InputError(f"{path}: the {'sheet' if wanted else 'workbook'} is empty. Check it.")
    # A summary sheet may repeat the headers, but it is short.
    longest = max(sheet.height for sheet, _, _ in found) if series else 0
    sheet, head, layout = max(
        found,
        key=lambda one: (
            one[2].recognised > 1 and one[0].height > longest / 20,
            one[2].recognised,
            one[0].height,
        ),
    )
    looks = _looks(path, sheet.name)
    records = islice(enumerate(_rows(sheet, looks), start=1), layout.first_data_row, None)
    body = joined(pieces_of(records, len(layout.headers)), len(layout.headers))
    grid = Grid(layout, head, body, f"sheet {sheet.name!r} of a workbook", sheet=sheet.name)
    typed = (c for row in islice(sheet.iter_rows(), 100) for c in row[:60] if isinstance(c, str))
    if decimal_mark(typed) == ",":
        grid.decimal_mark = ""  # numbers kept as text show a comma, so '1.200' may be thousands
    if others := [repr(other.name) for other, _, _ in found if other is not sheet] + [
        f"{name} (hidden)" for name in hidden
    ]:
        grid.remarks.append(
            remark(
                "sheet_chosen",
                f"sheet {sheet.name!r} was read, and not {', '.join(others)}",
                sheet=sheet.name,
            )
        )
    if series:
        grid.remarks += _recordings_left(found, sheet, recognise)
    grid.remarks += _notes_on(looks, body.rows)
    return grid


def _recordings_left(found: list[_Sheet], read: CalamineSheet, recognise: Recogniser) -> Notes:
    """Long sheets that add channels or times to the one that was read."""

    def start(head: list[Row], layout: Layout) -> dict[str, str]:
        first = head[min(layout.first_data_row, len(head) - 1)]
        return {
            key(h): cell for h, cell in zip(layout.headers, first, strict=False) if recognise(h)
        }

    ours = next(start(head, layout) for sheet, head, layout in found if sheet is read)
    least_rows, left, notes = max(_LEAST_RECORDING_ROWS, read.height / 20), [], Notes()
    for sheet, head, layout in found:
        if layout.recognised > 1 and sheet.height > least_rows:
            left += [] if start(head, layout).items() <= ours.items() else [sheet.name]
    if left:
        text = (
            f"only sheet {read.name!r} was read, but {some([repr(name) for name in left], 4)} "
            "may hold more of the recording. Give each sheet that counts a [[stream]] of its own, "
            f'as in sheet = "{read.name}"'
        )
        notes.warn("sheet_not_read", text, sheets=left)
    return notes


def _looks(path: Path, sheet: str) -> Looks:
    if not _is_zip(path):
        from pems.tables.looks import xls

        return xls.sheet_looks(path, sheet)
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        kind = ods if "content.xml" in names else xlsb if "xl/workbook.bin" in names else xlsx
        looks: Looks = kind.sheet_looks(archive, sheet)
        return looks


def _is_zip(path: Path) -> bool:
    """By its start, since an .xls file may hold a zipped theme."""
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _notes_on(looks: Looks, rows: Ints) -> Notes:
    notes = Notes()
    if count := sum(list(cells.values()).count(UNCALCULATED) for cells in looks.cells.values()):
        text = f"{count} formulas were never calculated. {RECALCULATE.rstrip('.')}"
        notes.remark("formulas_not_calculated", text, cells=count)
    if len(hidden := np.intersect1d(np.array(looks.hidden_rows, int) + 1, rows)):
        listed = some([str(row) for row in hidden[:4]] + [""] * (len(hidden) - 4), 4)
        text = (
            f"rows that are hidden or filtered out count too ({listed}). Delete any that should not"
        )
        notes.warn("hidden_rows", text, rows=len(hidden))
    return notes


def _rows(sheet: CalamineSheet, looks: Looks) -> Iterator[Row]:
    rows: Iterator[Sequence[object]] = chain(sheet.iter_rows(), _rows_of_formulas(sheet, looks))
    for number, row in enumerate(rows):
        texts = [_text(cell) for cell in row]
        # The reader leaves out the empty columns on the left.
        left = sheet.end[1] + 1 - len(row) if sheet.end else 0
        for column, look in looks.cells.get(number, {}).items():
            if not 0 <= (place := column - left) < len(row):
                continue
            if look != PERCENT:
                texts[place] = look
            elif isinstance(value := row[place], float | int) and not isinstance(value, bool):
                texts[place] = f"{100 * value:.15g}%"
        yield texts


def _rows_of_formulas(sheet: CalamineSheet, looks: Looks) -> Iterator[list[str]]:
    """The reader stops at the last value, but rows that were never calculated may follow.

    A few formulas in a row are only a column that was filled down too far.
    """
    last = sheet.end[0] if sheet.end else -1
    beyond = (
        number
        for number, cells in looks.cells.items()
        if number > last and list(cells.values()).count(UNCALCULATED) > sheet.width / 2
    )
    return repeat([""] * sheet.width, max(beyond, default=last) - last)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date) and (first_day := _FIRST_DAYS.get((cell.year, cell.month))):
        # A time that was filled down past midnight holds a little over one day.
        cell = (cell if isinstance(cell, datetime) else datetime.combine(cell, time())) - first_day
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell).strip()
