"""The time of a LabVIEW measurement file (LVM), which its segments' headers hold."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.readers.recording.layouts.rebuilding import rebuilt
from pems.readers.time.clocks import LABVIEW_1970_S
from pems.tables import arrow
from pems.tables.fixed_layouts import LABVIEW, LABVIEW_TIME
from pems.tables.table import Table
from pems.tables.typed import float_column, stamp_column

_Tags = dict[str, Sequence[str]]


def with_labview_time(table: Table) -> Table:
    if not table.titles or not table.titles[0] or table.titles[0][0] != LABVIEW or not len(table):
        return table
    first: _Tags = {row[0]: row[1:] for row in table.titles if row}
    tagged = arrow.matches(table.cells(0), r"^[A-Za-z*]") & ~arrow.matches(table.cells(0), "^NaN")
    segments = _segments(table, tagged, first)
    table = table.only(~tagged)
    starts = np.searchsorted(table.rows, [row for row, _ in segments]).tolist()
    headers, columns = table.headers, list(table.columns)
    clocks = [c for c, header in enumerate(headers) if header.startswith(LABVIEW_TIME)]
    for column in clocks:
        x = table.readings(column).values
        if np.nanmin(x, initial=np.inf) > 3e9 and np.isfinite(x).any():
            columns[column] = stamp_column(x - LABVIEW_1970_S, utc=True)
            continue
        time_s = _times(table, x, starts, [tags for _, tags in segments], column)
        dated = _start_s(first, column) is not None
        columns[column] = stamp_column(time_s, utc=False) if dated else float_column(time_s)
    named = [("time" if c in clocks else h, columns[c]) for c, h in enumerate(headers)]
    return rebuilt(table, named, "a LabVIEW file, whose times count from the start in its header")


def _segments(table: Table, tagged: np.ndarray, first: _Tags) -> list[tuple[int, _Tags]]:
    """The row of each segment's header, and its tags."""
    segments, last = [(0, first)], -2
    for index in np.flatnonzero(tagged).tolist():
        tag = table.text(index, 0)
        if index > last + 1:
            segments.append((int(table.rows[index]), dict(first)))
        last = index
        if tag in ("Date", "Time", "X0", "Delta_X", "Y_Unit_Label"):
            cells = [table.text(index, column) for column in range(1, len(table.headers))]
            segments[-1][1][tag] = cells
            if tag == "Y_Unit_Label" and [*filter(None, cells)] != [
                *filter(None, first.get(tag, cells))
            ]:
                raise table.error(index, "the units change here", "Split the file at this segment.")
        elif tag == LABVIEW_TIME:
            raise table.error(index, "the channels change here", "Split the file at this segment.")
    return segments


def _times(table: Table, x: Floats, starts: list[int], tags: list[_Tags], column: int) -> Floats:
    time_s, base_s, reached = np.full(len(x), np.nan), 0.0, np.inf
    has_no_x = np.isnan(x).all()
    for start, stop, own in zip(starts, [*starts[1:], len(x)], tags, strict=True):
        part = x[start:stop]
        if has_no_x:
            try:
                x0, step = (float(own[t][column].replace(",", ".")) for t in ("X0", "Delta_X"))
            except (LookupError, ValueError):
                raise InputError(
                    f"{table.path}: this LabVIEW file has neither X values nor a Delta_X. Save it "
                    "with an X column."
                ) from None
            part = x0 + step * np.arange(len(part))
        if len(known := part[np.isfinite(part)]):
            if known[0] <= reached:  # X that counts on from the segment before keeps its start
                base_s = _start_s(own, column) or 0.0
            time_s[start:stop], reached = base_s + part, known[-1]
    return time_s


def _start_s(tags: _Tags, column: int) -> float | None:
    """On the wall clock."""
    text = " ".join(
        next(iter(tags.get(tag, ())[column:] or tags.get(tag, ())), "") for tag in ("Date", "Time")
    )
    found = re.fullmatch(r"(\d{4})/(\d+)/(\d+) (\d+):(\d+):(\d+)(?:[.,](\d+))?", text)
    if not found or found[1] < "1971":
        return None
    try:
        when = datetime(*map(int, found.groups()[:6]), tzinfo=UTC)  # type: ignore[arg-type,misc]
    except (ValueError, OverflowError):
        return None
    return when.timestamp() + float(f"0.{found[7] or 0}")
