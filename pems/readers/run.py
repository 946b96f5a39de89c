"""Whatever the user points at, to a run."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from pems.acquire.journal import JOURNAL_FILE, journal_files
from pems.config.settings import merge_settings, parse_settings, read_toml
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Mark, Run
from pems.model.settings import Settings
from pems.readers.folder import FILTERS_FILE, MARKS_FILE, SETTINGS_FILE, find_table, in_any_case
from pems.readers.recording.streams import read_streams
from pems.readers.sheets.filters import read_filters
from pems.readers.sheets.marks import read_marks
from pems.readers.stored.parquet_run import is_parquet_run, read_parquet_run
from pems.tables.hashing import file_sha256
from pems.tables.parts import is_folder_of_parts

_NEAR_MARK_S = 15  # a checked mark may be a logged one that was moved by a few seconds


def read_run(path: Path, overrides: Mapping[str, Any] | None = None) -> Run:
    """Read a run folder, its `run.toml`, a Parquet run or one data file.

    `overrides` has the shape of `run.toml` and wins over it.
    """
    overrides = overrides or {}
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the name.")
    if path.name == JOURNAL_FILE:
        path = path.parent
    if journal_files(path if path.is_dir() else path.parent):
        # One after the other: closing a journal after hashing it would drop SQLite's locks on it.
        return replace(_read(path, overrides), input_sha256=_hashes(path))
    with ThreadPoolExecutor(1) as beside:
        hashes = beside.submit(_hashes, path)
        return replace(_read(path, overrides), input_sha256=hashes.result())


def _read(path: Path, overrides: Mapping[str, Any]) -> Run:
    if is_parquet_run(path):
        if "stream" in map(str.lower, overrides):
            raise InputError(
                f"{path}: the streams of a Parquet run take no new settings. Export it to a folder "
                "with `pems export`, and change its run.toml."
            )
        return read_parquet_run(path, overrides)
    if _is_run_folder(path):
        return _read_folder(_settings_path(path), overrides)
    return _read_data_file(path, overrides)


def with_marks(run: Run, path: Path) -> Run:
    """The run with this file's marks in place of its own."""
    notes = run.notes.copy()
    marks = read_marks(path, run.settings.site.timezone, run.streams, notes)
    hashes = run.input_sha256 | {path.name: file_sha256(path)}
    return replace(run, marks=marks, notes=notes, input_sha256=hashes)


def input_files(path: Path) -> list[Path]:
    """Every file that reading this run depends on, without reading its data."""
    return [file for file in named_inputs(path) if file.exists()]


def named_inputs(path: Path) -> list[Path]:
    """The same, with those that are missing or out of reach."""
    if path.name == JOURNAL_FILE:
        path = path.parent
    if not _is_run_folder(path):
        return [path]
    source = _settings_path(path)
    names = [stream.file for stream in parse_settings(read_toml(source), source).stream]
    others = [in_any_case(source.parent, name) for name in names]
    others += filter(None, (find_table(source.parent, name) for name in (MARKS_FILE, FILTERS_FILE)))
    return [source, *others, *journal_files(source.parent)]


def _is_run_folder(path: Path) -> bool:
    if not path.is_dir():
        return path.suffix.lower() == ".toml"
    return in_any_case(path, SETTINGS_FILE).is_file() or not is_folder_of_parts(path)


def _with_files_found(settings: Settings, folder: Path) -> Settings:
    streams = (
        msgspec.structs.replace(one, file=str(Path(one.file).with_name(found.name)))
        if (found := in_any_case(folder, one.file)) != folder / one.file
        else one
        for one in settings.stream
    )
    return msgspec.structs.replace(settings, stream=tuple(streams))


def _settings_path(path: Path) -> Path:
    source = in_any_case(path, SETTINGS_FILE) if path.is_dir() else path
    if not source.is_file():
        raise InputError(
            f"{path}: the folder has no {SETTINGS_FILE}. Make one with `pems init`, "
            "or name a data file instead."
        )
    return source


def _read_folder(source: Path, overrides: Mapping[str, Any]) -> Run:
    folder, notes = source.parent, Notes()
    given = merge_settings(read_toml(source, notes), overrides)
    settings = parse_settings(given, source)
    streams = read_streams(folder, _with_files_found(settings, folder), notes, given)
    logged = None
    if journal_files(folder):
        from pems.readers.stored import journal  # the drivers load only for a logged run

        logged = journal.read_journal(folder / JOURNAL_FILE, settings, source, notes)
        streams = [*logged.streams, *streams]
    if not streams:
        raise InputError(f"{source}: no data. {_why_empty(settings, notes)}")
    marks_path, filters_path = find_table(folder, MARKS_FILE), find_table(folder, FILTERS_FILE)
    zone = settings.site.timezone
    marks = read_marks(marks_path, zone, streams, notes) if marks_path else []
    filters = read_filters(filters_path, zone, streams, notes) if filters_path else []
    if logged:
        marks = _with_logged(marks, logged.marks)
        filters = journal.merge_filters(logged.filters, filters, notes)
        if logged.checks:  # among the settings, they also travel with an export
            given["check"] = [*logged.checks, *given.get("check", ())]
            settings = parse_settings(given, source)
    return Run(folder.resolve().name, settings, given, streams, marks, filters, notes)


def _with_logged(marks: list[Mark], logged: list[Mark]) -> list[Mark]:
    """Checked marks replace the logged ones for as long as they last. Typed ones add to them."""
    checked_s = [mark.time_s for mark in marks if mark.origin == "checked"] or [math.inf]
    keyed = [
        replace(mark, origin="logged")
        for mark in logged
        if not checked_s[0] - _NEAR_MARK_S <= mark.time_s <= checked_s[-1] + _NEAR_MARK_S
    ]
    # Of two marks in one second the typed one comes last, and so wins.
    return sorted([*keyed, *marks], key=lambda mark: int(mark.time_s))


def _why_empty(settings: Settings, notes: Notes) -> str:
    if not settings.instrument:
        return 'Add a [[stream]] with file = "your file".'
    return " ".join(notes.warnings) or "Record some with `pems log`."


def _read_data_file(path: Path, overrides: Mapping[str, Any]) -> Run:
    notes = Notes()
    given = merge_settings({"stream": [{}]}, overrides)
    if isinstance(entries := given["stream"], list):
        given["stream"] = [{"file": path.name} | e if isinstance(e, dict) else e for e in entries]
    settings = parse_settings(given, path)
    if (path.parent / SETTINGS_FILE).is_file():
        notes.warn(
            "settings_not_used",
            f"The {SETTINGS_FILE} beside {path.name} was not used. Process the folder to use it.",
        )
    return Run(
        path.stem, settings, given, read_streams(path.parent, settings, notes, given), notes=notes
    )


def _hashes(path: Path) -> dict[str, str]:
    folder = path if path.is_dir() and _is_run_folder(path) else path.parent
    hashes = {}
    for file in input_files(path):
        name = file.relative_to(folder) if file.is_relative_to(folder) else file
        # A journal's write-ahead log goes when its logger stops.
        with suppress(FileNotFoundError):
            hashes[name.as_posix()] = file_sha256(file)
    return hashes
