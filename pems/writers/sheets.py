"""A result as CSV, JSON or Excel, with no cell that a spreadsheet would run as a formula."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pems.model.errors import InputError
from pems.tables.size_limits import EXCEL_ROWS
from pems.writers.atomic import staged
from pems.writers.columns import spreadsheet_text

Rows = Sequence[Mapping[str, Any]]

SUFFIXES = (".csv", ".json", ".xlsx")

WIDEST_COLUMN = 60


def check_output(path: Path, suffixes: Sequence[str] = SUFFIXES) -> None:
    """Refuse an unknown kind of file; call it before the work, so that none is wasted."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: unknown kind of output. End its name in {', '.join(suffixes)}.")


def save_result(
    path: Path,
    result: Mapping[str, Any],
    *,
    tables: Sequence[str],
    protect: Iterable[Path] = (),
) -> None:
    """Write what `--json` prints, whole or not at all, in the form that the suffix names.

    `tables` are the keys of `result` that hold lists of rows. CSV holds the first of them. Excel
    has a sheet for each, and everything else on the sheet `about`. Inputs go in `protect`.
    """
    check_output(path)
    suffix = path.suffix.lower()
    with staged(path.parent, protect=protect) as scratch:
        if suffix == ".json":
            text = json.dumps(result, indent=2, ensure_ascii=False, allow_nan=False)
            (scratch / path.name).write_text(text + "\n", encoding="utf-8")
        elif suffix == ".csv":
            write_csv(scratch / path.name, result[tables[0]])
        else:
            sheets = {name: result[name] for name in tables if result.get(name)}
            rest = {key: value for key, value in result.items() if key not in tables}
            sheets["about"] = [{"item": key, "value": value} for key, value in _leaves(rest, "")]
            write_workbook(scratch / path.name, sheets)


def write_csv(path: Path, rows: Rows) -> None:
    """With a byte-order mark, without which Excel garbles all but ASCII."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in line]
            for line in _lines(rows)
        )


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, rows in _within_excel(sheets):
            sheet = book.add_worksheet(name)
            widths: dict[int, int] = {}
            for row, line in enumerate(_lines(rows)):
                for column, cell in enumerate(line):
                    # Not `write`, which takes "=..." and "{=...}" for formulas.
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell, None if row else bold)
                        widths[column] = max(widths.get(column, 9), len(cell))
                    elif cell is not None:
                        sheet.write(row, column, cell)
            for column, width in widths.items():
                sheet.set_column(column, column, min(width + 2, WIDEST_COLUMN))
            sheet.freeze_panes(1, 0)


def _within_excel(sheets: Mapping[str, Rows]) -> Iterator[tuple[str, Rows]]:
    """A table that is too long for one sheet goes on in 'rows 2', 'rows 3' and so on."""
    most = EXCEL_ROWS - 1
    for name, rows in sheets.items():
        for number, first in enumerate(range(0, max(len(rows), 1), most), start=1):
            yield f"{name} {number}" if first else name, rows[first : first + most]


def _lines(rows: Rows) -> Iterator[list[Any]]:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    yield columns
    for row in rows:
        yield [_cell(row.get(column)) for column in columns]


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value))
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {item}" for key, item in value.items())
    return value


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Nested data as (dotted name, value), with a list's items under one name."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, f"{name}.{key}" if name else str(key))
    elif isinstance(value, list | tuple):
        yield from ((name, item) for item in value)
    else:
        yield name, value
