"""A user's frame on its way through one step: into a run, and back with the step's results."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pems.analysis.align.delays import Delay, Delays
from pems.analysis.align.one_clock import put_on_one_clock
from pems.analysis.series.averaging import average_each_second, whole_seconds
from pems.analysis.series.sources import Sources, join_continuations
from pems.analysis.series.timeline import Timeline
from pems.config.settings import merge_settings, parse_settings
from pems.model.arrays import FlagBits, Floats, ModeCodes
from pems.model.channels import CHANNELS
from pems.model.errors import InputError, suggest
from pems.model.flags import FLAGS_BY_NAME, flag_text
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.model.notes import Notes
from pems.model.run import Run, Stream
from pems.model.sections.stream import SourceSettings
from pems.readers.frames import LONE_FRAME, attributes, given_settings
from pems.readers.time.dating import read_times
from pems.tables.frames import table_of_frame, with_index_as_column
from pems.tables.table import Table, listed
from pems.vocabulary.aliases import MODES
from pems.vocabulary.labels import key

_MODES = MODES | {"": Mode.AUTO, Mode.OFF.label: Mode.EXCLUDE}


class StepInput:
    def __init__(self, frame: Any, settings: Mapping[str, Any] | None, **sections: Any) -> None:
        table = table_of_frame(frame, LONE_FRAME)
        self.notes = Notes.from_dict(frame.attrs)
        self._frame = with_index_as_column(frame)
        self._original = frame
        given = given_settings({LONE_FRAME: frame}, settings)
        given = merge_settings(given, {k: v for k, v in sections.items() if v is not None})
        parsed = parse_settings(given, Path("settings"))
        source = msgspec.convert(parsed.stream[0], SourceSettings, from_attributes=True)
        _check_columns(table)
        self._time_s = _time_s(table, self._frame["time"], parsed.site.timezone)
        order = np.argsort(self._time_s, kind="stable")
        names = [name for name in CHANNELS if name in table.headers]
        stream = Stream(
            LONE_FRAME,
            self._time_s[order],
            {name: table.numbers(table.headers.index(name))[order] for name in names},
            source,
            _bits(table, "status")[order],
            _modes(table)[order],
        )
        self._flags = _bits(table, "flags")
        self.run = Run(LONE_FRAME, parsed, given, join_continuations([stream]))

    def sources(self) -> Sources:
        """One value a second. Only readings that are out of range or voided are left out."""
        cleaning = msgspec.structs.replace(self.run.settings.cleaning, spikes=False)
        track = average_each_second(self.run.streams[0], cleaning)
        return Sources([track], dict.fromkeys(track.values, 0))

    def timeline(self, sources: Sources | None = None) -> Timeline:
        """With nothing shifted."""
        sources = sources or self.sources()
        return put_on_one_clock(sources, no_delays(sources))

    def each_row(self, timeline: Timeline, columns: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
        """The user's own rows, each with the results of its second."""
        rows = self.rows_in(timeline)
        return self.labelled(self._original.assign(**{k: v[rows] for k, v in columns.items()}))

    def each_second(self, timeline: Timeline, **stream: Any) -> pd.DataFrame:
        """A row for each second. Columns that are no channel keep each second's first cell."""
        rows, firsts = np.unique(self.rows_in(timeline), return_index=True)
        frame = self._frame.iloc[firsts].set_axis(rows).reindex(range(len(timeline.seconds)))
        frame = frame.drop(columns="status", errors="ignore").assign(**timeline.values)
        if "mode" in frame:
            labels = pd.Series(mode_labels(timeline.labels))
            frame["mode"] = frame["mode"].astype(object).fillna(labels)
        frame["time"] = self._as_given(timeline.seconds)
        frame["flags"] = self.flag_texts(timeline)
        return self.labelled(frame, rpm_factor=None, **stream)

    def rows_in(self, timeline: Timeline) -> NDArray[np.intp]:
        return np.searchsorted(timeline.seconds, whole_seconds(self._time_s))

    def flag_texts(self, timeline: Timeline) -> NDArray[Any]:
        """The reasons of every channel, with those that the frame came with."""
        bits = np.bitwise_or.reduce(list(timeline.flags.values()))
        np.bitwise_or.at(bits, self.rows_in(timeline), self._flags)
        complete = np.isfinite(list(timeline.values.values())).all(axis=0)
        bits[complete] &= ~np.uint16(FLAGS_BY_NAME["missing"])
        distinct, places = np.unique(bits, return_inverse=True)
        return np.array([flag_text(one) for one in distinct.tolist()])[places]

    def without_checks(self) -> None:
        """So that no later step corrects the same drift again."""
        given = {name: value for name, value in self.run.given.items() if name != "check"}
        self.run = replace(self.run, given=given)

    def without_response(self) -> None:
        """So that no later step sharpens the gases again."""
        self.run = replace(self.run, given=self.run.given | {"response": {"correct": False}})

    def labelled(self, frame: pd.DataFrame, **stream: Any) -> pd.DataFrame:
        """With the settings and notes so far, for the next step."""
        chosen = msgspec.structs.asdict(self.run.streams[0].settings) | stream
        chosen = {name: value for name, value in chosen.items() if value is not None}
        frame.attrs = self._original.attrs | attributes(self.run.given, chosen, self.notes)
        return frame

    def _as_given(self, seconds: NDArray[np.int64]) -> Any:
        time = self._frame["time"]
        if time.dtype.kind in "iuf":
            return pd.Series(seconds).astype(time.dtype)
        if time.dtype.kind == "m":
            return pd.to_timedelta(seconds, unit="s").astype(time.dtype)
        zone = getattr(time.dtype, "tz", None)
        stamps = pd.to_datetime(seconds, unit="s", utc=True)
        stamps = stamps.tz_convert(zone or self.run.settings.site.timezone)
        stamps = stamps if zone else stamps.tz_localize(None)
        return stamps.astype(time.dtype) if time.dtype.kind == "M" else stamps


def no_delays(sources: Sources) -> Delays:
    return Delays(dict.fromkeys(sources.of, Delay(0.0, "reference")), [0.0])


def mode_labels(codes: ModeCodes) -> NDArray[Any]:
    return np.array([mode.label for mode in Mode])[codes]


def _check_columns(table: Table) -> None:
    if "time" not in table.headers or not CHANNELS.keys() & set(table.headers):
        raise InputError(
            f"{table.path}: a step needs a column time and channels such as co2_pct, but the frame "
            f"has {listed(table.headers)}. pems.read(frame) converts other headers and units."
        )
    for name in ("time", *CHANNELS):
        if table.headers.count(name) > 1:
            raise InputError(f"{table.path}: two columns are named {name}. Keep one of them.")


def _time_s(table: Table, time: "pd.Series[Any]", timezone: str) -> Floats:
    column = table.headers.index("time")
    in_seconds = time.dtype.kind in "iufm"
    time_s = table.readings(column).values if in_seconds else read_times(table, column, timezone)
    for index in np.flatnonzero(~(np.abs(time_s) < 1e11))[:1]:
        raise table.error(index, "the time is empty or too large", "Give seconds, or drop the row.")
    return time_s


def _bits(table: Table, name: str) -> FlagBits:
    """From a column of flag names, as `pems.read` and the steps write them."""
    if name not in table.headers:
        return np.zeros(len(table), np.uint16)
    texts = pd.Series(table.texts(table.headers.index(name)))
    known = {t: sum({FLAGS_BY_NAME.get(word, 0) for word in t.split("|")}) for t in texts.unique()}
    return texts.map(known).to_numpy(np.uint16)


def _modes(table: Table) -> ModeCodes:
    codes = np.full(len(table), Mode.AUTO, np.int8)
    if "mode" in table.headers:
        places, words = pd.Series(table.texts(table.headers.index("mode"))).factorize()
        for place, word in enumerate(words):
            if key(word) not in _MODES:
                index = np.argmax(places == place)
                raise table.error(index, f"{word!r} is not a mode", suggest(word, MARKS_BY_LABEL))
        codes = np.array([_MODES[key(word)] for word in words], np.int8)[places]
    if "valid" in table.headers:
        codes[np.isin(table.texts(table.headers.index("valid")), ("false", "0"))] = Mode.EXCLUDE
    return codes
