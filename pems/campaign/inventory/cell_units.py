"""Units that a fleet gives row by row: in the cell, as in '1.2万' or '8 t', or in a column."""

import re
from dataclasses import replace

import numpy as np

from pems.campaign.inventory.cells import has_value, matching, texts_of
from pems.campaign.inventory.fleet_headers import NUMBERS, number_header, scales_of
from pems.campaign.inventory.fleet_notes import UNIT_HEADER, states_multiplier
from pems.campaign.vectors import Texts, for_each, where
from pems.model.notes import Notes
from pems.tables import arrow
from pems.tables.table import Table
from pems.vocabulary.labels import key, plain
from pems.vocabulary.units import MULTIPLIERS

_WITH_A_WORD = r"^[\d.,' ]*\d ?\pL"
_NUMBER_AND_WORD = re.compile(r"([\d.,' ]*\d) ?([^\W\d].*)")
_WORDS = "|".join(sorted(filter(str.isalpha, MULTIPLIERS), key=len, reverse=True))
# '1,200k' and '1.200 Mio' could be either of two numbers. Chinese has only the decimal point.
_MULTIPLIED = re.compile(rf"(\d+(?:[.,]\d\d?|\.\d+(?=[百千万]))?) ?({_WORDS})(?![a-z])\.? ?(.*)")
_MOST_UNITS = 10


def with_multipliers_applied(table: Table) -> Table:
    """'1.2万' becomes 12000, unless the header or a title multiplies too."""
    if states_multiplier(table):
        return table
    columns = list(table.columns)
    for place, header in enumerate(table.headers):
        own = number_header(header)
        known = own or number_header(f"{header} kg")
        if not known or known.multiplied or not NUMBERS[known.name].adds_up:
            continue
        if matching(table, place, _WITH_A_WORD).any():
            texts, index = arrow.distinct(table.cells(place))
            units = {word for unit in NUMBERS[known.name].units for word in scales_of(unit)}
            plain_units = units if known.name == "count" else {own.written if own else ""}
            cells = [_multiplied(text, plain_units) for text in texts]
            columns[place] = arrow.take(arrow.cells_of(cells), index)
    return replace(table, columns=columns)


def _multiplied(text: str, needless_units: set[str]) -> str:
    found = _MULTIPLIED.fullmatch(plain(text).casefold())
    if not found or found[3].startswith(tuple(MULTIPLIERS)):
        return text
    value = float(found[1].replace(",", ".")) * MULTIPLIERS[found[2]]
    return f"{value:.0f} {'' if key(found[3]) in needless_units else found[3]}".strip()


def with_a_column_for_each_unit(table: Table, notes: Notes) -> Table:
    """A header that needs a unit and has none, as 'Fuel use', takes that of each row."""
    beside = [p for p, header in enumerate(table.headers) if UNIT_HEADER.fullmatch(key(header))]
    parts = [[column] for column in zip(table.headers, table.subtitles, table.columns, strict=True)]
    for place, header in enumerate(table.headers):
        needs_unit = any(number_header(f"{header} ({unit})") for unit in ("kg", "kW"))
        if not key(header) or number_header(header) or not needs_unit:
            continue
        given, texts = has_value(table, place), texts_of(table, place)
        figures, words = (for_each(lambda text, n=n: _part(text, n), texts) for n in (1, 2))
        choices = [(None, figures, words), *((p, texts, texts_of(table, p)) for p in beside)]
        for source, numbers, units in choices:
            if split := _split(header, numbers[given], units[given]):
                parts[place] = [
                    (new, new, arrow.cells_of(where(given & (units == unit), numbers, "").tolist()))
                    for unit, new in split.items()
                ]
                if source is not None:
                    parts[source] = []
                text = f"{header} is in each row's own unit ({', '.join(split)})"
                notes.assume("unit_of_each_row", text, column=header)
                break
    headers, subtitles, columns = zip(*(column for part in parts for column in part), strict=True)
    return replace(table, headers=list(headers), subtitles=subtitles, columns=list(columns))


def _part(text: str | None, group: int) -> str | None:
    found = _NUMBER_AND_WORD.fullmatch(plain(text or ""))
    return found[group] if found else None


def _split(header: str, numbers: Texts, units: Texts) -> dict[str, str]:
    """The header for each unit, if every row has a number and a unit that fits."""
    used = list(dict.fromkeys(units))
    if None in used or len(used) > _MOST_UNITS or not np.all(numbers.astype(bool)):
        return {}
    headers = {unit: f"{header} ({unit})" for unit in used}
    return headers if all(map(number_header, headers.values())) else {}
