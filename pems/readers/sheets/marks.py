"""`marks.csv`: the crew's record of what the machine was doing."""

import math
from pathlib import Path

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import suggest
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.model.notes import Notes
from pems.model.run import Mark, MarkOrigin, Stream
from pems.readers.time.dating import read_periods
from pems.tables.table import Table, read_table
from pems.vocabulary.aliases import HEADERS, MODES
from pems.vocabulary.labels import key

TIME_HEADERS = ("time", "time_s", *HEADERS["time"].split("|"), "start", "start time", "开始时间")
_MODE_HEADERS = tuple(HEADERS["mode"].split("|"))
_END_HEADERS = ("end", "end time", "stop", "stop time", "结束时间")


def read_marks(path: Path, timezone: str, streams: list[Stream], notes: Notes) -> list[Mark]:
    table = read_table(path, expect=(*TIME_HEADERS, *_MODE_HEADERS), allow_empty=True)
    return marks_of(table, timezone, streams, notes)


def marks_of(table: Table, timezone: str, streams: list[Stream], notes: Notes) -> list[Mark]:
    """Marks in order of time; of two at one moment, the later row wins."""
    time_column, mode_column = table.require(*TIME_HEADERS), table.require(*_MODE_HEADERS)
    notes.extend(table.remarks)
    if not len(table):
        return []
    marks = []
    times_s, ends_s = read_periods(table, time_column, table.find(*_END_HEADERS), timezone, streams)
    confidences = _confidences(table)
    origins = _origins(table)
    for index, (time_s, label) in enumerate(zip(times_s, table.texts(mode_column), strict=True)):
        if math.isnan(time_s):
            raise table.error(index, "the mark has no time", "Add one, or delete the row.")
        if key(label) not in MODES:
            raise table.error(index, f"{label!r} is not a mode", suggest(label, MARKS_BY_LABEL))
        marks.append(Mark(float(time_s), MODES[key(label)], confidences[index], origins[index]))
    return sorted(_with_ends(table, marks, ends_s), key=lambda mark: mark.time_s)


def _origins(table: Table) -> list[MarkOrigin]:
    """A copy of `marks-auto.csv` has been checked. An export says where each mark came from."""
    source = table.find("source")
    if source is None or table.find("confidence") is None:
        return ["typed"] * len(table)
    known: dict[str, MarkOrigin] = {"typed": "typed", "logged": "logged"}
    return [known.get(key(word), "checked") for word in table.texts(source)]


def _confidences(table: Table) -> list[float | None]:
    """Rows copied from `marks-auto.csv` stay automatic for as long as their source says so."""
    source, column = table.find("source"), table.find("confidence")
    if source is None:
        return [None] * len(table)
    stated = np.zeros(len(table)) if column is None else table.numbers(column, strict=False)
    return [
        confidence if key(word) == "auto" else None
        for word, confidence in zip(
            table.texts(source), np.nan_to_num(stated).clip(0.5, 1).tolist(), strict=True
        )
    ]


def _with_ends(table: Table, marks: list[Mark], ends_s: Floats) -> list[Mark]:
    """Time that no row covers is unmarked. A row may end a second before the next one starts."""
    starts_s = np.array([mark.time_s for mark in marks])
    for index in np.flatnonzero(ends_s < starts_s)[:1]:
        raise table.error(index, "the mark ends before it starts", "Correct the time.")
    following_s = np.append(np.sort(starts_s), np.inf)
    next_s = following_s[np.searchsorted(following_s, starts_s, side="right")]
    for index in np.flatnonzero(ends_s > next_s + 1)[:1]:
        raise table.error(index, "the mark ends after the next one starts", "Split or shorten it.")
    return marks + [Mark(end_s, Mode.AUTO) for end_s in ends_s[ends_s < next_s - 1].tolist()]
