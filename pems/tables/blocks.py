"""The quick ways through delimited text that has one full row on each line.

Each gives nothing for any other text, which `delimited` then reads row by row.
"""

import codecs
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pems.model.parallel import in_threads
from pems.tables import arrow
from pems.tables.encoding import with_line_feeds
from pems.tables.grid import Growing, GrowingText
from pems.tables.numbers import LARGEST
from pems.tables.size_limits import MAX_LINE_BYTES

BLOCK_BYTES = 1_000_000


@dataclass(frozen=True)
class Form:
    encoding: str
    separator: str
    mark: str  # before the decimals
    width: int
    numeric: Collection[int]  # the columns to read as numbers


def count_lines(data: bytes, start: int) -> int:
    """From `start` on. NumPy counts several times as fast as `bytes.count`."""
    text = np.frombuffer(data, np.uint8)
    blocks = (text[at : at + BLOCK_BYTES] for at in range(start, len(data), BLOCK_BYTES))
    ended = sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    return ended + (not data.endswith(b"\n") and start < len(data))


def regular_columns(
    block: bytes, separator: str, width: int, numeric: Collection[int] = (), mark: str = "."
) -> list[pa.Array]:
    """The columns as text, but those in `numeric` as numbers, with null for an empty cell."""
    if b'"' in block and (b' "' in block or block.count(b'"') % 2):
        return []
    kinds = {str(c): pa.float64() if c in numeric else pa.large_string() for c in range(width)}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=list(kinds), use_threads=False, block_size=2 * BLOCK_BYTES
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=kinds, null_values=[""], decimal_point=mark),
        )
    except pa.ArrowInvalid:
        return []
    if len(table) != count_lines(block, 0):
        return []
    return [one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in table.columns]


def blocks_of(file: BinaryIO, stop: int) -> Iterator[bytes]:
    """Whole lines, from where the file stands up to the offset `stop`."""
    while block := file.read(max(min(BLOCK_BYTES, stop - file.tell()), 0)):
        yield block + file.readline(min(MAX_LINE_BYTES, stop - file.tell()))


def columns_with_numbers(
    first: bytes, rest: Iterable[bytes], size: int, form: Form
) -> list[pa.Array]:
    """The same for a file of `size` bytes, so that its numbers are never all held as text.

    `first` is its first rows of data, as UTF-8, and `rest` the other blocks as they were saved.
    Nothing if a numeric cell holds anything but a bare number: its text is then needed.
    """
    width, numeric = form.width, form.numeric

    def read(block: bytes) -> list[pa.Array]:
        if block is not first and not _is_plain(block, form.encoding):
            return []
        columns = regular_columns(with_line_feeds(block), form.separator, width, numeric, form.mark)
        if not all(_are_bare_numbers(one) for c, one in enumerate(columns) if c in numeric):
            return []
        return [one if c in numeric else arrow.trimmed(one) for c, one in enumerate(columns)]

    numbers = {c: Growing(np.float64, size / BLOCK_BYTES) for c in numeric}
    texts = {c: GrowingText(size / BLOCK_BYTES) for c in range(width) if c not in numeric}
    with closing(in_threads(read, chain([first], rest), size=size // 8)) as pieces:
        for columns in pieces:
            if not columns:
                return []
            for c, column in numbers.items():
                column.add(arrow.floats(columns[c], copy=False))
            for c, text in texts.items():
                text.add(columns[c])
    return [
        arrow.of_floats(numbers[c].whole()) if c in numeric else texts[c].cells()
        for c in range(width)
    ]


def _are_bare_numbers(column: pa.Array) -> bool:
    """Arrow also takes words such as 'nan' and 'inf' for numbers."""
    bare = np.abs(arrow.floats(column, copy=False)) < LARGEST
    return bool(np.count_nonzero(bare) + column.null_count == len(column))


def _is_plain(block: bytes, encoding: str) -> bool:
    """Whether it needs no mending or decoding. Arrow refuses what is not valid UTF-8."""
    if b"\0" in block or len(block) >= BLOCK_BYTES + MAX_LINE_BYTES:
        return False
    return block.isascii() or (encoding == "UTF-8" and codecs.BOM_UTF8 not in block)
