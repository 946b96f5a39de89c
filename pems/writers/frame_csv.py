"""A long DataFrame as CSV, written as `sheets.write_csv` would, but a column at a time."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pems.tables.arrow import cells_of, text_scalar
from pems.writers.columns import spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 100_000
_NEEDS_QUOTES = re.compile('[",\r\n]')


def write_frame_csv(path: Path, frame: "pd.DataFrame") -> None:
    with path.open("wb") as file:
        file.write((",".join(map(_text, frame.columns)) + "\r\n").encode("utf-8-sig"))
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            columns = [
                _cells(cells) for _, cells in frame.iloc[start : start + _ROWS_AT_ONCE].items()
            ]
            lines = pc.binary_join_element_wise(*columns, text_scalar(","), null_handling="replace")
            lines = pc.binary_join_element_wise(lines, text_scalar(""), text_scalar("\r\n"))
            size = np.frombuffer(lines.buffers()[1], np.int64)[len(lines)]
            file.write(memoryview(lines.buffers()[2])[:size])


def _text(value: Any) -> str:
    text = spreadsheet_text(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: "pd.Series[Any]") -> pa.Array:
    if column.dtype.kind in "fiu":
        return pa.array(column.to_numpy(), from_pandas=True).cast(pa.large_string())
    codes, values = column.factorize()
    return cells_of([*map(_text, values.tolist()), ""]).take(
        np.where(codes < 0, len(values), codes)
    )
