"""Columns of numbers and times for a table that is made in memory, without loading pandas."""

import numpy as np
import pyarrow as pa

from pems.model.arrays import Floats
from pems.tables import arrow

_DAY_S = 86_400


def float_column(values: Floats) -> pa.Array:
    return arrow.of_floats(np.ascontiguousarray(values, np.float64))


def stamp_column(time_s: Floats, *, utc: bool) -> pa.Array:
    """From seconds since 1970, in UTC or else on the wall clock."""
    return _column(pa.timestamp("us", "UTC" if utc else None), _microseconds(time_s), time_s)


def time_of_day_cells(of_day_s: Floats) -> arrow.Cells:
    """As in '08:30:00.500000'."""
    return arrow.trimmed(_column(pa.time64("us"), _microseconds(of_day_s % _DAY_S), of_day_s))


def _microseconds(time_s: Floats) -> np.ndarray:
    return np.asarray(np.round(np.nan_to_num(time_s).clip(-7e9, 7e9) * 1e6), np.int64)


def _column(kind: pa.DataType, values: np.ndarray, source: Floats) -> pa.Array:
    valid = np.packbits(~np.isnan(source), bitorder="little")
    return pa.Array.from_buffers(kind, len(values), [pa.py_buffer(valid), pa.py_buffer(values)])
