"""A fleet table's columns as arrays, without a Python call for each row."""

import unicodedata

import numpy as np
import pandas as pd

from pems.campaign.vectors import Texts
from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.tables import arrow
from pems.tables.table import Table

_NO_VALUE = r"(?i)^([-–—/.…]*|n/?a|nan|null|none|unknown|无|未知|不详)$"
_SAMPLE = 400


def texts_of(table: Table, place: int) -> Texts:
    """None where a cell is empty."""
    texts, index = arrow.distinct(table.cells(place))
    return np.array([unicodedata.normalize("NFC", text) or None for text in texts], object)[index]


def filled(table: Table, place: int) -> Bools:
    return arrow.filled(table.cells(place))


def has_value(table: Table, place: int) -> Bools:
    return ~matching(table, place, _NO_VALUE)


def matching(table: Table, place: int, pattern: str) -> Bools:
    encoded = table.cells(place).dictionary_encode()
    return arrow.matches(encoded.dictionary, pattern)[arrow.ints(encoded.indices)]


def sample_of(table: Table, place: int) -> list[str]:
    """Some filled cells from all over the column, enough to tell what it holds."""
    index = np.flatnonzero(filled(table, place))
    index = index[:: len(index) // _SAMPLE + 1]
    return list(arrow.take(table.cells(place), index).to_pylist())


def is_numeric(table: Table, place: int) -> bool:
    """Whether most cells that have a value start with a digit."""
    digits = matching(table, place, r"^[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)? ?%?$")
    return bool(2 * digits.sum() > has_value(table, place).sum())


def loose_numbers(table: Table, place: int) -> Floats:
    """NaN for whatever is no number. For guesses about the layout, never for a total."""
    try:
        return table.readings(place).values
    except InputError:
        return np.asarray(pd.to_numeric(texts_of(table, place), errors="coerce"), float)
