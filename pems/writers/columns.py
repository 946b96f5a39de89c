"""Arrays to the Arrow columns that stored files use."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pems.model.arrays import Bools, Floats, Ints
from pems.tables.arrow import cells_of


def time_column(time_s: Floats | Ints) -> pa.Array:
    return _column(pa.timestamp("us", "UTC"), np.round(time_s * 1e6).astype(np.int64))


def number_column(values: Floats) -> pa.Array:
    """NaN is stored as null, which SQL and R also take as missing."""
    values = np.ascontiguousarray(values, float)
    return _column(pa.float64(), values, present=~np.isnan(values))


def truth_column(values: Bools) -> pa.Array:
    return pa.Array.from_buffers(pa.bool_(), len(values), [None, _bits(values)])


def text_column(codes: NDArray[np.integer[Any]], name_of: Callable[[int], str]) -> pa.Array:
    """Plain strings from small non-negative codes, naming each distinct code once."""
    used = np.flatnonzero(np.bincount(codes))
    position = np.zeros(used[-1] + 1, np.int32)
    position[used] = np.arange(len(used))
    names = cells_of([name_of(int(code)) for code in used]).cast(pa.string())
    return names.take(_column(pa.int32(), position.take(codes)))


def _column(kind: pa.DataType, values: NDArray[Any], present: Bools | None = None) -> pa.Array:
    """Not `pa.array`, which imports pandas: that takes longer than processing a run."""
    validity = None if present is None or present.all() else _bits(present)
    return pa.Array.from_buffers(kind, len(values), [validity, pa.py_buffer(values)])


def _bits(values: Bools) -> pa.Buffer:
    return pa.py_buffer(np.packbits(values, bitorder="little"))


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet opening a CSV file will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
