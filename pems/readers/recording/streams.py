"""Data files to streams."""

import re
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from pems.model.arrays import FlagBits, Floats, Ints, ModeCodes
from pems.model.channels import CHANNELS, EXHAUST_FLOWS, GASES
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.model.notes import Notes
from pems.model.run import Stream
from pems.model.sections.machine import Site
from pems.model.sections.stream import SourceSettings
from pems.model.settings import Settings
from pems.readers.recording.columns import Column, mapping
from pems.readers.recording.file import Recording, read_recording
from pems.readers.recording.row_order import order_rows
from pems.readers.recording.shared_dates import settle_clocks
from pems.readers.time.clocks import Clock
from pems.tables import arrow
from pems.tables.table import listed
from pems.vocabulary.aliases import MODES, STATUSES
from pems.vocabulary.labels import key

_MANY_SKIPPED = 0.02


def read_streams(folder: Path, settings: Settings, notes: Notes) -> list[Stream]:
    """Every `[[stream]]` of a run."""
    recordings = [read_recording(folder / one.file, one, settings) for one in settings.stream]
    return streams_of(recordings, folder, settings, notes)


def streams_of(
    recordings: list[Recording], folder: Path | None, settings: Settings, notes: Notes
) -> list[Stream]:
    """`folder` may hold marks or filters, whose dates settle those of the recordings."""
    for recording in recordings:
        for fault in faults(recording):
            raise InputError(f"{recording.table.path}: {fault}")
    clocks = settle_clocks(recordings, folder, settings, notes)
    barometric_kpa = barometer_kpa(recordings, settings, notes)
    return [
        to_stream(recording, clock, barometric_kpa, notes)
        for recording, clock in zip(recordings, clocks, strict=True)
    ]


def faults(recording: Recording) -> list[str]:
    """What keeps a file from being used, each with its remedy."""
    found, headers = [], recording.table.headers
    measured = [column for name, column in recording.chosen.items() if name in CHANNELS]
    if not measured:
        found.append(
            f"no header is recognised among {listed(headers)}. Name them in run.toml, as in "
            f"{mapping({headers[-1]: 'co2 [%]'})}; `pems inspect` shows the rest."
        )
    if not recording.clocks:
        named = [column.header for column in recording.columns if column.channel == "time"]
        cause = f"no cell of {named[0]} is a time" if named else "no time column"
        found.append(
            f"{cause}. In run.toml, map one with {mapping({'ITS HEADER': 'time'})}, or give "
            "sample_rate_hz."
        )
    elif not len(recording.table):
        found.append("no row holds data. Export the file again.")
    return found + [contradiction(column) for column in measured if _is_refused(column)]


def _is_refused(column: Column) -> bool:
    wrong = column.contradiction
    return wrong is not None and wrong.certain and CHANNELS[column.channel].group != "other"


def contradiction(column: Column) -> str:
    assert column.contradiction is not None
    line = mapping({column.header: column.contradiction.target})
    return (
        f"{column.header} {column.contradiction.cause}. If so, add {line} to the file's "
        '[[stream]] in run.toml; if the sensor is dead, map it to "ignore".'
    )


def barometer_kpa(recordings: list[Recording], settings: Settings, notes: Notes) -> float:
    """What gauge pressure is added to: the site's, else a recorded one, else the standard."""
    site_kpa = settings.site.barometric_kpa
    pressures = [r.chosen["map_kpa"].meaning for r in recordings if "map_kpa" in r.chosen]
    if site_kpa != Site().barometric_kpa or not any(m and m.gauge for m in pressures):
        return site_kpa
    for recording in recordings:
        column = recording.chosen.get("barometric_kpa")
        if column and len(usable := column.usable()):
            return float(np.median(usable))
    notes.assume("barometric_pressure", f"barometric pressure {site_kpa:g} kPa", value=site_kpa)
    return site_kpa


def to_stream(recording: Recording, clock: Clock, barometric_kpa: float, notes: Notes) -> Stream:
    order, time_s = order_rows(recording, clock, notes)
    _note_findings(recording, notes)
    channels: dict[str, Floats] = {}
    for name, column in recording.chosen.items():
        if name not in CHANNELS or (column.contradiction and column.contradiction.certain):
            continue
        channels[name] = column.values[order]
        if column.meaning and column.meaning.gauge:
            channels[name] += barometric_kpa
            notes.remark(
                "gauge_pressure",
                f"{recording.table.path.name}: {column.header} is gauge pressure, so "
                f"{barometric_kpa:g} kPa was added.",
                added_kpa=barometric_kpa,
            )
    status, modes = _status(recording, notes), _modes(recording, notes)
    return Stream(
        name=recording.table.path.stem,
        time_s=time_s,
        channels={name: values for name, values in channels.items() if _has_cells(recording, name)},
        settings=_source_settings(recording, notes),
        status=None if status is None else status[order],
        modes=None if modes is None else modes[order],
    )


def _has_cells(recording: Recording, name: str) -> bool:
    """Fixed formats have columns for instruments that were not there."""
    column = recording.chosen[name]
    return not recording.export or bool(column.unusable) or not np.isnan(column.values).all()


def _note_findings(recording: Recording, notes: Notes) -> None:
    table, name = recording.table, recording.table.path.name
    lines = int(table.rows[-1] - table.rows[0]) + 1
    for note in table.remarks:
        if note.code == "rows_skipped" and lines - len(table) > _MANY_SKIPPED * lines:
            notes.warn("rows_skipped", note.text, **note.fields)
        else:
            notes.extend([note])
    if table.headers[:2] == ["stream", "time"] and pa.types.is_timestamp(table.columns[1].type):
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
        if column.contradiction and not _is_refused(column):
            left_out = " The column was left out." * column.contradiction.certain
            notes.warn(
                "unit_in_doubt",
                f"{name}: {contradiction(column)}{left_out}",
                file=name,
                channel=channel,
            )
        if column.meaning and (column.meaning.unit_assumed or column.meaning.vague):
            notes.assume(
                "column_meaning",
                f"{column.header} is {CHANNELS[channel].label} in {column.meaning.unit}",
                column=column.header,
                channel=channel,
            )
    for column in recording.columns:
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
    meanings = {name: c.meaning for name, c in recording.chosen.items() if name in CHANNELS}
    said: dict[str, Any] = {}
    for setting, names in (("gas_basis", GASES), ("flow_basis", EXHAUST_FLOWS)):
        stated = {meaning.basis for name, meaning in meanings.items() if meaning and name in names}
        bases = stated - {None}
        if len(bases) > 1 and getattr(recording.stream, setting) is None:
            raise InputError(
                f"{recording.table.path}: some columns are wet and some dry. List the file as two "
                'streams, and in each map the other kind to "ignore" under columns.'
            )
        if bases and None in stated and getattr(recording.stream, setting) is None:
            notes.assume(
                "gas_basis", f"every gas in {recording.table.path.name} is {next(iter(bases))}"
            )
        said[setting] = next(iter(bases), None)
    said["hc_basis"] = hc.hc_basis if (hc := meanings.get("hc_ppm")) else None
    prescribed = recording.export.settings if recording.export else SourceSettings()
    chosen = {}
    for name in SourceSettings.__struct_fields__:
        values = getattr(recording.stream, name), said.get(name), getattr(prescribed, name)
        chosen[name] = next((value for value in values if value is not None), None)
    return msgspec.structs.replace(SourceSettings(), **chosen)


def _labels(recording: Recording, name: str) -> tuple[list[str], Ints]:
    labels, rows = arrow.distinct(recording.table.cells(recording.chosen[name].position))
    return [re.sub(r"(?<=\d)[.,]0+$", "", label) for label in labels], rows


def _modes(recording: Recording, notes: Notes) -> ModeCodes | None:
    if "mode" not in recording.chosen:
        return None
    codes, rows = _labels(recording, "mode")
    given = {k.casefold(): MARKS_BY_LABEL[v] for k, v in recording.stream.mode_codes.items()}
    modes = [given.get(code.casefold(), MODES.get(key(code))) for code in codes]
    if unknown := sorted(c for c, mode in zip(codes, modes, strict=True) if c and mode is None):
        example = unknown[0] if unknown[0].isascii() and unknown[0].isalnum() else repr(unknown[0])
        notes.warn(
            "unknown_mode_codes",
            f"{recording.table.path.name}: mode codes {listed(unknown, 10)} were ignored. Say what "
            f'they mean in run.toml, as in mode_codes = {{ {example} = "working" }}.',
            codes=unknown,
        )
    return np.array([Mode.AUTO if mode is None else mode for mode in modes], np.int8)[rows]


def _status(recording: Recording, notes: Notes) -> FlagBits | None:
    parts = [column.status for column in recording.chosen.values() if column.status is not None]
    if "status" in recording.chosen:
        labels, rows = _labels(recording, "status")
        header, known = recording.chosen["status"].header, STATUSES
        if key(header).startswith("gasmeasurementactive"):
            known = dict.fromkeys(map(key, labels), Flag.SENSOR_FAULT)
            known |= {"": Flag(0), "1": Flag(0), "0": Flag.MISSING}
        words = [[key(word) for word in label.split("|")] for label in labels]
        bits = [sum({known.get(word, 0) for word in each}) for each in words]
        parts.append(np.array(bits, np.uint16)[rows])
        if unknown := [
            a for a, each in zip(labels, words, strict=True) if set(each) - known.keys()
        ]:
            notes.warn(
                "unknown_status",
                f"{recording.table.path.name}: the meaning of {listed(unknown, 5)} under {header} "
                "is not known, so those rows were used. Exclude them in marks.csv if they are bad.",
                words=unknown,
            )
    return np.bitwise_or.reduce(parts) if parts else None
