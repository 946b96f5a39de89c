"""A header over two rows, where a cell of the upper row stands for several columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pems.campaign.inventory.cells import is_numeric
from pems.campaign.inventory.fleet_headers import TOTAL_HEADER, is_header, is_known
from pems.campaign.inventory.wide import label_in
from pems.model.notes import Notes
from pems.tables.frames import table_of_frame
from pems.tables.layout import is_value
from pems.tables.table import Table
from pems.vocabulary.labels import key

_UNNAMED = re.compile(r"^column \d+$|\s*Unnamed: \d+(?:_level_\d)?\s*")


def table_of_fleet(frame: pd.DataFrame) -> Table:
    """The upper of two levels of headers becomes the row above the header."""
    if not isinstance(frame, pd.DataFrame) or frame.columns.nlevels != 2:
        return table_of_frame(frame, "fleet")
    table = table_of_frame(frame.droplevel(0, axis=1), "fleet")
    upper = [_UNNAMED.sub("", str(name)) for name in frame.columns.get_level_values(0)]
    upper = [""] * (len(table.headers) - len(upper)) + upper  # a named index comes first
    return replace(table, titles=[upper], places=range(len(upper)))


def with_one_header(table: Table, notes: Notes) -> Table:
    """The table reader takes one of the two rows for the header, and may take either."""
    own = [_UNNAMED.sub("", header) for header in table.headers]
    if _goes_on_below(table, own):
        upper, lower = own, [table.text(0, place) for place in range(len(own))]
        table = table.only(np.arange(len(table)) > 0)
    else:
        above = [
            *(table.titles[-1] if table.titles else ()),
            *[""] * (max(table.places, default=0) + 1),
        ]
        upper, lower = [above[place] for place in table.places] or [""] * len(own), own
        if not _starts_above(upper, lower):
            return replace(table, headers=[a or b for a, b in zip(own, table.headers, strict=True)])
    headers, group = [], ""
    for top, bottom, old in zip(upper, lower, table.headers, strict=True):
        group = top or group
        headers.append((_joined(group, bottom) if bottom else top) or old)
        group = group if bottom else ""
    if headers != table.headers:
        notes.remark("header_rows", f"{table.path.name}: the header was read from two rows.")
    # A unit in the upper row may hold for all columns below it.
    return replace(table, headers=headers, titles=[*table.titles, *([cell] for cell in upper)])


def _goes_on_below(table: Table, headers: Sequence[str]) -> bool:
    if len(table) < 2 or (all(headers) and len(set(headers)) == len(headers)):
        return False
    cells = [table.text(0, place) for place in range(len(headers))]
    if any(is_value(cell) and not label_in(cell) for cell in cells):
        return False
    rest = table.only(np.arange(len(table)) > 0)
    spanned = [p for p, header in enumerate(headers) if not header or headers.count(header) > 1]

    def is_subheader(place: int) -> bool:
        cell = cells[place]
        over_numbers = bool(cell) and is_numeric(rest, place)
        return is_header(cell) or over_numbers

    return any(map(is_subheader, spanned)) or any(is_header(cells[p - 1]) for p in spanned if p)


def _starts_above(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """A title has one cell, at the left."""
    fills_a_gap = any(top and not bottom for top, bottom in zip(upper, lower, strict=True))
    return fills_a_gap or any(upper[1:])


def _joined(group: str, own: str) -> str:
    if not group or key(group) == key(own):
        return own
    for header in (f"{group} {own}", f"{own} {group}"):
        if is_known(header) or label_in(header):
            return header
    if TOTAL_HEADER.fullmatch(key(own)):
        return group if is_known(group) and not label_in(group) else own
    return own
