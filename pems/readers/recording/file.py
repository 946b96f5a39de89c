"""One data file, understood as far as it can be without the run's other files."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from pems.model.arrays import Bools
from pems.model.channels import CHANNELS
from pems.model.notes import Note, remark
from pems.model.sections.stream import StreamSettings
from pems.model.settings import Settings
from pems.readers.can.kinds import kind_of_log, refuse_unread_format
from pems.readers.recording.changed_columns import LONGEST_SUMMARY_ROWS, refuse_changed_columns
from pems.readers.recording.columns import Column, choose_columns, name_columns, read_values
from pems.readers.recording.known_exports import Export, recognise_export
from pems.readers.recording.layouts.reshaping import reshaped
from pems.readers.recording.layouts.time_groups import keeps_time
from pems.readers.recording.successors import join_successors
from pems.readers.time.clocks import Clock, read_clocks
from pems.tables import arrow
from pems.tables.data_rows import skipped
from pems.tables.encoding import check_file
from pems.tables.layout import is_value
from pems.tables.looks.cells import is_failed_cell
from pems.tables.table import Table, about_file, read_table
from pems.vocabulary.aliases import STATUSES
from pems.vocabulary.headers import Meaning, may_name_a_clock, understand
from pems.vocabulary.labels import key

_MOST_SUMMARIES = 200


@dataclass(frozen=True)
class Recording:
    table: Table
    stream: StreamSettings
    export: Export | None
    columns: list[Column]
    chosen: dict[str, Column]  # by channel, and by 'time', 'mode' and 'status'
    clocks: list[Clock]  # none if there is neither a time column nor a sample rate

    @property
    def measured(self) -> dict[str, Column]:
        return {name: column for name, column in self.chosen.items() if name in CHANNELS}


def read_recording(path: Path, stream: StreamSettings, settings: Settings) -> Recording:
    if path.is_file() and (kind := kind_of_log(path)):
        check_file(path)
        from pems.readers.can.log import read_log  # the drivers load only for such a file

        return recording_of(read_log(path, kind, stream), stream, settings)
    if path.is_file():
        refuse_unread_format(path)
    # Nothing here keeps the table, so that each column's cells can be freed once they are read.
    return recording_of(_table_of(path, stream), stream, settings)


def _table_of(path: Path, stream: StreamSettings) -> Table:
    # A header in run.toml may lack its unit, or have its column's number after it.
    mapped = {key(name.partition(" #")[0]): target for name, target in stream.columns.items()}

    def is_numeric(header: str) -> bool:
        targets = [target for name, target in mapped.items() if key(header).startswith(name)]
        return all(map(_names_a_quantity, targets if key(header) in mapped else [header, *targets]))

    return read_table(
        path,
        sheet=stream.sheet,
        expect=list(stream.columns),
        recognise=lambda cell: understand(cell) is not None,
        series=True,
        allow_empty=True,
        is_numeric=is_numeric,
    )


def _names_a_quantity(header: str) -> bool:
    meaning = understand(header)
    return meaning is not None and meaning.channel in CHANNELS and meaning.channel != "regenerating"


def recording_of(table: Table, stream: StreamSettings, settings: Settings) -> Recording:
    export, timezone = recognise_export(table), stream.timezone or settings.site.timezone
    table = table if export else reshaped(table, stream, timezone)
    columns = name_columns(table, stream, export)
    if not len(table):
        return Recording(table, stream, export, columns, choose_columns(columns), [])
    time, clocks = _choose_time(table, columns, stream, timezone)
    refuse_changed_columns(table, columns, clocks[0].time_s if clocks else None)
    kept = _without_summaries(table, columns, clocks)
    if time is not None:
        timed = np.logical_or.reduce([np.isfinite(clock.time_s) for clock in clocks])
        if (kept & ~timed).any():
            cell = table.text(int(np.argmax(kept & ~timed)), time.position)
            cause = f" ({cell})" if is_failed_cell(cell) else ""
            table.remarks.append(_skipped(table, kept & ~timed, f"with no time{cause}"))
        kept &= timed
        if len(clocks) == 1 and clocks[0].is_fine:
            table = table.emptied(time.position)  # only a doubtful clock is quoted in a message
    if not kept.all():
        table, clocks = table.only(kept), [replace(c, time_s=c.time_s[kept]) for c in clocks]
    if time is None and stream.sample_rate_hz:
        form = f"no time column; {stream.sample_rate_hz:g} rows a second"
        clocks = [Clock("elapsed", np.arange(len(table)) / stream.sample_rate_hz, form)]
    for column in columns:
        if column.channel in CHANNELS:
            read_values(table, column, settings)
            table = table.emptied(column.position)
            if export and export.fixes_units and not column.mapped:
                column.contradiction = None
    chosen = choose_columns(columns) | ({"time": time} if time else {})
    if clocks:
        join_successors(columns, chosen, clocks[0].time_s)
    for name in ("mode", "status"):
        if found := _named(columns, name):
            chosen[name] = found[0]
    return Recording(table, stream, export, columns, chosen, clocks)


def _skipped(table: Table, rows: Bools, what: str) -> Note:
    phrase = skipped(table.rows[rows], what)
    return about_file(table.path, remark("rows_skipped", phrase, rows=rows.sum()))


def _named(columns: list[Column], name: str) -> list[Column]:
    found = [column for column in columns if column.channel == name]
    return [column for column in found if column.mapped] or found


def _choose_time(
    table: Table, columns: list[Column], stream: StreamSettings, timezone: str
) -> tuple[Column | None, list[Clock]]:
    """The column that tells the most seconds apart; of equals, one with a date."""
    dates = _named(columns, "date")
    rivals = _named(columns, "time")
    if not rivals and stream.sample_rate_hz is None:
        rivals = [c for c in columns if c.channel in ("", "date") and _holds_stamps(table, c)]
    if not rivals and stream.sample_rate_hz is None:
        named = (c for c in columns if not c.channel and may_name_a_clock(c.header))
        rivals = [c for c in named if keeps_time(read_clocks(table, c.position, timezone)[0])]
    found = []
    for column in rivals[:8]:
        headers = list(table.headers)
        if column.mapped and column.meaning and column.meaning.unit:
            headers[column.position] = f"time [{column.meaning.unit}]"
        date = dates[0].position if dates else None
        clocks = read_clocks(replace(table, headers=headers), column.position, timezone, date)
        if stream.date_order:
            clocks = [clock for clock in clocks if clock.order == stream.date_order] or clocks
        if np.isfinite(clocks[0].time_s).any():
            found.append((column, clocks))
    if not found:
        return None, []
    if len(found) > 1:
        seconds = [len(np.unique(np.floor(clocks[0].time_s))) for _, clocks in found]
        found = [one for one, n in zip(found, seconds, strict=True) if n >= 0.8 * max(seconds)]
    time, clocks = min(found, key=lambda one: (one[1][0].kind != "dated", _rank(one[0])))
    for column in rivals:
        if column is not time and column.channel == "time":
            column.passed_over = f"{time.header} gives the time"
    if time.channel != "time":
        time.meaning = Meaning("time")
    return time, clocks


def _rank(column: Column) -> int:
    return column.meaning.rank if column.meaning else 0


def _holds_stamps(table: Table, column: Column) -> bool:
    if pa.types.is_temporal(table.columns[column.position].type):
        return True
    cells = table.cells(column.position)[:50]
    return bool(arrow.matches(cells, r"(^|[ T])\d\d?:\d\d:\d\d").mean() > 0.8)


def _without_summaries(table: Table, columns: list[Column], clocks: list[Clock]) -> Bools:
    """A short table of its own among the data: a row of labels, and numbers that fit no time."""
    kept = np.ones(len(table), bool)
    time_s = clocks[0].time_s if clocks else np.full(len(table), np.nan)
    labelled = np.isnan(time_s)
    measured = [column.position for column in columns if column.channel in CHANNELS]
    if not labelled.any() or not measured:
        return kept
    words = sum(table.matches(c, r"^\pL").astype(int) for c in measured)
    for start in np.flatnonzero(labelled & (words > 0))[:_MOST_SUMMARIES].tolist():
        cells = {table.text(start, column) for column in range(len(columns))} - {""}
        if len(cells) < 2 or any(is_value(cell) or key(cell) in STATUSES for cell in cells):
            continue
        before_s = time_s[:start][kept[:start] & ~labelled[:start]][-1:]
        for stop in range(start + 1, min(start + LONGEST_SUMMARY_ROWS, len(table)) + 1):
            ended = stop == len(table) or table.rows[stop] > table.rows[stop - 1] + 1
            if ended or (np.abs(time_s[stop] - before_s) < 60).any():
                kept[start:stop] = False
                break
    if not kept.all():
        table.remarks.append(_skipped(table, ~kept, "of summaries"))
    return kept
