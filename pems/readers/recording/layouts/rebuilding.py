"""What the layouts share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pems.model.arrays import Ints
from pems.model.notes import remark
from pems.model.sections.stream import StreamSettings
from pems.tables import arrow
from pems.tables.table import Table, about_file
from pems.vocabulary.headers import understand


def rebuilt(
    table: Table,
    columns: Sequence[tuple[str, pa.Array]],
    phrase: str,
    rows: Ints | None = None,
    **fields: bool,
) -> Table:
    """With these headers and cells, and a remark on what was done."""
    return replace(
        table,
        headers=[header for header, _ in columns],
        columns=[cells for _, cells in columns],
        rows=table.rows if rows is None else rows,
        remarks=[
            *table.remarks,
            about_file(
                table.path, remark("layout", phrase, interleaved=rows is not None, **fields)
            ),
        ],
        subtitles=(),
    )


def spread(cells: pa.Array, index: Ints) -> pa.Array:
    """The cells at `index`, and an empty one wherever that is -1."""
    text = pa.types.is_large_string(cells.type)
    blank = arrow.cells_of([""]) if text else pa.nulls(1, cells.type)
    return arrow.take(pa.concat_arrays([cells, blank]), np.where(index < 0, len(cells), index))


def targets(table: Table, stream: StreamSettings) -> list[str]:
    """Each column's channel, or 'time' and the like, or ''."""
    found = []
    for place, header in enumerate(table.headers):
        names = (f"{header} #{place + 1}", header, header.rpartition(" [")[0])
        meaning = understand(
            next((stream.columns[n] for n in names if n in stream.columns), header)
        )
        found.append(meaning.channel if meaning else "")
    return found
