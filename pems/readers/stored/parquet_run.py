"""A self-contained Parquet run: every stream's raw samples, with the rest in its metadata."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pems.config.settings import merge_settings, parse_settings
from pems.model.arrays import Ints, ModeCodes
from pems.model.errors import InputError, check_format
from pems.model.filters import Filter
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.model.notes import Notes
from pems.model.run import Mark, Run, Stream
from pems.model.sections.stream import SourceSettings
from pems.tables import arrow

PARQUET_RUN_FORMAT = 1
METADATA_KEY = b"pems.run"


class StreamEntry(msgspec.Struct):
    name: str
    channels: list[str]
    settings: SourceSettings
    has_status: bool
    has_modes: bool


class Manifest(msgspec.Struct, omit_defaults=True):
    format: int
    settings: dict[str, Any]
    streams: list[StreamEntry]
    marks: list[tuple[float, str]]
    filters: list[Filter]
    notes: dict[str, list[Any]]  # `Notes.as_dict`
    automatic_marks: dict[int, float] = msgspec.field(default_factory=dict)  # confidence by place


def is_parquet_run(path: Path) -> bool:
    """Whether `pems export` wrote this file. A damaged file is not recognised."""
    try:
        return path.is_file() and METADATA_KEY in (pq.read_metadata(path).metadata or {})
    except (pa.ArrowException, OSError):
        return False


def read_parquet_run(path: Path, overrides: Mapping[str, Any]) -> Run:
    try:
        with pq.ParquetFile(path, read_dictionary=["stream"]) as file:
            header = msgspec.json.decode(file.metadata.metadata[METADATA_KEY])
            check_format(path, header["format"], PARQUET_RUN_FORMAT)
            manifest = msgspec.convert(header, Manifest, str_keys=True)
            table = file.read(use_threads=False)
        streams, notes = _split(table, manifest.streams), Notes.from_dict(manifest.notes)
        marks = [
            Mark(time_s, MARKS_BY_LABEL[label], manifest.automatic_marks.get(place))
            for place, (time_s, label) in enumerate(manifest.marks)
        ]
        marks.sort(key=lambda mark: mark.time_s // 1)
    except (pa.ArrowException, OSError, KeyError, msgspec.MsgspecError) as error:
        raise InputError(f"{path}: the run is damaged ({error}). Export it again.") from None
    given = merge_settings(manifest.settings, overrides)
    settings = parse_settings(given, path)
    return Run(path.stem, settings, given, streams, marks, manifest.filters, notes)


def _split(table: pa.Table, entries: list[StreamEntry]) -> list[Stream]:
    names = table["stream"].combine_chunks()
    codes, index = names.dictionary.to_pylist(), _whole_numbers(names.indices)
    time_us = _whole_numbers(table["time"].combine_chunks().cast(pa.timestamp("us", "UTC")))
    streams = []
    for entry in entries:
        if entry.name not in codes:
            raise KeyError(f"no rows of stream {entry.name}")
        rows = np.flatnonzero(index == codes.index(entry.name))
        times_us = time_us[rows]
        if rows[-1] - rows[0] == len(rows) - 1 and (times_us[1:] >= times_us[:-1]).all():
            part = table.slice(rows[0], len(rows))  # as `pems export` writes them
        else:
            order = np.argsort(times_us, kind="stable")
            part, times_us = arrow.take(table, rows[order]), times_us[order]
        streams.append(_stream(entry, times_us, part))
    return streams


def _stream(entry: StreamEntry, time_us: Ints, rows: pa.Table) -> Stream:
    def column(name: str) -> pa.Array:
        return rows[name].combine_chunks()

    return Stream(
        name=entry.name,
        time_s=time_us / 1e6,
        channels={name: arrow.floats(column(name)) for name in entry.channels},
        settings=entry.settings,
        status=_whole_numbers(column("status")).astype(np.uint16) if entry.has_status else None,
        modes=_mode_codes(column("mode")) if entry.has_modes else None,
    )


def _whole_numbers(column: pa.Array) -> Ints:
    if column.null_count:
        raise KeyError("a stream, time or status is missing")
    return arrow.ints(column)


def _mode_codes(labels: pa.Array) -> ModeCodes:
    texts, index = arrow.distinct(arrow.trimmed(labels))
    return np.array([MARKS_BY_LABEL[text or Mode.AUTO.label] for text in texts], np.int8)[index]
