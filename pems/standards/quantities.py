"""Columns and options of laboratory results: a name, a unit, and a range that makes sense."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.model.wording import some
from pems.tables.hashing import file_sha256
from pems.tables.table import Table


def fold(header: str) -> str:
    """One spelling for `NOx (g/kWh)`, `NOx [g/kW·h]` and `nox_g_per_kwh`."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("μ", "u")
    text = text.replace("%", " pct ")  # CO in % must never be taken for a bare CO
    return re.sub(r"[\W_]+", "", re.sub(r"(?<![a-z])per(?![a-z])", "", text))


class Columns:
    """Hands out a table's columns by name, and remembers which were never asked for."""

    def __init__(self, table: Table, notes: Notes) -> None:
        self.table, self._notes = table, notes
        self._folded = [fold(header) for header in table.headers]
        self._used: set[int] = set()
        for remark in table.remarks:
            notes.remark(remark)

    def find(self, *names: str) -> int | None:
        wanted = {fold(name) for name in names}
        found = [column for column, header in enumerate(self._folded) if header in wanted]
        if len(found) > 1:
            first, second = (self.table.headers[column] for column in found[:2])
            raise InputError(
                f"{self.table.path}: the columns {first!r} and {second!r} mean the same. "
                "Keep one of them."
            )
        self._used.update(found)
        return found[0] if found else None

    def texts(self, *names: str) -> list[str] | None:
        column = self.find(*names)
        return None if column is None else self.table.texts(column)

    def locate(
        self, names: Sequence[str], units: Mapping[str, float], *, assume: bool = True
    ) -> tuple[int, float] | None:
        """A quantity's column and its scale to the first of `units`, which a bare name implies."""
        # A row of units under `nox_g_per_kwh` makes a header that has its unit twice.
        scales = {
            fold(name + f" {unit}" * times): units[unit]
            for name in names
            for unit in units
            for times in (1, 2)
        }
        column = self.find(*filter(None, names), *scales)
        if column is None:
            return None
        if assume and self._folded[column] not in scales:
            self._notes.assume(f"{self.table.headers[column]} is in {next(iter(units))}")
        return column, scales.get(self._folded[column], 1.0)

    def amounts(self, names: Sequence[str], units: Mapping[str, float]) -> Floats | None:
        """A quantity that cannot be negative; NaN where a cell is empty."""
        found = self.locate(names, units)
        if found is None:
            return None
        column, scale = found
        values = self.table.numbers(column)
        self.refuse_outside(column, values)
        return values * scale

    def refuse_outside(self, column: int, values: Floats, highest: float = 1e30) -> None:
        for index in np.flatnonzero(values > highest)[:1]:
            cause = f"{self.table.headers[column]} of {values[index]:g} is impossibly high"
            raise self.table.error(index, cause, "Check the number and its unit.")
        for index in np.flatnonzero(values < 0)[:1]:
            raise self.table.error(
                index,
                f"{self.table.headers[column]} is negative ({values[index]:g})",
                "Enter 0 for a result below the blank, or leave the cell empty if there is none.",
            )

    def refuse_blank(self, values: Floats, what: str) -> None:
        for index in np.flatnonzero(np.isnan(values))[:1]:
            raise self.table.error(index, f"the {what} is empty", "Fill it in, or delete the row.")

    def missing(self, wanted: str) -> InputError:
        return InputError(
            f"{self.table.path}: no column {wanted} among {', '.join(self.table.headers)}. "
            "Add it, or correct its header."
        )

    def note_unused(self, *, usual: bool = False) -> None:
        """A misspelt header drops its figures, so this warns unless spare columns are `usual`."""
        unused = [h for at, h in enumerate(self.table.headers) if h and at not in self._used]
        if unused:
            tell = self._notes.remark if usual else self._notes.warn
            tell(f"{self.table.path.name}: columns not used: {some(unused, 20)}.")


def limit_rows(table: Table, most: int, what: str) -> None:
    if len(table) > most:
        raise InputError(
            f"{table.path}: {len(table):,} rows is more than the {most:,} that {what} may have. "
            "Check that this is the right file."
        )


def check_range(what: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    """Refuse a given number outside `low` to `high`; such numbers are usually in another unit."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        span = f"{low:,.12g} to {high:,.12g} {unit}".strip()
        raise InputError(f"{what} is {value:g}, outside {span}. Check the number and its unit.")


def choose(what: str, word: str, choices: Iterable[str]) -> str:
    """The choice that `word` spells, in any case and with any punctuation."""
    options = list(choices)
    for option in options:
        if fold(option) == fold(word):
            return option
    raise InputError(f"{word!r} is not a known {what}. {suggest(word, options)}")


def closing_fields(
    notes: Notes, inputs: Iterable[Path] = (), unverified: Iterable[str] = ()
) -> dict[str, Any]:
    """What every laboratory result ends with. `unverified` names the recalled figures it used."""
    return {
        "unverified": list(unverified),
        "assumptions": notes.assumptions,
        "warnings": notes.warnings,
        "remarks": notes.remarks,
        "provenance": {
            "version": __version__,
            "inputs": {str(p): file_sha256(p) for p in inputs},
        },
    }
