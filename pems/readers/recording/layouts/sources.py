"""Sensors that share a name in a table with one reading to a row, and differ in another column."""

import numpy as np

from pems.model.arrays import Ints
from pems.tables import arrow
from pems.tables.table import Table
from pems.vocabulary.headers import understand
from pems.vocabulary.labels import split_unit

_MOST_SOURCES = 4
_LEAST_ROWS = 10
_LEAST_SHARE = 0.02
_SIDES = ({"nox_ppm", "nox_in_ppm"}, {"o2_pct", "o2_in_pct"})


def by_source(table: Table, header: str, rows: Ints, beside: list[int]) -> list[tuple[str, Ints]]:
    """A header and its rows for each source of one name. `beside` are columns that may tell."""
    for column in beside if len(rows) >= 2 * _LEAST_ROWS else ():
        labels, places = arrow.distinct(arrow.take(table.cells(column), rows))
        if not 1 < len(labels) <= _MOST_SOURCES:
            continue
        # Sources take turns all the time. A gear or a mode holds for many readings.
        rarest = np.bincount(places).min()
        enough = max(_LEAST_ROWS, _LEAST_SHARE * len(rows))
        if enough <= rarest <= np.count_nonzero(np.diff(places)):
            return [(_named(header, one), rows[places == n]) for n, one in enumerate(labels)]
    return [(header, rows)]


def _named(header: str, source: str) -> str:
    """With its source, if that tells the side of the catalyst."""
    name, unit = split_unit(header)
    longer = f"{name} {source}" + f" [{unit}]" * bool(unit)
    plain, sided = understand(header), understand(longer)
    fits = plain and sided and any({plain.channel, sided.channel} <= one for one in _SIDES)
    return longer if fits else header
