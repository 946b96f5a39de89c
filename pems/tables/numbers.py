"""Cells to numbers: decimal commas, thousands separators, and units typed beside them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pems.model.arrays import Bools, Floats
from pems.model.units import conversion, is_unit
from pems.tables import arrow
from pems.vocabulary.labels import plain

_NUMBER = re.compile(
    r"'?([-+]?) ?(\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)([eE][-+]?\d{1,3})? ?(.*)"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_LONGEST_NUMBER = 60
LARGEST = 1e300


class AmbiguousNumber(Exception):
    """Its argument is a cell such as '1,234', where nothing tells which mark is the decimal."""


@dataclass(frozen=True)
class Readings:
    values: Floats  # NaN where a cell holds no number
    unit: str = ""  # typed in the cells; any others were converted to it
    typed: Bools | None = None  # the cells that have a unit

    @property
    def is_mostly_typed(self) -> bool:
        return self.typed is not None and self.typed.sum() > np.isfinite(self.values).sum() / 2

    def converted(self, factors: tuple[float, float] | None) -> Floats:
        """With (scale, offset) applied to the cells that have a unit; None voids them."""
        if self.typed is None:
            return self.values
        scale, offset = factors or (np.nan, 0.0)
        return np.where(self.typed, self.values * scale + offset, self.values)


def _parts(text: str) -> tuple[str, str, str, str] | None:
    """Sign, digits, exponent and unit."""
    match = (
        _NUMBER.fullmatch(plain(text).replace("−", "-")) if len(text) < _LONGEST_NUMBER else None
    )
    if match is None or (match[4] and not is_unit(match[4])):
        return None
    return match[1], re.sub("[ '’]", "", match[2]), match[3] or "", match[4]


def is_number(text: str) -> bool:
    return _parts(text) is not None


def _marks_that_fit(digits: str) -> list[str]:
    return [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits)]


def _shown_mark(numbers: Iterable[tuple[str, str, str, str] | None]) -> str:
    fits = (_marks_that_fit(parts[1]) for parts in numbers if parts)
    shown = [marks[0] for marks in fits if len(marks) == 1]
    return max(".,", key=shown.count) if shown else ""


def decimal_mark(texts: Iterable[str]) -> str:
    """The mark that most of these cells show beyond doubt, or ''."""
    return _shown_mark(_parts(text) for text in set(texts) if "," in text or "." in text)


def _plain_numbers(cells: arrow.Cells, mark: str) -> Floats | None:
    """The quick way, for a column of nothing but bare numbers."""
    if mark == "," and not arrow.matches(cells, r"\.").any():
        cells, mark = pc.replace_substring(cells, ",", "."), "."
    try:
        return arrow.floats(cells) if mark == "." and len(arrow.floats(cells[:100])) else None
    except pa.ArrowInvalid:
        return None


def parse_numbers(cells: arrow.Cells, mark: str) -> Readings:
    """`mark` is the file's decimal mark, or '' if unknown; a column's own cells outrank it."""
    if (plain_values := _plain_numbers(cells, mark)) is not None:
        return Readings(np.where(np.abs(plain_values) < LARGEST, plain_values, np.nan))
    texts, index = arrow.distinct(cells)
    numbers = [_parts(text) for text in texts]
    shown = _shown_mark(numbers) or mark
    units = Counter(parts[3] for parts in numbers if parts and parts[3])
    unit = units.most_common(1)[0][0] if units else ""
    values = np.full(len(texts), np.nan)
    for place, parts in enumerate(numbers):
        if parts is None or not (fits := _marks_that_fit(parts[1])):
            continue
        sign, digits, exponent, own_unit = parts
        if not shown and not exponent and _EITHER.fullmatch(digits):
            raise AmbiguousNumber(texts[place])
        own_mark = shown if shown in fits else fits[0]
        if mark == "." and mark in fits and "," not in digits:
            own_mark = "."  # one mistyped comma must not turn every 5.125 into thousands
        if exponent and "," in digits:
            own_mark = ","
        digits = digits.replace("," if own_mark == "." else ".", "").replace(",", ".")
        factors = conversion(own_unit, unit) if own_unit else (1.0, 0.0)
        if factors:
            values[place] = float(sign + digits + exponent) * factors[0] + factors[1]
    typed = np.array([bool(parts and parts[3]) for parts in numbers])[index] if unit else None
    return Readings(np.where(np.abs(values) < LARGEST, values, np.nan)[index], unit, typed)
