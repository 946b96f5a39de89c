"""The files of a run folder."""

import os
from pathlib import Path

from pems.tables.packed import SUFFIXES

SETTINGS_FILE = "run.toml"
MARKS_FILE = "marks.csv"
FILTERS_FILE = "filters.csv"

# Windows hides a name's ending, so people type it a second time.
_ENDINGS: tuple[str, ...] = (
    ".csv",
    ".csv.csv",
    ".csv.txt",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".parquet",
)
_ENDINGS += tuple(f".csv{suffix}" for suffix in SUFFIXES)


def find_table(folder: Path, name: str) -> Path | None:
    """`marks.csv` or `filters.csv`, in any case, packed, or as a workbook or Parquet."""
    paths = (in_any_case(folder, Path(name).stem + ending) for ending in _ENDINGS)
    return next((path for path in paths if os.path.lexists(path)), None)


def in_any_case(folder: Path, name: str) -> Path:
    """A name typed on Windows, where case does not matter, finds its file on any system."""
    path = folder / name
    if os.path.lexists(path) or not path.parent.is_dir():
        return path
    alike = [
        entry for entry in path.parent.iterdir() if entry.name.casefold() == path.name.casefold()
    ]
    return alike[0] if len(alike) == 1 else path
