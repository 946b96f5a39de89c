"""Headings inside a fleet table, each of which holds for the rows below it."""

from dataclasses import replace

import numpy as np

from pems.campaign.inventory.cells import filled
from pems.campaign.vectors import named_rows
from pems.model.notes import Notes
from pems.tables import arrow
from pems.tables.table import Table


def with_sections_as_column(table: Table, notes: Notes) -> Table:
    """Only a table that starts with a heading has them. Elsewhere a lone cell is a row with gaps.

    What the headings are, such as types or stages, is then found from the new column's cells.
    """
    cells = np.array([filled(table, place) for place in range(len(table.headers))])
    place, counts = int(cells[:, 0].argmax()), cells.sum(axis=0)
    headings = (counts == 1) & cells[place]
    if not headings[0] or headings[-1] or (headings[1:] & headings[:-1]).any():
        return table
    above = np.maximum.accumulate(np.where(headings, np.arange(len(table)), 0))
    column = arrow.take(table.cells(place), above)
    header = "inventory year" if arrow.matches(column, r"^(19|20)\d\d年?$").all() else "section"
    text = f"these are headings, which hold for the rows below: {named_rows(table.rows[headings])}"
    notes.assume("section_headings", text)
    return replace(
        table,
        headers=[*table.headers, header],
        subtitles=[*table.subtitles, header],
        columns=[*table.columns, column],
    ).only(~headings)
