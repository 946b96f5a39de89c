"""`filters.csv` as the logger meets it: ids weighed beforehand, and rows left for the weights."""

import csv
from contextlib import suppress
from pathlib import Path

from pems.model.errors import InputError
from pems.model.filters import Filter
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.readers.folder import FILTERS_FILE, find_table
from pems.report.terminal import print_warnings

_HEADERS = (
    "filter_id", "start", "end", "mass_before_mg", "mass_after_mg", "sample_l_per_min",
    "dilution_ratio",
)  # fmt: skip


def prepared_filters(folder: Path, settings: Settings) -> list[str]:
    """Ids of the sample filters that have no times yet, in the order of the file."""
    if (path := find_table(folder, FILTERS_FILE)) is None:
        return []
    from pems.analysis.rates.weighing import kind_of
    from pems.readers.sheets.filters import read_filters

    try:
        filters = read_filters(path, settings.site.timezone, [], Notes())
    except (InputError, OSError) as error:
        print_warnings([f"{error} Filters will be numbered F01, F02 and so on."])
        return []
    return [f.filter_id for f in filters if f.start_s is None and kind_of(f) == "sample"]


def add_logged_filters(folder: Path, logged: list[Filter]) -> None:
    """Give each filter a row, unless the crew has laid the file out in its own way.

    Times stay empty: processing takes the journal's.
    """
    path = folder / FILTERS_FILE
    with suppress(OSError, UnicodeError, csv.Error):
        if find_table(folder, FILTERS_FILE) not in (None, path):  # a new file would hide theirs
            return
        text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
        rows = [row for row in csv.reader(text.splitlines()) if row]
        listed = {row[0].strip().casefold() for row in rows}
        blanks = [""] * (len(_HEADERS) - 1)
        new = [[f.filter_id, *blanks] for f in logged if f.filter_id.casefold() not in listed]
        if new and (not rows or tuple(rows[0]) == _HEADERS):
            with path.open("a", encoding="utf-8", newline="") as file:
                file.write("\r\n" if text and not text.endswith("\n") else "")
                csv.writer(file).writerows(new if rows else [_HEADERS, *new])
