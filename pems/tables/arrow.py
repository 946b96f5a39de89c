"""Between Arrow and NumPy by their buffers. PyArrow's own ways load pandas, which takes longer
than reading a day's data."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pems.model.arrays import Bools, Floats, Ints

Cells: TypeAlias = Any  # a `pyarrow.Array` of large strings, trimmed; '' where empty


def cells_of(texts: Sequence[str]) -> Cells:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def text_scalar(text: str) -> pa.Scalar:
    return cells_of([text])[0]


def trimmed(column: pa.Array | pa.ChunkedArray) -> Cells:
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks() if column.num_chunks else cells_of([])
    column = column.cast(pa.large_string())
    if column.null_count:
        column = pc.coalesce(column, text_scalar(""))
    return pc.utf8_trim_whitespace(column)


def take(cells: Cells, index: Ints) -> Cells:
    buffer = pa.py_buffer(np.ascontiguousarray(index, np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(index), [None, buffer]))


def _view(array: pa.Array, dtype: type) -> NDArray[Any]:
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array) + array.offset)[array.offset :]


def bools(array: pa.Array) -> Bools:
    """Of an array with no nulls."""
    return _view(array.cast(pa.uint8()), np.uint8).astype(bool)


def ints(array: pa.Array) -> Ints:
    """Of an array with no nulls."""
    return _view(array.cast(pa.int64()), np.int64)


def floats(array: pa.Array) -> Floats:
    """NaN for null. Raises `pyarrow.ArrowInvalid` for text that is not a plain number."""
    values = _view(array.cast(pa.float64(), safe=False), np.float64).copy()
    if array.null_count:
        values[bools(array.is_null())] = np.nan
    return values


def filled(cells: Cells) -> Bools:
    return ints(pc.binary_length(cells)) > 0


def matches(cells: Cells, pattern: str) -> Bools:
    return bools(pc.match_substring_regex(cells, pattern))


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """Each different text once, and every cell's place in that list."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), ints(encoded.indices)
