"""The one finder of columns by name and unit, for fleets and laboratory tables."""

import re
from collections.abc import Sequence

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.readings.codes import find_unusable
from pems.tables.table import Table
from pems.vocabulary.labels import columns_named, key, plain, split_unit
from pems.vocabulary.units import scale_in

_NEGATIVE_POWER = re.compile(r"[·⋅.* ]\s*(?:\(([^()]+)\)|([a-zA-Z]+))\^?[-−]([123])(?!\d)")
_QUALIFIER = re.compile(r"(?i)(?:(?<=/)|(?<=per_))n(?=m3)|(?<=/kg)[ _-]?fuel")


def with_slashes(header: str) -> str:
    """'kg·h-1' as 'kg/h', 'mg/Nm3' as 'mg/m3', and 'g/kg fuel' as 'g/kg'."""
    text = _NEGATIVE_POWER.sub(lambda m: f"/{m[1] or m[2]}{m[3].strip('1')}", plain(header[:200]))
    return _QUALIFIER.sub("", text)


def _scale(header: str, name: str, unit: str) -> float | None:
    if scale := scale_in(header, name, unit) or scale_in(with_slashes(header), name, unit):
        return scale
    # A row of units may repeat the header's own unit, but not contradict it.
    stem, stated = split_unit(with_slashes(header))
    scale = scale_in(stem, name, unit)
    return scale if stated and scale == scale_in(f"{name} [{stated}]", name, unit) else None


class Columns:
    """Hands out a table's columns by name, and remembers which were never asked for."""

    def __init__(self, table: Table, notes: Notes) -> None:
        self.table, self._notes = table, notes
        self._used: set[int] = set()
        notes.extend(table.remarks)

    def find(self, *names: str) -> int | None:
        return self._take(columns_named(self.table.headers, names))

    def bare(self, *names: str) -> int | None:
        """The column whose header is one of these names and nothing more."""
        wanted = {key(name) for name in names if name}
        return self._take([c for c, h in enumerate(self.table.headers) if key(h) in wanted])

    def _take(self, found: list[int]) -> int | None:
        if len(found) > 1:
            first, second = (self.table.headers[column] for column in sorted(found)[:2])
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
        self,
        names: Sequence[str],
        unit: str,
        *,
        assume: bool = True,
        needs_unit: bool = False,
        strict: bool = False,
    ) -> tuple[int, float] | None:
        """A quantity's column and its scale to `unit`, which a bare name implies.

        If `strict`, a column that has the name but a unit that cannot be read is refused.
        """
        bare = {key(name) for name in names if name and not needs_unit}
        scales: dict[int, float | None] = {}
        for column, header in enumerate(self.table.headers):
            own = [name for name in names if key(header).startswith(key(name))]
            stated = next(filter(None, (_scale(header, name, unit) for name in own)), None)
            if stated or key(header) in bare:
                scales[column] = stated
        found = self._take(list(scales))
        if found is None:
            if strict:
                self._refuse_other_unit(names, unit)
            return None
        if assume and scales[found] is None:
            self._notes.assume(
                "column_meaning",
                f"{self.table.headers[found]} is in {unit}",
                column=self.table.headers[found],
                unit=unit,
            )
        return found, scales[found] or 1.0

    def _refuse_other_unit(self, names: Sequence[str], unit: str) -> None:
        wanted = {key(name) for name in names if name}
        for column, header in enumerate(self.table.headers):
            stem = re.split(r"[(\[/]|_[^_]+_per_", plain(header))[0]
            if column not in self._used and wanted & {key(stem), key(split_unit(stem)[0])}:
                raise InputError(
                    f"{self.table.path}: the column {header!r} cannot be read in {unit}. Convert "
                    "it and correct its header, or remove it."
                )

    def amounts(self, names: Sequence[str], unit: str, *, strict: bool = False) -> Floats | None:
        """A quantity that cannot be negative; NaN where a cell is empty."""
        found = self.locate(names, unit, strict=strict)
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
                "Enter the detection limit for a result below the blank, or leave the cell empty "
                "if there is none.",
            )

    def refuse_codes(self, column: int, values: Floats, channel: str = "hc_ppm") -> None:
        """Placeholders such as 9999, and the error codes of a `channel` that has its own."""
        for found in find_unusable(channel, values, stuck=False):
            index = int(found.where.argmax())
            cause = (
                f"{self.table.headers[column]} {self.table.text(index, column)} is {found.cause}"
            )
            raise self.table.error(index, cause, "Empty the cell if there is no result.")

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
            text = f"{self.table.path.name}: columns not used: {some(unused, 20)}."
            if usual:
                self._notes.remark("columns_not_used", text, columns=unused)
            else:
                self._notes.warn("columns_not_used", text, columns=unused)


def limit_rows(table: Table, most: int, what: str) -> None:
    if len(table) > most:
        raise InputError(
            f"{table.path}: {len(table):,} rows is more than the {most:,} that {what} may have. "
            "Check that this is the right file."
        )
