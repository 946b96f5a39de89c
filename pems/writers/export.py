"""A run as one Parquet file, or as a folder of CSV files. Both process to the same result."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import tomli_w

from pems.model.errors import InputError
from pems.model.flags import flag_text
from pems.model.modes import Mode
from pems.model.moments import moment
from pems.model.run import Mark, Run, Stream
from pems.model.settings import SETTINGS_FORMAT
from pems.readers.folder import FILTERS_FILE, MARKS_FILE, SETTINGS_FILE
from pems.readers.stored.parquet_run import METADATA_KEY, PARQUET_RUN_FORMAT, Manifest, StreamEntry
from pems.writers.atomic import staged
from pems.writers.columns import number_column, spreadsheet_text, text_column, time_column

_RESERVED_NAME = re.compile(r"(?i)marks|filters|con|prn|aux|nul|com\d|lpt\d")


def export_run(run: Run, target: Path, *, inputs: Iterable[Path] = ()) -> None:
    """Write Parquet if `target` ends in .parquet, else a folder. `inputs` are never replaced."""
    run = replace(run, streams=_safely_named(run.streams))
    if target.suffix.lower() == ".parquet":
        with staged(target.parent, protect=inputs) as scratch:
            _write_parquet(run, scratch / target.name)
        return
    if target.is_dir() and any(target.iterdir()):
        raise InputError(f"{target}: the folder is not empty. Choose a new or empty one.")
    with staged(target) as scratch:
        _write_folder(run, scratch)


def _safely_named(streams: list[Stream]) -> list[Stream]:
    """Names that differ from each other and are file names on every system."""
    named: dict[str, Stream] = {}
    for stream in streams:
        name = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", stream.name).strip(". ") or "stream"
        while name.casefold() in named or _RESERVED_NAME.fullmatch(name.partition(".")[0]):
            name = f"_{name}"
        named[name.casefold()] = replace(stream, name=name)
    return list(named.values())


def _portable_settings(run: Run) -> dict[str, Any]:
    """The settings without the files and ports that the export replaces."""
    kept = {key: value for key, value in run.given.items() if key not in ("stream", "instrument")}
    return {"format": SETTINGS_FORMAT} | kept


def _columns(stream: Stream) -> dict[str, pa.Array]:
    columns = {"time": time_column(stream.time_s)}
    columns |= {name: number_column(values) for name, values in stream.channels.items()}
    if stream.modes is not None:
        columns["mode"] = text_column(stream.modes, lambda code: Mode(code).label)
    return columns


def _write_parquet(run: Run, path: Path) -> None:
    tables = []
    for stream in run.streams:
        columns = {"stream": pa.repeat(stream.name, len(stream.time_s))} | _columns(stream)
        if stream.status is not None:
            columns["status"] = pa.array(stream.status)
        tables.append(pa.table(columns))
    table = pa.concat_tables(tables, promote_options="default")
    if "status" in table.column_names:
        position = table.column_names.index("status")
        table = table.set_column(position, "status", table["status"].fill_null(0))
    manifest = Manifest(
        format=PARQUET_RUN_FORMAT,
        settings=_portable_settings(run),
        streams=[
            StreamEntry(
                s.name, list(s.channels), s.settings, s.status is not None, s.modes is not None
            )
            for s in run.streams
        ],
        marks=[(mark.time_s, mark.mode.label) for mark in run.marks],
        filters=run.filters,
        notes=run.notes.as_dict(),
        automatic_marks={n: m.confidence for n, m in enumerate(run.marks) if m.confidence},
        mark_origins={n: m.origin for n, m in enumerate(run.marks) if m.origin != "typed"},
    )
    pq.write_table(
        table.replace_schema_metadata({METADATA_KEY: msgspec.json.encode(manifest)}),
        path,
        compression="zstd",
        use_dictionary=[name for name in table.column_names if name != "time"],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
    )


def _write_folder(run: Run, folder: Path) -> None:
    entries = []
    for stream in run.streams:
        _write_stream_csv(stream, folder / f"{stream.name}.csv")
        chosen = msgspec.structs.asdict(stream.settings).items()
        entries.append({"file": f"{stream.name}.csv"} | {k: v for k, v in chosen if v is not None})
    text = tomli_w.dumps(_portable_settings(run))
    text += "".join(f"\n[[stream]]\n{_inline(entry)}" for entry in entries)
    (folder / SETTINGS_FILE).write_text(text, encoding="utf-8")
    if lines := [*run.notes.warnings, *run.notes.remarks]:  # the crew's own notes among them
        (folder / "notes.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    zone = ZoneInfo(run.settings.site.timezone)
    if run.marks:
        _write_marks(run.marks, zone, folder / MARKS_FILE)
    if run.filters:
        fields = [msgspec.structs.asdict(one) for one in run.filters]
        for row in fields:
            row["filter_id"] = spreadsheet_text(row["filter_id"])
            row["start_s"], row["end_s"] = _stamp(row["start_s"], zone), _stamp(row["end_s"], zone)
        headers = [{"start_s": "start", "end_s": "end"}.get(name, name) for name in fields[0]]
        _write_rows(folder / FILTERS_FILE, headers, [list(row.values()) for row in fields])


def _write_marks(marks: list[Mark], zone: ZoneInfo, path: Path) -> None:
    plain = all(mark.origin == "typed" and not mark.confidence for mark in marks)
    width = 2 if plain else 4
    rows = (
        (_stamp(m.time_s, zone), m.mode.label, "auto" if m.confidence else m.origin, m.confidence)[
            :width
        ]
        for m in marks
    )
    _write_rows(path, ("time", "mode", "source", "confidence")[:width], rows)


def _inline(entry: dict[str, Any]) -> str:
    """A stream's keys, with its delays as an inline table so that they stay under its heading."""
    if not isinstance(entry.get("delay_s"), dict):
        return tomli_w.dumps(entry)
    delays = ", ".join(f"{name} = {value}" for name, value in entry.pop("delay_s").items())
    return f"{tomli_w.dumps(entry)}delay_s = {{ {delays} }}\n"


def _write_stream_csv(stream: Stream, path: Path) -> None:
    columns = _columns(stream)
    stamps = columns["time"].to_numpy()
    whole = not (stream.time_s % 1).any()
    columns["time"] = pa.array(np.datetime_as_string(stamps, "s" if whole else "us", "UTC"))
    if stream.status is not None:
        columns["status"] = text_column(stream.status, flag_text)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(f"{','.join(columns)}\n".encode())
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def _stamp(time_s: float | None, zone: ZoneInfo) -> str:
    return "" if time_s is None else moment(time_s, zone).isoformat()


def _write_rows(path: Path, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([headers, *rows])
