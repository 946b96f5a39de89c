"""Dates for all of a run's files. Where one file's dates are ambiguous, the others decide."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from pems.model.errors import InputError
from pems.model.moments import moment
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.readers.folder import FILTERS_FILE, MARKS_FILE, find_table
from pems.readers.recording.file import Recording
from pems.readers.sheets.marks import TIME_HEADERS
from pems.readers.time.clocks import EARLIEST_DATE_S, Clock, read_clocks
from pems.readers.time.dating import Span, narrow_down, place, unsettled_order
from pems.tables.table import read_table


def settle_clocks(
    recordings: list[Recording], folder: Path | None, settings: Settings, notes: Notes
) -> list[Clock]:
    """Files whose stamps leave no doubt come first, and each then helps with the next."""
    spans, settled = list[Span](), {}
    for position in sorted(range(len(recordings)), key=lambda p: _doubt(recordings[p])):
        recording = recordings[position]
        clocks, start = recording.clocks, recording.stream.start
        timezone = recording.stream.timezone or settings.site.timezone
        fast_s = recording.stream.clock_offset_s or 0.0
        in_doubt = bool(clocks[0].order) or clocks[0].kind == "time of day"
        hints = [] if start is None else [_instant(start, timezone)]
        if in_doubt and not hints:
            hints = [(a + fast_s, b + fast_s) for a, b in spans or _other_dates(folder, settings)]
        if not clocks[0].order:
            clocks = clocks[:1]
        clock = _one_order(recording, narrow_down(clocks, hints, timezone), timezone, notes)
        if clock.kind == "elapsed" and start is not None:
            time_s = clock.time_s - np.nanmin(clock.time_s) + hints[0][0]
            clock = replace(clock, kind="dated", time_s=time_s)
        elif clock.kind == "elapsed" and spans:
            clock = place(clock, spans, timezone)
            if clock.kind == "elapsed":
                notes.assume(
                    "same_start",
                    f"{recording.table.path.name} starts with the other streams",
                    file=recording.table.path.name,
                )
        if fast_s:
            clock = replace(clock, time_s=clock.time_s - fast_s)
            notes.remark(
                "clock_offset_set",
                f"{recording.table.path.name}: its times were moved {abs(fast_s):g} s "
                f"{'earlier' if fast_s > 0 else 'later'}, as clock_offset_s says.",
                file=recording.table.path.name,
                offset_s=fast_s,
            )
        settled[position] = clock
        known = clock.time_s[clock.time_s > EARLIEST_DATE_S]
        if len(known):
            known.sort(kind="stable")  # the quickest kind for times that are in order
            # The middle tells which end, if any, is a stray stamp.
            middle_s, reach_s = known[len(known) // 2], 30 * 86_400
            first = known.searchsorted(middle_s - reach_s, "right")
            last = known.searchsorted(middle_s + reach_s) - 1
            spans.append((float(known[first]), float(known[last])))
    return [settled[position] for position in range(len(recordings))]


def _doubt(recording: Recording) -> tuple[int, bool]:
    clock = recording.clocks[0]
    kind = ("dated", "time of day", "elapsed").index(clock.kind) + 1
    sure = recording.stream.start is not None or (kind == 1 and not clock.order)
    return 0 if sure else kind, "rpm" not in recording.chosen


def _instant(when: datetime, timezone: str) -> Span:
    time_s = when.replace(tzinfo=when.tzinfo or ZoneInfo(timezone)).timestamp()
    return time_s, time_s


def _other_dates(folder: Path | None, settings: Settings) -> list[Span]:
    """Of calibration checks, marks and filters. Their own readers report their faults."""
    timezone = settings.site.timezone
    spans = [_instant(c.time, timezone) for c in settings.check if isinstance(c.time, datetime)]
    if folder is None:
        return spans
    for name, headers in ((MARKS_FILE, TIME_HEADERS), (FILTERS_FILE, ("start",))):
        try:
            table = read_table(find_table(folder, name) or folder / name, expect=headers)
            first, *others = read_clocks(table, table.require(*headers), timezone)
        except InputError:
            continue
        known = first.time_s[first.time_s > EARLIEST_DATE_S]
        if len(known) and not others:
            spans.append((float(known.min()), float(known.max())))
    return spans


def _one_order(recording: Recording, clocks: list[Clock], timezone: str, notes: Notes) -> Clock:
    """Day against month matters only if it changes the time between rows."""
    clock, *others = clocks
    dated = clock.time_s > EARLIEST_DATE_S
    if not others or not dated.any():
        return clock
    if any(np.ptp((other.time_s - clock.time_s)[dated]) > 3600 for other in others):
        raise unsettled_order(
            recording.table,
            recording.chosen["time"].position,
            clock,
            'Add date_order = "day-first" or "month-first" to its [[stream]] in run.toml.',
        )
    day = moment(clock.time_s[dated][0], ZoneInfo(timezone))
    notes.remark(
        "date_order",
        f"{recording.table.path.name}: the date was read {clock.order}, as {day:%Y-%m-%d}. No "
        "factor depends on that; date_order in run.toml changes it.",
        order=clock.order,
    )
    return clock
