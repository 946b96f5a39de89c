"""What every kind of file is read into: the cells below its header."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa

from pems.model.arrays import Ints
from pems.model.notes import Note
from pems.tables import arrow
from pems.tables.layout import Layout, Row

_CHUNK_ROWS = 5000


@dataclass
class Body:
    """The rows below the header, or a piece of them."""

    columns: list[arrow.Cells]
    rows: Ints  # as an editor numbers them
    overfull: list[int] = field(default_factory=list)  # rows with cells beyond the last column
    short: list[int] = field(default_factory=list)  # rows that end before it


@dataclass
class Grid:
    layout: Layout
    head: list[Row]  # the file's first rows, titles included
    body: Body
    form: str  # how the file was saved, in words
    decimal_mark: str = "."
    remarks: list[Note] = field(default_factory=list)
    sheet: str | None = None  # of a workbook


def pieces_of(records: Iterable[tuple[int, Row]], width: int) -> Iterator[Body]:
    """From numbered rows of any length."""
    source = iter(records)
    while chunk := list(islice(source, _CHUNK_ROWS)):
        columns = zip_longest([""] * width, *(row[:width] for _, row in chunk), fillvalue="")
        yield Body(
            [arrow.cells_of(column[1:]) for column in columns],
            np.array([number for number, _ in chunk], np.int64),
            [number for number, row in chunk if any(map(str.strip, row[width:]))],
            [number for number, row in chunk if 1 < len(row) < width],
        )


def joined(pieces: Iterable[Body], width: int) -> Body:
    parts = list(pieces)
    # Each column's pieces are let go as soon as it is whole.
    columns = [
        arrow.trimmed(pa.chunked_array([part.columns.pop(0) for part in parts], pa.large_string()))
        for _ in range(width)
    ]
    return Body(
        columns,
        np.concatenate([np.zeros(0, np.int64), *(part.rows for part in parts)]),
        [row for part in parts for row in part.overfull],
        [row for part in parts for row in part.short],
    )
