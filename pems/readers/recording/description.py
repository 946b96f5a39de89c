"""A data file described column by column, with the lines of `run.toml` that it needs."""

import json
import textwrap
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.moments import moment
from pems.model.notes import Notes
from pems.model.sections.stream import StreamSettings
from pems.model.settings import Settings
from pems.readers.recording.columns import Column
from pems.readers.recording.file import Recording, read_recording
from pems.readers.recording.review import column_faults, file_faults
from pems.readers.recording.streams import timed_streams
from pems.readers.stored.parquet_run import is_parquet_run
from pems.readers.time.clocks import EARLIEST_DATE_S, Clock, usual_step
from pems.vocabulary.headers import stem_of

DESCRIPTION_FORMAT = 1
_MOST_GUESSES = 12
_BESIDE_ITS_COLUMN = ("cells_not_used", "columns_not_used", "column_passed_over")


def describe(
    path: Path, stream: StreamSettings, settings: Settings, given: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    if is_parquet_run(path):
        raise InputError(
            f"{path}: this is a whole run, already in standard channels. Use `pems process`, or "
            "`pems export` to get its streams as files."
        )
    recording = read_recording(path, stream, settings)
    notes, problems, time = Notes(), file_faults(recording), None
    problems += column_faults(recording, [recording], settings)
    time_s = None
    if recording.clocks and len(recording.table):
        try:
            ((clock, (read, *_)),) = timed_streams([recording], path.parent, settings, notes, given)
            time, time_s = _time(clock, read.time_s, settings.site.timezone), clock.time_s
        except InputError as error:
            problems.append(str(error).removeprefix(str(path)).lstrip(":, "))
    columns = [_column(recording, column, time_s) for column in recording.columns]
    notes.extend(recording.table.remarks)
    refused = [
        name
        for name, column in recording.measured.items()
        if column.is_impossible and CHANNELS[name].group != "other" and problems
    ]
    warned = set(notes.warnings)
    shown = Notes(
        note
        for note in notes
        if note.code not in _BESIDE_ITS_COLUMN
        and not (note.code == "unit_in_doubt" and note.fields["channel"] in refused)
        and (note.level != "remark" or note.text not in warned)
    )
    return {
        "format": DESCRIPTION_FORMAT,
        "file": path.name,
        "saved_as": recording.table.form,
        "recognised_as": recording.export.name if recording.export else None,
        "rows": len(recording.table),
        "time": time,
        "columns": columns,
        "problems": problems,
        **shown.as_dict(),
        "run_toml": _run_toml(recording),
    }


def _time(clock: Clock, time_s: Floats, timezone: str) -> dict[str, Any]:
    def shown(moment_s: float) -> str:
        if moment_s > EARLIEST_DATE_S:
            return f"{moment(moment_s, ZoneInfo(timezone)):%Y-%m-%d %H:%M:%S}"
        return (
            str(timedelta(seconds=round(moment_s)))
            if clock.kind != "elapsed"
            else f"{moment_s:g} s"
        )

    return {
        "form": clock.form,
        "timezone": timezone if time_s[0] > EARLIEST_DATE_S else None,
        "start": shown(float(time_s[0])),
        "end": shown(float(time_s[-1])),
        "rate_hz": _rate_hz(time_s),
    }


def _rate_hz(time_s: Floats) -> float | None:
    """Rows that share a stamp count too: 10 Hz is often stamped in whole seconds."""
    time_s = time_s[np.isfinite(time_s)]
    if np.isnan(step_s := usual_step(time_s)):
        return None
    stamps, counts = np.unique(time_s, return_counts=True)
    steps_s = np.diff(stamps)
    return float(f"{np.median(counts) / steps_s[steps_s < 1.6 * step_s].mean():.3g}")


def _column(recording: Recording, column: Column, time_s: Floats | None) -> dict[str, Any]:
    meaning, channel = column.meaning, CHANNELS.get(column.channel)
    used = any(column is one for one in recording.chosen.values())
    used |= column.channel == "status"
    if column.channel == "date":
        used = any(clock.date_column == column.position for clock in recording.clocks)
    reason = column.passed_over or ("not needed" if meaning else "not recognised")
    reason = f"its readings were joined to {column.continues}" if column.continues else reason
    if column.channel in CHANNELS and not column.contradiction and not column.in_range().any():
        used, reason = False, "no usable value"
    entry: dict[str, Any] = {
        "header": column.header,
        "channel": column.channel or None,
        "used": used,
        "recognised": bool(meaning or column.passed_over),
        "why_not": None if used else reason,
        **dict.fromkeys(("unit", "unit_assumed", "min", "max", "rate_hz")),
        "unusable": list(column.unusable),
    }
    if meaning is None or channel is None:
        return entry
    entry |= {"unit": meaning.unit + " gauge" * meaning.gauge, "unit_assumed": meaning.unit_assumed}
    present = np.isfinite(column.values)
    kept = present if column.contradiction else column.in_range()
    written = (column.values - meaning.offset) / meaning.scale
    if kept.any():
        entry["min"], entry["max"] = (float(f"{f(written[kept]):.8g}") for f in (np.min, np.max))
        entry["rate_hz"] = None if time_s is None else _rate_hz(time_s[present])
    if len(wild := written[present & ~kept]):
        values = f"{wild.min():g}" + f" to {wild.max():g}" * bool(wild.min() < wild.max())
        rows = f"{len(wild)} row{'s' * (len(wild) > 1)}"
        entry["unusable"].append(f"{values} {meaning.unit} in {rows} is out of range")
    return entry


def _run_toml(recording: Recording) -> str:
    """Lines that are only a guess are comments."""
    stream = recording.stream
    given = msgspec.to_builtins(stream)
    lines = ["[[stream]]"] + [
        f"{name} = {_toml(value)}"
        for name, value in given.items()
        if value not in (None, {}) and name != "columns"
    ]
    if not recording.clocks:
        lines.append("# sample_rate_hz = 1")
    if recording.clocks and recording.clocks[0].order and not stream.date_order:
        lines.append(f'# date_order = "{recording.clocks[0].order}"')
    sure, guesses = dict(stream.columns), dict[str, str]()
    for column in recording.chosen.values():
        if wrong := column.contradiction:
            (sure if wrong.certain else guesses)[column.header] = wrong.target
    unknown = [column for column in recording.columns if column.meaning is None]
    if len(unknown) > _MOST_GUESSES:
        unknown = sorted(unknown, key=lambda column: stem_of(column.header) is None)[:3]
    for column in unknown:
        stem = stem_of(column.header)
        if not any(CHANNELS[name].stem == stem for name in recording.chosen if name in CHANNELS):
            guesses[column.header] = f"{stem or 'CHANNEL'} [UNIT]"
    if sure or guesses:
        lines.append("[stream.columns]")
    lines += [f"{_toml(header)} = {_toml(target)}" for header, target in sure.items()]
    lines += [f"# {_toml(header)} = {_toml(target)}" for header, target in guesses.items()]
    if "CHANNEL [UNIT]" in guesses.values():
        stems = dict.fromkeys(["time", *(channel.stem for channel in CHANNELS.values())])
        legend = f"CHANNEL is one of {', '.join(stems)}"
        lines += textwrap.wrap(legend, 80, initial_indent="# ", subsequent_indent="# ")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(k)} = {_toml(v)}' for k, v in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)
