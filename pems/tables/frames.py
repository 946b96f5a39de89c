"""A pandas DataFrame as a table, so that it is read by the same rules as a file."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from pems.model.errors import InputError
from pems.tables import arrow
from pems.tables.size_limits import check_shape
from pems.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


def table_of_frame(frame: Any, name: str, *, allow_empty: bool = False) -> Table:
    """Messages call the frame `name`, and count its rows from 1."""
    import pandas as pd

    path = Path(name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: this is a {type(frame).__name__}. Give a pandas DataFrame.")
    if frame.empty and not allow_empty:
        raise InputError(f"{name}: the frame has no data. Check the selection that made it.")
    check_shape(path, *frame.shape)
    frame = with_index_as_column(frame)
    headers = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in frame.columns]
    columns = [_column(frame.iloc[:, place]) for place in range(len(headers))]
    return Table(path, headers, columns, np.arange(1, len(frame) + 1), form="DataFrame")


def with_index_as_column(frame: "pd.DataFrame") -> "pd.DataFrame":
    """An index with a name is a column, and one of times without a name is `time`."""
    if frame.index.name is None and frame.index.dtype.kind in "mM" and "time" not in frame:
        frame = frame.rename_axis("time")
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(named) if named else frame


def _column(cells: "pd.Series[Any]") -> pa.Array:
    try:
        return arrow.typed(pa.array(cells, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # mixed types, such as numbers among words
        return arrow.trimmed(arrow.cells_of(list(map(str, cells.where(cells.notna(), "")))))


def table_sha256(table: Table) -> str:
    """Of the headers and cells, since a frame has no file."""
    digest = hashlib.sha256(repr(table.headers).encode())
    for column in table.columns:
        for buffer in pa.concat_arrays([column]).buffers():
            digest.update(buffer or b"")
    return digest.hexdigest()
