"""DataFrames to a run, and a run to a DataFrame. `attrs` carries what a column cannot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from pems.config.settings import merge_settings, parse_settings
from pems.model.channels import CHANNELS
from pems.model.errors import InputError, suggest
from pems.model.flags import flag_text
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run, Stream
from pems.readers.recording.file import recording_of
from pems.readers.recording.streams import streams_of
from pems.readers.sheets.filters import filters_of
from pems.readers.sheets.marks import marks_of
from pems.readers.time.clocks import EARLIEST_DATE_S
from pems.tables.frames import table_of_frame, table_sha256

LONE_FRAME = "frame"
_SHEETS = ("marks", "filters")
_SOURCE = Path("settings")


def run_of_frames(data: Any, overrides: Mapping[str, Any] | None) -> Run:
    """One frame, or frames by name. Those named `marks` and `filters` are the crew's sheets."""
    frames = (
        {str(k): v for k, v in data.items()} if isinstance(data, Mapping) else {LONE_FRAME: data}
    )
    tables = {n: table_of_frame(f, n, allow_empty=n in _SHEETS) for n, f in frames.items()}
    names = [name for name in tables if name not in _SHEETS]
    if not names:
        raise InputError('There is no frame of readings. Give some, as in {"engine": frame}.')
    notes = Notes(note for name in names for note in Notes.from_dict(frames[name].attrs))
    given = given_settings({name: frames[name] for name in names}, overrides)
    settings = parse_settings(given, _SOURCE)
    recordings = [recording_of(tables[one.file], one, settings) for one in settings.stream]
    streams, zone = streams_of(recordings, None, settings, notes, given), settings.site.timezone
    return Run(
        name=" + ".join(names),
        settings=settings,
        given=given,
        streams=streams,
        marks=marks_of(tables["marks"], zone, streams, notes) if "marks" in tables else [],
        filters=filters_of(tables["filters"], zone, streams, notes) if "filters" in tables else [],
        notes=notes,
        input_sha256={name: table_sha256(table) for name, table in tables.items()},
    )


def given_settings(
    frames: Mapping[str, pd.DataFrame], overrides: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The frames' own settings under the caller's, with a `[[stream]]` for each frame."""
    if not isinstance(overrides, Mapping | None):
        raise InputError('settings must be a dictionary, such as {"machine": {"rated_rpm": 2100}}.')
    given: dict[str, Any] = {}
    for part in (*(frame.attrs.get("settings", {}) for frame in frames.values()), overrides or {}):
        given = merge_settings(given, part)
    streams = {name: dict(frame.attrs.get("stream", {})) for name, frame in frames.items()}
    entries = given.get("stream", [])
    for entry in entries if isinstance(entries, list) else [entries]:
        only = next(iter(streams)) if len(streams) == 1 else ""
        name = str(entry.get("file", only)) if isinstance(entry, Mapping) else ""
        if name not in streams:
            raise InputError(
                f"settings: a stream's file must be a frame's name, not {name!r}. "
                + suggest(name, streams)
            )
        streams[name] |= entry
    return given | {"stream": [entry | {"file": name} for name, entry in streams.items()]}


def frame_of_run(run: Run) -> pd.DataFrame:
    """The streams side by side as they were recorded, with the marks as `mode`."""
    notes = run.notes.copy()
    streams = sorted(run.streams, key=lambda stream: "rpm" not in stream.channels)
    frame = _frame_of_stream(streams[0])
    for stream in streams[1:]:
        frame = _joined(frame, _frame_of_stream(stream))
    if run.marks:
        starts_s = np.floor([mark.time_s for mark in run.marks])
        labels = np.array([Mode.AUTO.label, *(mark.mode.label for mark in run.marks)])
        marked = labels[np.searchsorted(starts_s, frame["time"], side="right")]
        frame["mode"] = np.where(marked == Mode.AUTO.label, frame.get("mode", marked), marked)
    if run.filters:
        notes.warn("filters_not_in_frame", "A frame holds no filters, so it gives no PM from them.")
    if frame["time"].iloc[0] > EARLIEST_DATE_S:
        stamps = pd.to_datetime(np.round(frame["time"] * 1e6).astype("int64"), unit="us", utc=True)
        frame["time"] = pd.DatetimeIndex(stamps).tz_convert(run.settings.site.timezone)
    frame = frame.reset_index(drop=True)
    frame.attrs = attributes(run.given, _stream_settings(streams), notes)
    return frame


def attributes(given: Mapping[str, Any], stream: Mapping[str, Any], notes: Notes) -> dict[Any, Any]:
    """As plain data, since pandas saves `attrs` as JSON."""
    settings = {key: value for key, value in given.items() if key not in ("stream", "instrument")}
    return dict(msgspec.to_builtins({"settings": settings, "stream": stream, **notes.as_dict()}))


def _frame_of_stream(stream: Stream) -> pd.DataFrame:
    frame = pd.DataFrame({"time": stream.time_s, **stream.channels})
    if stream.settings.rpm_factor and "rpm" in frame:
        frame["rpm"] *= stream.settings.rpm_factor
    if stream.status is not None and stream.status.any():
        texts = {bits: flag_text(bits) for bits in np.unique(stream.status).tolist()}
        frame["status"] = pd.Series(stream.status).map(texts)
    if stream.modes is not None:
        frame["mode"] = np.array([mode.label for mode in Mode])[stream.modes]
    return frame.set_index([frame["time"].rename("at"), frame.groupby("time").cumcount()])


def _joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Rows pair up where their times are equal. Where both have a value, the first counts."""
    return first.combine_first(second)[list(dict.fromkeys([*first, *second]))].sort_index()


def _stream_settings(streams: list[Stream]) -> dict[str, Any]:
    """Those of the analyser outrank the others'. A delay holds for its own stream's channels."""
    merged: dict[str, Any] = {}
    delays_s: dict[str, float] = {}
    for stream in sorted(streams, key=lambda stream: "co2_pct" in stream.channels):
        chosen = {k: v for k, v in msgspec.structs.asdict(stream.settings).items() if v is not None}
        merged |= {key: value for key, value in chosen.items() if key != "rpm_factor"}
        if isinstance(delay_s := chosen.get("delay_s"), dict):
            delays_s |= delay_s
        elif isinstance(delay_s, float):
            late = [n for n in stream.channels if CHANNELS[n].group in ("gas", "rate")]
            delays_s |= dict.fromkeys(late if stream is streams[0] else stream.channels, delay_s)
    if len(streams) > 1:
        merged["delay_s"] = delays_s or "auto"
    return merged
