"""A table's time column to Unix seconds, with the run's other files settling what is in doubt."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.run import Stream
from pems.readers.time.clocks import EARLIEST_DATE_S, Clock, read_clocks
from pems.readers.time.stamps import DAY_S, both_passes, from_local, to_local
from pems.tables import arrow
from pems.tables.table import Table

Span: TypeAlias = tuple[float, float]
NEAR_S = 14 * DAY_S  # day and month swapped are 27 days apart or more


def read_times(table: Table, column: int, timezone: str, streams: Sequence[Stream] = ()) -> Floats:
    """NaN where a cell is empty; any other that is no time is an error.

    `timezone` applies to stamps that carry none. `streams` give a time of day its date, and
    settle day against month.
    """
    streams = sorted(streams, key=lambda stream: "rpm" not in stream.channels)
    spans = [(float(stream.time_s[0]), float(stream.time_s[-1])) for stream in streams]
    readings = read_clocks(table, column, timezone)
    clocks = narrow_down(readings, spans, timezone)
    clock = clocks[0]
    for index in np.flatnonzero(np.isnan(clock.time_s) & arrow.filled(table.cells(column)))[:1]:
        raise table.error(
            index,
            f"{table.text(index, column)!r} is not a time",
            "Write it like the others, or like 2026-06-15 08:30:00.",
        )
    if readings[0].kind == "time of day" and _fits_two_days(clock.time_s, spans):
        cause = "the time has no date, and the run covers it on more than one day"
        raise table.error(0, cause, "Write the times like 2026-06-15 08:30:00.")
    if clock.order and len(clocks) > 1:
        raise unsettled_order(table, column, clock, "Write the dates year first: 2026-06-15.")
    if clock.kind == "elapsed" and spans and spans[0][0] > EARLIEST_DATE_S:
        return place(clock, spans, timezone).time_s
    return (
        _in_the_right_pass(table, column, clock, timezone, spans) if clock.local else clock.time_s
    )


def _in_the_right_pass(
    table: Table, column: int, clock: Clock, timezone: str, spans: Sequence[Span]
) -> Floats:
    """In the hour that autumn repeats, the order of the rows and then the recording decide."""
    first_s, second_s = both_passes(clock.time_s, timezone)
    rows = np.flatnonzero(second_s > first_s)
    if not len(rows) or not spans:
        return clock.time_s
    back = np.flatnonzero(np.diff(first_s[rows]) < 0)
    if len(back) == 1:
        again = np.arange(len(rows)) > back[0]
    else:
        off_first_s, off_second_s = (
            np.min([np.abs(t[rows] - t[rows].clip(*span)) for span in spans], axis=0)
            for t in (first_s, second_s)
        )
        again = np.maximum.accumulate(off_second_s < off_first_s)
        is_first = np.maximum.accumulate((off_first_s < off_second_s)[::-1])[::-1]
        for index in rows[~again & ~is_first][:1]:
            raise table.error(
                index,
                f"{table.text(index, column)!r} comes twice in the recording, as summer time ends",
                "Add its offset from UTC, as in 02:10:00+01:00.",
            )
    time_s = clock.time_s.copy()
    time_s[rows] = np.where(again, second_s[rows], first_s[rows])
    return time_s


def read_periods(
    table: Table, start: int | None, end: int | None, timezone: str, streams: Sequence[Stream]
) -> tuple[Floats, Floats]:
    """Each row's start and end. Without dates they are read as one column, to share one clock."""
    columns = [c for c in (start, end) if c is not None and arrow.filled(table.cells(c)).any()]
    times_s = {column: np.full(len(table), np.nan) for column in (start, end)}
    undated = [c for c in columns if read_clocks(table, c, timezone)[0].kind != "dated"]
    if len(undated) == 2 and table.columns[columns[0]].type == table.columns[columns[1]].type:
        in_turn = np.arange(2 * len(table)).reshape(2, -1).T.ravel()
        cells = arrow.take(pa.concat_arrays([table.columns[c] for c in columns]), in_turn)
        both = replace(
            table,
            headers=[table.headers[columns[0]], *table.headers],
            columns=[cells, *(arrow.take(c, in_turn % len(table)) for c in table.columns)],
            rows=table.rows.repeat(2),
        )
        starts_s, ends_s = read_times(both, 0, timezone, streams).reshape(-1, 2).T
        return starts_s, ends_s
    times_s |= {column: read_times(table, column, timezone, streams) for column in columns}
    return times_s[start], times_s[end]


def _fits_two_days(time_s: Floats, spans: Sequence[Span]) -> bool:
    def inside(days: int) -> int:
        moved_s = time_s + days * DAY_S
        return sum(int(((moved_s >= a) & (moved_s <= b)).sum()) for a, b in spans)

    return any(inside(days) >= inside(0) / 2 > 0 for days in (-3, -2, -1, 1, 2, 3))


def unsettled_order(table: Table, column: int, clock: Clock, remedy: str) -> InputError:
    index = np.argmax(np.isfinite(clock.time_s))
    cause = f"nothing tells day from month in the date of {table.text(index, column)!r}"
    return table.error(index, cause, remedy)


def span_of(time_s: Floats) -> Span:
    """Without the first and last hundredth, where a stray stamp would be."""
    known = np.sort(time_s[np.isfinite(time_s)])
    if not len(known):
        return np.nan, np.nan
    return float(known[len(known) // 100]), float(known[-1 - len(known) // 100])


def distance_s(time_s: Floats, spans: Sequence[Span]) -> float:
    first, last = span_of(time_s)
    gaps = [max(first - end, start - last, 0.0) for start, end in spans]
    return min(gaps) if gaps and np.isfinite(first) else np.inf


def narrow_down(clocks: list[Clock], spans: Sequence[Span], timezone: str) -> list[Clock]:
    """The readings of a column that remain, the likeliest first, each on a date if it can be."""
    clocks = [_on_a_day(c, spans, timezone) if c.kind == "time of day" else c for c in clocks]
    if len(clocks) == 1:
        return clocks
    if spans and all(clock.kind == "elapsed" for clock in clocks):
        # A stopwatch's 06:40 is hours and minutes only if the recording lasts that long.
        length_s = max(end for _, end in spans) - min(start for start, _ in spans) + 1800
        return [next((c for c in clocks if span_of(c.time_s)[1] <= length_s), clocks[0])]
    nearest = min(clocks, key=lambda clock: distance_s(clock.time_s, spans))
    if distance_s(nearest.time_s, spans) < NEAR_S:
        return [nearest]
    if not clocks[0].order:
        return clocks[:1]
    # A run that passes midnight moves on by a day, not by a month or a year.
    dated = [clock.time_s[clock.time_s > EARLIEST_DATE_S] for clock in clocks]
    short = [c for c, s in zip(clocks, dated, strict=True) if len(s) and np.ptp(s) < NEAR_S]
    return short or clocks


def _on_a_day(clock: Clock, spans: Sequence[Span], timezone: str) -> Clock:
    """A clock that starts at 0:00:00 when nothing else ran is a stopwatch."""
    placed = place(clock, spans, timezone)
    from_zero = not clock.in_utc and (clock.time_s[:1] <= 1).any()
    if from_zero and placed.kind == "dated" and distance_s(placed.time_s[:1], spans) > 600:
        return replace(clock, kind="elapsed", form="elapsed hours, minutes and seconds")
    return placed


def place(clock: Clock, spans: Sequence[Span], timezone: str) -> Clock:
    """Give a clock with no date the date of the nearest span.

    Elapsed seconds count from midnight if that puts them within a span, else from the first
    span's start.
    """
    dated = [span for span in spans if span[0] > EARLIEST_DATE_S]
    if not dated or not np.isfinite(clock.time_s).any():
        return clock
    zone = "UTC" if clock.in_utc else timezone
    ends = {to_local(end, zone) // DAY_S for span in dated for end in span}
    days = sorted({day + step for day in ends for step in (-1, 0)})
    first, last = span_of(clock.time_s)

    def misfit_s(day: float) -> float:
        start, end = from_local(np.array([first, last]) + day * DAY_S, zone)
        return float(min(max(start, a) - min(end, b) for a, b in dated))

    day = min(days, key=misfit_s)
    from_zero = np.nanmin(clock.time_s) < 600
    if clock.kind == "elapsed" and (from_zero or misfit_s(day) > 0):
        return replace(clock, time_s=clock.time_s + dated[0][0])
    time_s = from_local(clock.time_s + day * DAY_S, zone)
    return replace(clock, kind="dated", time_s=time_s, local=zone != "UTC")
