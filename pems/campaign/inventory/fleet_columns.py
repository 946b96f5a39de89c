"""The columns of a fleet table, under the headers and in the units that people use."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from pems.campaign.groups import power_range
from pems.campaign.inventory.bad_rows import BadRows
from pems.campaign.inventory.cells import (
    has_value,
    is_numeric,
    loose_numbers,
    matching,
    sample_of,
    texts_of,
)
from pems.campaign.inventory.fleet_headers import (
    IGNORE,
    NUMBERS,
    NumberHeader,
    number_header,
    quantity_of,
    text_header,
)
from pems.campaign.vectors import Texts, for_each, no_texts
from pems.model.arrays import Floats
from pems.model.notes import Notes
from pems.model.units import spelling
from pems.tables.looks.cells import RECALCULATE, UNCALCULATED, is_failed_cell
from pems.tables.table import Table
from pems.vocabulary.fuels import is_fuel
from pems.vocabulary.labels import folded, key
from pems.vocabulary.machine_types import TYPES, usual_type
from pems.vocabulary.stages import parse_stage
from pems.vocabulary.units import unit_keys

DIESEL_KG_PER_L = 0.84
_REMEDIES = {
    "load_factor": "Give a fraction such as 0.65, or name the column load_factor_pct.",
    "hours_per_year": "Give the hours of one machine in one year, and not its hour meter.",
}
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?:(?!\d)|(?=[01]\d(?:[0-3]\d)?(?!\d)))")
_LOAD = re.compile("(?:average|avg|mean)?(?:engine)?load")  # which may also be in tonnes
_AGREEMENT = 0.1  # of two columns for one quantity; wide enough for the density of fuel


class FleetColumns:
    """Finds columns by their headers, or else by their cells, and remembers which were used."""

    def __init__(self, table: Table, types: Mapping[str, str], notes: Notes) -> None:
        self.table, self.bad, self._notes = table, BadRows(table), notes
        self.found: dict[str, list[int]] = {}
        self._numbers: dict[int, NumberHeader] = {}
        ranked = []
        for place, header in enumerate(table.headers):
            if self._holds_ranges(place):
                ranked.append((True, 1, place, "power_band"))
            elif (known := self._number_header(place)) and not self.numbers_the_rows(place):
                self._numbers[place] = known
                self.found.setdefault(known.name, []).append(place)
            elif (text := text_header(header)) and not (
                text[0] == "fuel_type" and is_numeric(table, place)
            ):
                ranked.append((not self.is_mapped(place), text[1], place, text[0]))
        for *_, place, name in sorted(ranked):
            self.found.setdefault(name, [place])
        self._find_by_cells("fuel_type", is_fuel)
        self._find_by_cells("type", lambda t: folded(t) in types or usual_type(t) in TYPES)
        self._find_by_cells("standard", lambda t: len(t) > 1 and parse_stage(t) is not None)

    def is_mapped(self, place: int) -> bool:
        """Whether the user said what the column is."""
        return not self.table.headers[place].startswith(self.table.subtitles[place])

    def _holds_ranges(self, place: int) -> bool:
        """A column of power may have '75-130' in its cells."""
        header = self.table.headers[place]
        if "rated_power_kw" not in (
            quantity_of(header),
            key(header) and quantity_of(f"{header} kW"),
        ):
            return False
        cells = set(sample_of(self.table, place))
        return bool(cells) and all(map(power_range, cells))

    def _number_header(self, place: int) -> NumberHeader | None:
        header = self.table.headers[place]
        known = number_header(header)
        if known and known.name == "life_years" and not known.written:
            if key(header).endswith("life") and np.nanmin([*self._some(place), np.inf]) > 100:
                return known._replace(name="life_hours")
        elif known is None and _LOAD.fullmatch(key(header)):
            in_percent = all(cell.endswith("%") for cell in sample_of(self.table, place))
            if in_percent or np.nanmax([*self._some(place), 0]) <= 1:
                known = number_header("load factor")
        if known and known.name == "count" and not self._may_be_counts(place):
            return None
        return known

    def _some(self, place: int) -> Floats:
        return loose_numbers(self.table, place)[:1000]

    def _may_be_counts(self, place: int) -> bool:
        """'Units' may head 'thousand', and 'Number' may head 'EX-12'."""
        either = key(self.table.headers[place]) in (
            "units",
            "number",
            "machines",
            "nombre",
            "stock",
        )
        return not either or is_numeric(self.table, place)

    def numbers_the_rows(self, place: int) -> bool:
        """A column 'Number' with 1, 2, 3 and so on numbers the rows, and counts no machines."""
        if key(self.table.headers[place]) not in ("number", "no", ""):
            return False
        values = loose_numbers(self.table, place)
        counts_on = len(values) > 1 and (np.diff(values) == 1).mean() > 0.6
        return bool(counts_on and (values[0] == 1 or len(values) > 3))

    def _find_by_cells(self, name: str, fits: Callable[[str], bool]) -> None:
        """Under any header, or else loaders would take the factors of excavators."""

        def share(place: int) -> float:
            cells = sample_of(self.table, place)
            return sum(map(fits, cells)) / max(len(cells), 1)

        headed = self.found.get(name, [])
        if any(self.is_mapped(place) or share(place) > 0 for place in headed):
            return
        taken = {
            p for n, places in self.found.items() for p in places if n not in ("name", "machine_id")
        }
        if name == "fuel_type":
            taken -= set(self.found.get("type", ()))
        free = [p for p, h in enumerate(self.table.headers) if p not in taken and h != IGNORE]
        shares = {place: share(place) for place in free}
        if not shares or shares[best := max(shares, key=shares.__getitem__)] < 0.5:
            return
        self.found = {
            n: places for n, places in self.found.items() if places != [best] or n == "name"
        }
        self.found[name] = [best]
        header = self.table.headers[best]
        self._notes.assume(f"{name}_column", f"the column {header} gives the {name}", column=header)

    def header(self, name: str) -> str:
        return self.table.headers[self.found[name][0]] if name in self.found else ""

    def unused(self) -> list[int]:
        used = {place for places in self.found.values() for place in places}
        return [place for place in range(len(self.table.headers)) if place not in used]

    def texts(self, name: str) -> Texts:
        if name not in self.found:
            return no_texts(len(self.table))
        place = self.found[name][0]
        texts = texts_of(self.table, place)
        if name != "name" and matching(self.table, place, f"^(#|Err:|{UNCALCULATED})").any():
            failed = for_each(lambda text: is_failed_cell(text or ""), texts, dtype=bool)
            cause = f"{self.table.headers[place]} is a formula with no result"
            self.bad.add(failed, cause, "Correct the formula, or calculate it and save again.")
        return texts

    def years(self, name: str) -> Floats:
        """From a year, or a date such as '2015-06-01'."""

        def year(text: str | None) -> float:
            found = _YEAR.search(text or "")
            return float(found[0]) if found else np.nan

        years = for_each(year, self.texts(name), dtype=float)
        for place in self.found.get(name, ()):
            self._refuse_text(place, years, "a year of four digits")
        return years

    def numbers(self, name: str, kg_per_l: float | None = None) -> Floats:
        """Rows may give a quantity under several headers, if the figures agree."""
        result = np.full(len(self.table), np.nan)
        for place in self.found.get(name, ()):
            values = self._converted(place, kg_per_l)
            differ = np.abs(values - result) > _AGREEMENT * result
            cause = f"{self.table.headers[place]} repeats another column, with another value"
            self.bad.add(differ, cause, "Keep one of them.")
            result = np.where(np.isnan(result), values, result)
        return result

    def _converted(self, place: int, kg_per_l: float | None) -> Floats:
        header, known = self.table.headers[place], self._numbers[place]
        readings, highest = self.table.readings(place), NUMBERS[known.name].highest
        scale = np.full(len(self.table), known.scale, float)
        if readings.typed is not None:
            unit = known.unit or NUMBERS[known.name].units[0]
            scale[readings.typed] = unit_keys(unit).get(key(spelling(readings.unit)), np.nan)
        values = readings.values * scale
        self._refuse_text(place, values, "a number in the unit of its header")
        if known.unit == "fraction" and known.scale < 1:
            # Excel stores 65 % as 0.65, and no engine averages 1 % of its power.
            fractions = (values > 0) & (values <= known.scale)
            if (
                fractions := fractions & (True if readings.typed is None else ~readings.typed)
            ).any():
                values[fractions] /= known.scale
                text = f"under {header}, a value up to 1 is a fraction"
                self._notes.assume("load_factor_as_fraction", text, column=header)
        outside, limit = (values < 0) | (values > highest), highest / known.scale
        self.bad.add(
            outside,
            f"{header} is outside 0 to {limit:g}",
            _REMEDIES.get(known.name, "Check the value and unit."),
            lambda index: f"{header} is {readings.values[index]:g}, outside 0 to {limit:g}",
        )
        if "gal" in known.written and not re.search("usgal|galus|imp|uk", known.written):
            text = f"{header} is in US gallons of 3.785 L"
            self._notes.assume("us_gallons", text, column=header)
        if known.unit == "L" and np.isfinite(values).any():
            if kg_per_l is None:
                text = f"fuel weighs {DIESEL_KG_PER_L} kg/L"
                self._notes.assume("fuel_density", text, value=DIESEL_KG_PER_L)
            values = values * (kg_per_l or DIESEL_KG_PER_L)
        return np.where(outside, np.nan, values)

    def _refuse_text(self, place: int, values: Floats, wanted: str) -> None:
        if np.isnan(values).any():
            header = self.table.headers[place]
            self.bad.add(
                np.isnan(values) & has_value(self.table, place),
                f"{header} is not {wanted}",
                RECALCULATE
                if matching(self.table, place, UNCALCULATED).any()
                else "Correct the cell.",
                lambda index: f"{header} {self.table.text(index, place)!r} is not {wanted}",
            )
