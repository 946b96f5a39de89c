"""How large a table may be. Ten days at 10 Hz are 8.64 million rows, and about 1 GB as CSV."""

from pathlib import Path

from pems.model.errors import InputError

MAX_FILE_BYTES = 4_000_000_000
MAX_UNPACKED_BYTES = 4_000_000_000  # of a workbook
MAX_SETTINGS_BYTES = 10_000_000
MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 4096
MAX_CELLS = 1_000_000_000
MAX_SHEET_CELLS = 100_000_000  # a full sheet of 95 columns
EXCEL_ROWS, XLS_ROWS = 1_048_576, 65_536


def check_limit(path: Path, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(
            f"{path}: {amount:,} {what}, and the limit is {limit:,}. Check that this is the right "
            "file; if so, split it, or delete what is not data."
        )


def check_shape(path: Path, rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    check_limit(path, columns, MAX_COLUMNS, "columns")
    check_limit(path, rows * columns, max_cells, "cells")
