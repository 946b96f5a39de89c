"""What every kind of file is read into: the cells below its header."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pems.model.arrays import Ints
from pems.model.notes import Note
from pems.tables import arrow
from pems.tables.layout import Layout, Row

_CHUNK_ROWS = 5000


@dataclass
class Body:
    """The rows below the header, or a piece of them."""

    columns: list[pa.Array]  # text; in a long recording also numbers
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


class Growing:
    """An array that is put together from pieces, none of which has to be kept."""

    def __init__(self, dtype: type, pieces: float = 1) -> None:
        """`pieces` is about how many will come. Room that is never filled takes no memory."""
        self._room: NDArray[Any] = np.empty(0, dtype)
        self._pieces, self.size = pieces, 0

    def add(self, piece: NDArray[Any]) -> None:
        size = self.size + len(piece)
        if size > len(self._room):
            times = 2 if self.size else 1.25 * self._pieces
            room = np.empty(max(int(size * times), size), self._room.dtype)
            room[: self.size] = self.whole()
            self._room = room
        self._room[self.size : size], self.size = piece, size

    def whole(self) -> NDArray[Any]:
        return self._room[: self.size]


class GrowingText:
    """The same for a column of text."""

    def __init__(self, pieces: float = 1) -> None:
        self._bytes, self._offsets = Growing(np.uint8, pieces), Growing(np.int64, pieces)

    def add(self, cells: arrow.Cells) -> None:
        offsets = arrow.offsets(cells)
        first, last = int(offsets[0]), int(offsets[-1])
        self._offsets.add(offsets[bool(self._offsets.size) :] + (self._bytes.size - first))
        if last > first:
            self._bytes.add(np.frombuffer(cells.buffers()[2], np.uint8)[first:last])

    def cells(self) -> arrow.Cells:
        if not self._offsets.size:
            return arrow.cells_of([])
        buffers = [None, pa.py_buffer(self._offsets.whole()), pa.py_buffer(self._bytes.whole())]
        return pa.Array.from_buffers(pa.large_string(), self._offsets.size - 1, buffers)


def joined(pieces: Iterable[Body], width: int) -> Body:
    columns, rows = [GrowingText() for _ in range(width)], [np.zeros(0, np.int64)]
    overfull, short = [], []
    for piece in pieces:
        for column, cells in zip(columns, piece.columns, strict=True):
            column.add(arrow.trimmed(cells))
        rows.append(piece.rows)
        overfull += piece.overfull
        short += piece.short
    return Body([column.cells() for column in columns], np.concatenate(rows), overfull, short)
