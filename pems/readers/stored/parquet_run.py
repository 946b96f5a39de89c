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
from pems.model.channels import CHANNELS
from pems.model.errors import InputError, check_format
from pems.model.filters import Filter
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.model.notes import Notes
from pems.model.run import Mark, MarkOrigin, Run, Stream
from pems.model.sections.stream import SourceSettings
from pems.model.wording import some
from pems.tables import arrow
from pems.tables.parquet import read_parquet
from pems.tables.parts import is_folder_of_parts, parts_in
from pems.vocabulary.headers import understand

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
    mark_origins: dict[int, MarkOrigin] = msgspec.field(default_factory=dict)  # if not typed


def is_parquet_run(path: Path) -> bool:
    """Whether `pems export` wrote this file, or the one that these parts were cut from."""
    files = parts_in(path)[:1] if is_folder_of_parts(path) else [path]
    try:
        return files[0].is_file() and METADATA_KEY in (pq.read_metadata(files[0]).metadata or {})
    except (pa.ArrowException, OSError):
        return False  # a damaged file is not recognised


def read_parquet_run(path: Path, overrides: Mapping[str, Any]) -> Run:
    try:
        manifest, table = _read(path)
        notes = Notes.from_dict(manifest.notes)
        streams = _split(table, manifest.streams, _added_columns(path, table, manifest, notes))
        marks = [
            Mark(
                time_s,
                MARKS_BY_LABEL[label],
                manifest.automatic_marks.get(place),
                manifest.mark_origins.get(place, "typed"),
            )
            for place, (time_s, label) in enumerate(manifest.marks)
        ]
        marks.sort(key=lambda mark: mark.time_s // 1)
    except (pa.ArrowException, OSError, KeyError, msgspec.MsgspecError) as error:
        raise InputError(f"{path}: the run is damaged ({error}). Export it again.") from None
    given = merge_settings(manifest.settings, overrides)
    settings = parse_settings(given, path)
    return Run(path.stem, settings, given, streams, marks, manifest.filters, notes)


def _read(path: Path) -> tuple[Manifest, pa.Table]:
    if path.is_dir():
        texts = {
            (pq.read_metadata(part).metadata or {}).get(METADATA_KEY) for part in parts_in(path)
        }
        if len(texts) > 1:
            raise InputError(
                f"{path}: these parts are of different runs. Give each its own folder."
            )
        return _manifest(path, texts.pop() or b""), read_parquet(path)
    with pq.ParquetFile(path, read_dictionary=["stream"]) as file:
        return _manifest(path, file.metadata.metadata[METADATA_KEY]), file.read(use_threads=False)


def _manifest(path: Path, text: bytes) -> Manifest:
    header = msgspec.json.decode(text)
    check_format(path, header["format"], PARQUET_RUN_FORMAT)
    return msgspec.convert(header, Manifest, str_keys=True)


def _added_columns(path: Path, table: pa.Table, manifest: Manifest, notes: Notes) -> list[str]:
    """Channels that were added after the export. Any other added column is named."""
    known = {"stream", "time", *(name for entry in manifest.streams for name in entry.channels)}
    known |= {"status"} if any(entry.has_status for entry in manifest.streams) else set()
    known |= {"mode"} if any(entry.has_modes for entry in manifest.streams) else set()
    added = [field for field in table.schema if field.name not in known]
    numeric = (pa.types.is_floating, pa.types.is_integer)
    used = [f.name for f in added if f.name in CHANNELS and any(test(f.type) for test in numeric)]
    if used:
        text = f"{path.name}: columns that were added after the export are used: {some(used)}."
        notes.remark("columns_added", text, columns=used)
    if unused := [field.name for field in added if field.name not in used]:
        notes.warn(
            "columns_not_used",
            f"{path.name}: added columns are not used: {some(unused)}. Only numbers under a "
            "channel's standard name, such as nox_ppm, can be added to a Parquet run.",
            grade="caution" if any(map(understand, unused)) else "good",
            columns=unused,
        )
    return used


def _split(table: pa.Table, entries: list[StreamEntry], added: list[str]) -> list[Stream]:
    names = table["stream"].combine_chunks().dictionary_encode()
    codes, index = names.dictionary.to_pylist(), _whole_numbers(names.indices)
    time_us = _whole_numbers(
        table["time"].combine_chunks().cast(pa.timestamp("us", "UTC"), safe=False)
    )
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
        streams.append(_stream(entry, times_us, part, added))
    return streams


def _stream(entry: StreamEntry, time_us: Ints, rows: pa.Table, added: list[str]) -> Stream:
    def column(name: str) -> pa.Array:
        return rows[name].combine_chunks()

    more = {name: arrow.floats(column(name)) for name in added}
    more = {name: values for name, values in more.items() if np.isfinite(values).any()}
    return Stream(
        name=entry.name,
        time_s=time_us / 1e6,
        channels={name: arrow.floats(column(name)) for name in entry.channels} | more,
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
