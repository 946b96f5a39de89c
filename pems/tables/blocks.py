"""The quick ways through delimited text that has one full row on each line.

Each gives nothing for any other text, which `delimited` then reads row by row.
"""

from collections.abc import Collection, Iterator
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pems.model.parallel import in_threads
from pems.tables import arrow
from pems.tables.grid import GrowingText
from pems.tables.numbers import LARGEST

_BLOCK_BYTES = 1_000_000


def count_lines(data: bytes, start: int) -> int:
    """From `start` on. NumPy counts several times as fast as `bytes.count`."""
    text = np.frombuffer(data, np.uint8)
    blocks = (text[at : at + _BLOCK_BYTES] for at in range(start, len(data), _BLOCK_BYTES))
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
                column_names=list(kinds), use_threads=False, block_size=2 * _BLOCK_BYTES
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=kinds, null_values=[""], decimal_point=mark),
        )
    except pa.ArrowInvalid:
        return []
    if len(table) != count_lines(block, 0):
        return []
    return [one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in table.columns]


def columns_with_numbers(
    data: bytes,
    start: int,
    shape: tuple[int, int],
    separator: str,
    numeric: Collection[int],
    mark: str,
) -> list[pa.Array]:
    """The same for a long file, block by block, so that its numbers are never held as text.

    Nothing if one of those cells holds anything but a bare number: its text is then needed.
    """
    (lines, width), row = shape, 0

    def read(span: slice) -> list[pa.Array]:
        columns = regular_columns(data[span], separator, width, numeric, mark)
        return [one if c in numeric else arrow.trimmed(one) for c, one in enumerate(columns)]

    numbers = {c: np.empty(lines) for c in numeric}
    texts = {c: GrowingText() for c in range(width) if c not in numeric}
    with closing(in_threads(read, _spans(data, start), size=lines * width)) as blocks:
        for columns in blocks:
            if not columns:
                return []
            for c, whole in numbers.items():
                values = arrow.floats(columns[c])
                if np.count_nonzero(np.abs(values) < LARGEST) + columns[c].null_count < len(values):
                    return []  # such as 'nan' or 'inf'
                whole[row : row + len(values)] = values
            for c, text in texts.items():
                text.add(columns[c])
            row += len(columns[0])
    return [arrow.of_floats(numbers[c]) if c in numeric else texts[c].cells() for c in range(width)]


def _spans(data: bytes, start: int) -> Iterator[slice]:
    while start < len(data):
        stop = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield slice(start, stop)
        start = stop
