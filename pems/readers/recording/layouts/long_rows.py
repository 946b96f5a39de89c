"""One reading to a row: a time, a parameter's name, its value and perhaps its unit."""

import re

import numpy as np

from pems.model.channels import CHANNELS
from pems.model.notes import Notes
from pems.model.sections.stream import StreamSettings
from pems.model.units import is_unit
from pems.readers.recording.layouts.rebuilding import rebuilt, spread, targets
from pems.readers.recording.layouts.sources import by_source
from pems.tables import arrow
from pems.tables.numbers import is_number
from pems.tables.size_limits import check_shape
from pems.tables.table import Table, listed
from pems.vocabulary.aliases import (
    BESIDE_A_VALUE,
    LONG_NAME_HEADERS,
    LONG_UNIT_HEADERS,
    LONG_VALUE_HEADERS,
    VERDICT_HEADER,
)
from pems.vocabulary.headers import understand
from pems.vocabulary.labels import key, with_unit

_MOST_NAMES = 2000
_MOST_COLUMNS = 16
_MOST_CHANNELS_BESIDE = 2  # in columns of their own, such as a GPS speed in every row


def _find(table: Table, names: tuple[str, ...]) -> int | None:
    """Also as the last word of a header, as in 'sensor_value'."""
    ending = next((c for c, header in enumerate(table.headers) if _ends_in(header, names)), None)
    return ending if (exact := table.find(*names)) is None else exact


def _ends_in(header: str, names: tuple[str, ...]) -> bool:
    return key(re.split("[ _.]", header)[-1]) in names[:2]


def _value_columns(table: Table, free: list[int], name: int) -> list[int]:
    """Those with an equal claim. With no telling header, they are the numbers after the name."""
    if (exact := table.find(*LONG_VALUE_HEADERS)) is not None:
        return [exact]
    found = [c for c in free if _ends_in(table.headers[c], LONG_VALUE_HEADERS)]
    found = found or [c for c in free if c > name and is_number(table.text(0, c))]
    return [c for c in found if not BESIDE_A_VALUE.search(table.headers[c])] or found


def _warn_of_guess(table: Table, value: int, others: list[int]) -> None:
    notes, file, header = Notes(), table.path.name, table.headers[value]
    notes.warn(
        "column_guessed",
        f"{file}: the readings were taken from {header}, and not from "
        f"{listed([table.headers[c] for c in others], 4)}. Results rest on it. Under columns in "
        'its [[stream]], map those that do not hold them to "ignore".',
        file=file,
        column=header,
    )
    table.remarks.extend(notes)


def _holds_units(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column)[:50].to_pylist() if cell]
    return sum(map(is_unit, cells)) > len(cells) / 2


def with_column_for_each_name(table: Table, stream: StreamSettings) -> Table:
    if len(table.headers) > _MOST_COLUMNS or not len(table):
        return table
    kinds = targets(table, stream)
    if sum(kind in CHANNELS for kind in kinds) > _MOST_CHANNELS_BESIDE:
        return table
    value, unit = _find(table, LONG_VALUE_HEADERS), _find(table, LONG_UNIT_HEADERS)
    if value is None and any(kind in CHANNELS for kind in kinds):
        return table
    headed_as_name = table.find(*LONG_NAME_HEADERS)
    if unit is None:  # 'rpm' is a name as well as a unit
        free = (c for c, kind in enumerate(kinds) if not kind and c != headed_as_name)
        unit = next((c for c in free if _holds_units(table, c)), None)
    mapped = {key(header) for header in stream.columns}

    def is_known(name: str, header: str) -> bool:
        return bool(mapped & {key(name), key(header)} or understand(header))

    def headers_in(column: int) -> tuple[list[str], list[bool], np.ndarray]:
        names, places = arrow.distinct(table.cells(column))
        units, unit_places = (
            ([""], places * 0) if unit is None else arrow.distinct(table.cells(unit))
        )
        pairs, places = np.unique(places * len(units) + unit_places, return_inverse=True)
        pairs = pairs[:_MOST_NAMES]
        named = [(names[p // len(units)], units[p % len(units)]) for p in pairs.tolist()]
        spelt = [(name, with_unit(name, own)) for name, own in named]
        keys = [key(header) for _, header in spelt]  # two spellings of one name share a column
        _, firsts, merged = np.unique(keys, return_index=True, return_inverse=True)
        kept = [spelt[first] for first in firsts.tolist()]
        places = np.append(merged, len(kept))[places.clip(0, len(spelt))]
        return [header for _, header in kept], [is_known(*one) for one in kept], places

    wordy = [
        column
        for column, kind in enumerate(kinds)
        if not kind and column not in (value, unit)
        if column == headed_as_name or not is_number(table.text(0, column))
    ]
    found = {column: headers_in(column) for column in wordy}
    name = max(found, key=lambda column: sum(found[column][1]), default=None)
    if name is None:
        return table
    headers, known, places = found[name]
    if not any(known) and (value is None or name != headed_as_name):
        return table
    spare = [
        c
        for c, kind in enumerate(kinds)
        if not kind and c not in (name, unit) and not VERDICT_HEADER.fullmatch(table.headers[c])
    ]
    values = _value_columns(table, spare, name)
    if not values or (any(kind in CHANNELS for kind in kinds) and sum(known) < 2):
        return table
    value, *others = values
    if others:
        _warn_of_guess(table, value, others)
    used = np.append(known, False)[places] | (not any(known))
    rows = np.flatnonzero(used)
    check_shape(table.path, len(rows), sum(known) + len(kinds))
    blank = spread(table.columns[value], np.full(len(rows), -1))
    columns = [
        (table.headers[c], arrow.take(table.columns[c], rows))
        for c in range(len(kinds))
        if c not in (name, value, unit)
    ]
    beside = [c for c in spare if c != value]
    for place, header in enumerate(headers):
        if not known[place]:
            columns.append((header, blank))
            continue
        for own_header, own in by_source(table, header, np.flatnonzero(places == place), beside):
            index = np.full(len(table), -1)
            index[own] = own
            columns.append((own_header, spread(table.columns[value], index[rows])))
    phrase = f"each row holds one reading, named under {table.headers[name]}"
    return rebuilt(
        table, [one for one in columns if one[0]], phrase, table.rows[rows], one_reading=True
    )
