"""Data files to streams."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import msgspec

from pems.model.channels import CHANNELS, EXHAUST_FLOWS, GASES
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Stream
from pems.model.sections.stream import SourceSettings
from pems.model.settings import Settings
from pems.readers.recording.columns import mapping
from pems.readers.recording.conditions import barometer_kpa, to_standard_volume, warn_of_open_volume
from pems.readers.recording.file import Recording, read_recording
from pems.readers.recording.labels import modes_of, status_bits
from pems.readers.recording.needs import moves_a_result
from pems.readers.recording.review import (
    channels_of,
    column_faults,
    usable_files,
    without_doubtful_columns,
)
from pems.readers.recording.row_order import order_rows
from pems.readers.recording.shared_dates import settle_clocks
from pems.readers.time.clocks import Clock
from pems.tables.table import listed
from pems.vocabulary.headers import Meaning

_MANY_SKIPPED = 0.02
_FEW_ROWS = 2  # so few are many only in a short file


def read_streams(
    folder: Path, settings: Settings, notes: Notes, given: Mapping[str, Any] | None = None
) -> list[Stream]:
    """Every `[[stream]]` of a run. `given` are the settings as written."""
    recordings = [read_recording(folder / one.file, one, settings) for one in settings.stream]
    return streams_of(recordings, folder, settings, notes, given)


def streams_of(
    recordings: list[Recording],
    folder: Path | None,
    settings: Settings,
    notes: Notes,
    given: Mapping[str, Any] | None = None,
) -> list[Stream]:
    """`folder` may hold marks or filters, whose dates settle those of the recordings."""
    run = usable_files(recordings, settings, notes)
    for recording in run:
        for fault in column_faults(recording, run, settings):
            raise InputError(
                f"{recording.table.path}{', ' if fault.startswith('row ') else ': '}{fault}"
            )
    return [
        stream
        for _, streams in timed_streams(run, folder, settings, notes, given)
        for stream in streams
    ]


def timed_streams(
    run: list[Recording],
    folder: Path | None,
    settings: Settings,
    notes: Notes,
    given: Mapping[str, Any] | None,
) -> list[tuple[Clock, list[Stream]]]:
    """Each file's clock, and its stream. A file with both wet and dry gases gives two."""
    clocks = settle_clocks(run, folder, settings, notes)
    run = [without_doubtful_columns(recording, run, settings, notes) for recording in run]
    barometric_kpa, channels = barometer_kpa(run, settings, given, notes), channels_of(run)
    found = []
    for recording, clock in zip(run, clocks, strict=True):
        order, time_s = order_rows(recording, clock, notes)
        _note_findings(recording, notes)
        values = {}
        for name, column in recording.measured.items():
            assert column.meaning is not None
            if not _has_cells(recording, name):
                continue
            values[name] = column.values
            if column.meaning.gauge:
                values[name] = column.values + barometric_kpa
                notes.remark(
                    "gauge_pressure",
                    f"{recording.table.path.name}: {column.header} is gauge pressure, so "
                    f"{barometric_kpa:g} kPa was added.",
                    added_kpa=barometric_kpa,
                )
            if column.meaning.by_volume and column.has_values:
                factor = to_standard_volume(recording, column, barometric_kpa, settings, notes)
                values[name] = column.values * factor
                if moves_a_result(name, channels, settings):
                    warn_of_open_volume(recording, column, notes)
        status, modes = status_bits(recording, notes), modes_of(recording, notes)
        stream = Stream(
            name=recording.table.path.stem,
            time_s=time_s,
            channels={name: column[order] for name, column in values.items()},
            settings=_source_settings(recording, notes),
            status=None if status is None else status[order],
            modes=None if modes is None else modes[order],
        )
        found.append((clock, _by_basis(stream, recording)))
    return found


def _by_basis(stream: Stream, recording: Recording) -> list[Stream]:
    """A stream has one basis, so gases whose headers give the other become a second stream."""
    own = stream.settings.gas_basis or "dry"
    other: Literal["wet", "dry"] = "wet" if own == "dry" else "dry"
    meanings = {name: recording.chosen[name].meaning for name in stream.channels if name in GASES}
    apart = {n: stream.channels[n] for n, m in meanings.items() if m and m.basis == other}
    if not apart or recording.stream.gas_basis:
        return [stream]
    settings = msgspec.structs.replace(stream.settings, gas_basis=other)
    return [
        replace(stream, channels={n: v for n, v in stream.channels.items() if n not in apart}),
        replace(
            stream, name=f"{stream.name}-{other}", channels=apart, settings=settings, modes=None
        ),
    ]


def _has_cells(recording: Recording, name: str) -> bool:
    """Fixed formats have columns for instruments that were not there."""
    column = recording.chosen[name]
    return not recording.export or bool(column.unusable) or column.has_values


def _note_findings(recording: Recording, notes: Notes) -> None:
    table, name = recording.table, recording.table.path.name
    skipped = sum(note.fields["rows"] for note in table.remarks if note.code == "rows_skipped")
    many = skipped > max(_MANY_SKIPPED * (len(table) + skipped), _FEW_ROWS)
    for note in table.remarks:
        if note.code == "rows_skipped" and many:
            notes.warn("rows_skipped", note.text, **note.fields)
        else:
            notes.extend([note])
    if table.headers[:2] == ["stream", "time"] and table.form == "Parquet":
        notes.warn(
            "parquet_run_lost_metadata",
            f"{name} looks like a Parquet run that was saved again without its metadata. Its "
            "settings, checks, marks and filters are lost, and its streams are taken as one; use "
            "the original.",
            file=name,
        )
    if export := recording.export:
        notes.remark(
            "known_export",
            f"{name} is {export.name}: unless run.toml says otherwise, {export.note}.",
            file=name,
        )
    for channel, column in recording.chosen.items():
        for phrase in column.unusable:
            notes.warn(
                "cells_not_used",
                f"{name}, {column.header}: {phrase}. Those cells were not used.",
                file=name,
                channel=channel,
            )
    for column in recording.columns:
        if column.continues:
            text = f"{name}: {column.header} fills the time in which {column.continues} is empty."
            notes.remark("columns_joined", text, file=name, column=column.header)
        if column.passed_over and column.channel in CHANNELS and len(column.usable()):
            notes.remark(
                "column_passed_over",
                f"{name}: {column.header} was not used, as {column.passed_over}.",
                file=name,
                column=column.header,
            )
    if unknown := [column.header for column in recording.columns if column.meaning is None]:
        notes.remark(
            "columns_not_used",
            f"{name}: columns not used: {listed(unknown, 12)}.",
            file=name,
            columns=unknown,
        )


def _source_settings(recording: Recording, notes: Notes) -> SourceSettings:
    """run.toml outranks the headers, and they outrank what the format prescribes."""
    meanings = {name: c.meaning for name, c in recording.measured.items() if c.meaning}
    said: dict[str, Any] = {"gas_basis": _gas_basis(recording, meanings, notes)}
    if flow := next((meanings[name] for name in EXHAUST_FLOWS if name in meanings), None):
        said["flow_basis"] = flow.basis or ("wet" if flow.j1939 else None)
        said["flow_reference_c"] = 0.0 if flow.state == "normal" else None
    said["hc_basis"] = hc.hc_basis if (hc := meanings.get("hc_ppm")) else None
    prescribed = recording.export.settings if recording.export else SourceSettings()
    chosen = {}
    for name in SourceSettings.__struct_fields__:
        values = getattr(recording.stream, name), said.get(name), getattr(prescribed, name)
        chosen[name] = next((value for value in values if value is not None), None)
    if flow and flow.state == "actual":  # it was brought to this temperature on reading
        chosen["flow_reference_c"] = 20.0
    return msgspec.structs.replace(SourceSettings(), **chosen)


def _gas_basis(recording: Recording, meanings: dict[str, Meaning], notes: Notes) -> str | None:
    """That of the analyser's gases. The engine's own sensors, if alone, read wet."""
    gases = [meanings[name] for name in GASES if name in meanings]
    analysed = [meaning for meaning in gases if not meaning.j1939]
    stated = [meaning.basis for meaning in analysed or gases if meaning.basis]
    if recording.stream.gas_basis or not gases:
        return None
    if not analysed:
        return stated[0] if stated else "wet"
    if stated and len(stated) < len(analysed):
        notes.assume(
            "gas_basis",
            f"every gas in {recording.table.path.name} is {stated[0]}"
            + " unless its header says otherwise" * (len(set(stated)) > 1),
        )
    basis = stated[0] if stated else None
    sensor = meanings.get("nox_ppm")
    if sensor and sensor.j1939 and not sensor.basis and basis != "wet":
        header = recording.chosen["nox_ppm"].header
        notes.assume(
            "sensor_basis",
            f"{header} is dry, like the analyser's gases beside it (as the engine's sensor gives "
            "it, it is wet, and NOx is some 3 to 10 % higher: "
            f"{mapping({header: 'nox [ppm wet]'})})",
            channel="nox_ppm",
        )
    return basis
