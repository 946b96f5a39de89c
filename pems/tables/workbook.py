"""Excel workbooks: the sheet with the data, found or named."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pems.model.errors import InputError, suggest
from pems.model.notes import remark
from pems.tables.grid import Grid, joined, pieces_of
from pems.tables.layout import HEAD_ROWS, Layout, Recogniser, Row, find_layout
from pems.tables.size_limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, check_limit, check_shape
from pems.vocabulary.labels import key

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def read_workbook(path: Path, sheet: str | None, recognise: Recogniser, *, series: bool) -> Grid:
    try:
        if zipfile.is_zipfile(path):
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
                        columns = max(columns, *map(_column_number, {c for c, _ in cells}))
                        check_shape(path, rows, columns, MAX_SHEET_CELLS)
                    tail = block[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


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
    found: list[tuple[CalamineSheet, list[Row], Layout]] = []
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            check_shape(path, sheet.height, sheet.width, MAX_SHEET_CELLS)
            head = list(islice(_rows(sheet), HEAD_ROWS))
            found.append((sheet, head, find_layout(head, recognise, series=series)))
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
    records = islice(enumerate(_rows(sheet), start=1), layout.first_data_row, None)
    body = joined(pieces_of(records, len(layout.headers)), len(layout.headers))
    grid = Grid(layout, head, body, f"sheet {sheet.name!r} of a workbook", sheet=sheet.name)
    if others := [repr(other.name) for other, _, _ in found if other is not sheet]:
        grid.remarks.append(
            remark(
                "sheet_chosen",
                f"sheet {sheet.name!r} was read, and not {', '.join(others)}",
                sheet=sheet.name,
            )
        )
    return grid


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    for row in sheet.iter_rows():
        yield [_text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell).strip()
