"""Every window, and what became of every second."""

import numpy as np
import pyarrow as pa

from pems.model.arrays import Ints
from pems.standards.in_service.evaluation import Columns, Evaluation
from pems.standards.in_service.record import Record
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


def _times(record: Record, name: str, rows: Ints) -> dict[str, pa.Array]:
    if record.dated:
        return {name: time_column(record.seconds[rows]).cast(pa.timestamp("s", "UTC"))}
    return {name: number_column(record.seconds[rows].astype(float))}
