"""The columns of a fleet table, under the headers and in the units that people use."""

import re
from difflib import get_close_matches

import numpy as np

from pems.campaign.groups import GROUP_COLUMNS, usual_spelling
from pems.campaign.inventory.fleet_headers import NUMBERS, TEXTS, number_header
from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.tables.table import Table
from pems.vocabulary.fuels import is_other_fuel
from pems.vocabulary.labels import folded, key
from pems.vocabulary.machine_types import TYPES, usual_type

_HIGHEST = {
    "count": 1e8,
    "rated_power_kw": 5000,
    "load_factor": 1,
    "hours_per_year": 8784,
    "fuel_kg": 1e12,
}
_REMEDIES = {
    "load_factor": "Give a fraction such as 0.65, or name the column load_factor_pct.",
    "hours_per_year": "Give the hours of one machine in one year.",
}
_NEVER_A_QUANTITY = re.compile(
    "id|serial(?:no|number)?|model|(?:model|build)?year|yearofmanufacture|.*date|"
    ".*(?:序号|编号|号码|型号|年份|日期|(?:出厂|购置|登记|生产)时间)"
)


class FleetColumns:
    """Finds columns by any of their headers, and remembers which were used."""

    def __init__(self, table: Table, notes: Notes) -> None:
        self._table, self._notes = table, notes
        self.found: dict[str, list[int]] = {}
        self.in_litres: Bools = np.zeros(len(table), bool)
        for place, header in enumerate(table.headers):
            if (known := number_header(header)) and not self._numbers_the_rows(place):
                self.found.setdefault(known[0], []).append(place)
        for name, headers in TEXTS.items():
            if (column := table.find(*headers)) is not None:
                self.found[name] = [column]
        if "type" not in self.found:
            self._find_types()

    def _numbers_the_rows(self, place: int) -> bool:
        """A column 'Number' with 1, 2, 3 and so on numbers the rows, and counts no machines."""
        if key(self._table.headers[place]) not in ("number", "no", ""):
            return False
        values = self._table.numbers(place, strict=False)
        return bool(len(values) > 1 and values[0] == 1 and (np.diff(values) == 1).mean() > 0.6)

    def _find_types(self) -> None:
        """Under any header, or else loaders would take the factors of excavators."""
        for place, header in enumerate(self._table.headers):
            texts = [text for text in self._table.texts(place) if text]
            known = {text for text in set(texts) if usual_type(text) in TYPES}
            if 2 * sum(text in known for text in texts) > len(texts):
                self.found["type"] = [place]
                self._notes.assume(
                    "type_column", f"the column {header} gives the type", column=header
                )
                return

    def texts(self, name: str) -> list[str | None]:
        if name not in self.found:
            return [None] * len(self._table)
        texts = self._table.texts(self.found[name][0])
        spelt = {t: usual_spelling(name, t) if name in GROUP_COLUMNS else t for t in set(texts)}
        # Among named types, an empty cell more often means "as above" than "any type".
        blank = "unknown" if name == "type" and any(texts) else None
        return [spelt[text] or blank for text in texts]

    def numbers(self, name: str) -> Floats:
        """Rows may give a quantity under different headers, but each under only one."""
        table, result = self._table, np.full(len(self._table), np.nan)
        for place in self.found.get(name, ()):
            header = table.headers[place]
            known = number_header(header)
            assert known is not None
            unit, scale = known.unit, known.scale
            values = table.numbers(place) * scale
            in_percent = unit == "fraction" and scale < 1
            if in_percent and (fractions := (values > 0) & (values <= scale)).any():
                # Excel stores 65 % as 0.65, and no engine averages 1 % of its power.
                values[fractions] /= scale
                self._notes.assume(
                    "load_factor_as_fraction",
                    f"under {header}, a value up to 1 is a fraction",
                    column=header,
                )
            for index in np.flatnonzero((values < 0) | (values > _HIGHEST[name])):
                limit = _HIGHEST[name] / scale
                cause = f"{header} is {values[index] / scale:g}, outside 0 to {limit:g}"
                raise table.error(index, cause, _REMEDIES.get(name, "Check the value and unit."))
            given = np.isfinite(values)
            for index in np.flatnonzero(given & np.isfinite(result)):
                raise table.error(index, f"{header} repeats another column", "Keep one of them.")
            result[given] = values[given]
            self.in_litres |= given & (unit == "L")
        return result

    def unused(self, *, needs_count: bool) -> list[str]:
        """Refuses a column that was probably meant to count, since ignoring it would mislead."""
        table = self._table
        used = {place for places in self.found.values() for place in places}
        unused = {place: header for place, header in enumerate(table.headers) if place not in used}
        for place, header in unused.items():
            texts = table.texts(place)
            for text in sorted(set(texts)):
                if is_other_fuel(text):
                    cause = f"{header} is {text}, and the factors are for diesel engines"
                    raise table.error(texts.index(text), cause, "Take such rows out.")
            has_numbers = any(text[:1].isdigit() for text in texts)
            if remedy := self._doubt(place, has_numbers, needs_count):
                raise InputError(f"{table.path}: the column {header!r} is not known. {remedy}")
        return list(unused.values())

    def _doubt(self, place: int, has_numbers: bool, needs_count: bool) -> str:
        header = self._table.headers[place]
        if _NEVER_A_QUANTITY.fullmatch(key(header)) or self._numbers_the_rows(place):
            return ""
        lacking = [name for name in (*TEXTS, *NUMBERS) if name not in self.found]
        for name in NUMBERS if needs_count else ("rated_power_kw", "fuel_kg"):
            if has_numbers and name in lacking and re.search(NUMBERS[name].hint, key(header)):
                return f"{NUMBERS[name].remedy} Or remove the column."
        if "standard" in lacking and re.search("stage|standard|tier|排放", key(header)):
            return "Name the column of emission stages standard, or remove the column."
        near = get_close_matches(folded(header), lacking, n=1, cutoff=0.8)
        if near and key(header) not in ("county", "country"):
            return f"Did you mean {near[0]!r}? If not, remove it."
        if has_numbers and needs_count and "count" in lacking:
            return "If it counts machines, name it count. If not, add a count column."
        return ""
