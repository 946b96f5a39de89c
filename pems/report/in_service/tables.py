"""Every window, and what became of every second."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pems.model.arrays import Ints
from pems.standards.in_service.evaluation import Columns, Evaluation
from pems.standards.in_service.record import Record
from pems.tables.arrow import cells_of, floats
from pems.writers.columns import number_column, text_column, time_column, truth_column


def windows_table(evaluation: Evaluation) -> pa.Table:
    tables = evaluation.tables or {("", ""): {"first": np.zeros(0, int), "last": np.zeros(0, int)}}
    parts = [_windows(evaluation.record, *key, columns) for key, columns in tables.items()]
    return pa.concat_tables(parts, promote_options="default")


def _windows(record: Record, method: str, data: str, columns: Columns) -> pa.Table:
    rows = max(len(columns["first"]), 1)  # a column of text needs a row to be made from
    labels = {
        name: text_column(np.zeros(rows, int), {0: text}.__getitem__)[: len(columns["first"])]
        for name, text in (("method", method), ("data", data))
    }
    figures = {
        name: truth_column(values) if values.dtype == bool else number_column(values)
        for name, values in columns.items()
        if name not in ("first", "last")
    }
    ends = _times(record, "first", columns["first"]) | _times(record, "last", columns["last"])
    return pa.table(labels | ends | figures)


def seconds_table(evaluation: Evaluation) -> pa.Table:
    record, uses = evaluation.record, list(evaluation.uses)
    lengths = [part.stop - part.start for part in record.sequences]
    return pa.table(
        _times(record, "time", np.arange(len(record.seconds)))
        | {
            "sequence": number_column(np.repeat(np.arange(len(lengths)) + 1.0, lengths)),
            "use": text_column(evaluation.use_codes, uses.__getitem__),
            "power_kw": number_column(record.power_kw),
        }
        | {f"{name}_g_per_s": number_column(rate) for name, rate in record.g_per_s.items()}
    )


def write_table(table: pa.Table, path: Path) -> None:
    """Arrow cannot write a zoned time on Windows, where it has no table of zones."""
    for place, column in enumerate(table.columns):
        if pa.types.is_timestamp(column.type):
            microseconds = (
                floats(column.combine_chunks().cast(pa.int64()))
                .astype(np.int64)
                .astype("datetime64[us]")
            )
            texts = cells_of(np.datetime_as_string(microseconds, "s", "UTC").tolist())
            table = table.set_column(place, table.column_names[place], texts)
    with path.open("wb") as file:
        pyarrow.csv.write_csv(table, file)


def _times(record: Record, name: str, rows: Ints) -> dict[str, pa.Array]:
    if record.dated:
        return {name: time_column(record.seconds[rows])}
    return {name: number_column(record.seconds[rows].astype(float))}
