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
    if pa.types.is_timestamp(column.type) and column.type.tz:
        # Arrow would need a database of time zones, which it does not find on Windows.
        in_utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.large_string())
        column = pc.binary_join_element_wise(in_utc, text_scalar("Z"), text_scalar(""))
    column = column.cast(pa.large_string())
    if column.null_count:
        column = pc.coalesce(column, text_scalar(""))
    return pc.utf8_trim_whitespace(column)


def of_ints(numbers: Ints) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(numbers, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(numbers), [None, buffer])


def of_floats(values: Floats) -> pa.Array:
    """NaN becomes null."""
    present = ~np.isnan(values)
    validity = None if present.all() else pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(pa.float64(), len(values), [validity, pa.py_buffer(values)])


def take(cells: Cells, index: Ints) -> Cells:
    return cells.take(of_ints(index))


def typed(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Numbers, stamps and durations keep their type, and all else becomes text.

    What has no text, such as a list or a UUID, is named by its type. That stops nothing unless
    the column is used.
    """
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks() if column.num_chunks else pa.nulls(0, column.type)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    try:
        if pa.types.is_timestamp(kind):
            return column.cast(pa.timestamp("us", kind.tz and "UTC"), safe=False)
        if pa.types.is_duration(kind):
            return column.cast(pa.duration("us"), safe=False)
        if pa.types.is_boolean(kind):
            return column.cast(pa.int8())
        return (
            column if pa.types.is_floating(kind) or pa.types.is_integer(kind) else trimmed(column)
        )
    except pa.ArrowException:
        return pa.repeat(text_scalar(f"({kind})"), len(column))


def seconds(column: pa.Array) -> Floats:
    """Of stamps or durations that `typed` gave."""
    return floats(column.cast(pa.int64())) / 1e6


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


def floats(array: pa.Array, *, copy: bool = True) -> Floats:
    """NaN for null. Raises `pyarrow.ArrowInvalid` for text that is not a plain number."""
    values = _view(array.cast(pa.float64(), safe=False), np.float64)
    if copy or array.null_count:
        values = values.copy()
    if array.null_count:
        values[bools(array.is_null())] = np.nan
    return values


def filled(cells: pa.Array) -> Bools:
    """Of text or numbers."""
    if pa.types.is_floating(cells.type):
        return bools(cells.is_valid()) if cells.null_count else np.ones(len(cells), bool)
    ends = offsets(cells)
    return ends[1:] > ends[:-1]


def offsets(cells: Cells) -> Ints:
    """Where each cell starts in the bytes of them all, and where the last one ends."""
    if not len(cells):
        return np.zeros(1, np.int64)
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def starts_with_digit(cells: Cells) -> Bools:
    """What it gives for an empty cell has no meaning."""
    starts = offsets(cells)
    if not starts[-1]:
        return np.zeros(len(cells), bool)
    first = np.frombuffer(cells.buffers()[2], np.uint8).take(starts[:-1], mode="clip")
    return (first >= ord("0")) & (first <= ord("9"))


def matches(cells: Cells, pattern: str) -> Bools:
    return bools(pc.match_substring_regex(cells, pattern))


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """Each different text once, and every cell's place in that list."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), ints(encoded.indices)
