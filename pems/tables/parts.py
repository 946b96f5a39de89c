"""One table saved as a folder of Parquet parts, as Spark, Dask, DuckDB and PyArrow write it."""

import re
from pathlib import Path

from pems.model.errors import InputError

_PART_NAME = re.compile(r"(?i)part[-._]?\d|data_[\da-f-]+\.|[\da-f]{32}-\d|\d{8}\.|\d{6}_\d")
_UNSAFE = {
    "_delta_log": "is a Delta table, whose folder also holds rows that were replaced",
    "_temporary": "was not written to its end",
}


def is_part(path: Path) -> bool:
    """Markers such as _SUCCESS, and checksums, are not."""
    named = path.suffix.lower() in (".parquet", ".parq", ".pq") or is_named_as_part(path)
    return named and not path.name.startswith(("_", ".")) and not path.is_dir()


def is_named_as_part(path: Path) -> bool:
    """Whether a program chose the name, as in `part-00000.parquet`."""
    return bool(_PART_NAME.match(path.name)) and path.suffix.lower() not in (".csv", ".json")


def parts_in(folder: Path) -> list[Path]:
    """In order, with those in partition folders such as `mode=idle`."""
    for name, cause in _UNSAFE.items():
        if (folder / name).is_dir():
            raise InputError(f"{folder}: this {cause}. Write it again as plain Parquet.")
    parts = []
    for entry in sorted(folder.iterdir(), key=_by_numbers):
        if is_part(entry):
            parts.append(entry)
        elif entry.is_dir() and "=" in entry.name and not entry.is_symlink():
            parts += parts_in(entry)
    return parts


def is_folder_of_parts(path: Path) -> bool:
    """A folder of separate tables, each with a name of its own, is not."""
    if not path.is_dir():
        return False
    parts = parts_in(path)
    return bool(parts) and (path.suffix.lower() == ".parquet" or all(map(is_named_as_part, parts)))


def _by_numbers(path: Path) -> list[int | str]:
    """So that part.10 comes after part.9."""
    return [
        int(piece) if place % 2 else piece
        for place, piece in enumerate(re.split(r"(\d+)", path.name))
    ]
