"""Faults of a recorder's clock: stray stamps, lost seconds, and time that runs twice."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.notes import Notes
from pems.readers.recording.columns import mapping
from pems.readers.recording.file import Recording
from pems.readers.time.clocks import Clock, usual_step
from pems.tables.data_rows import skipped

_ALONE_S = 6 * 3600
_FEW_ROWS = 5
_ANOTHER_RUN_S = 100 * 86_400
_LEAST_OVERLAP_ROWS = 60


def order_rows(recording: Recording, clock: Clock, notes: Notes) -> tuple[Ints, Floats]:
    """The rows to use, in order of time, and their times."""
    table, time_s = recording.table, clock.time_s
    name, index = table.path.name, np.flatnonzero(np.isfinite(time_s))
    order = index[np.argsort(time_s[index], kind="stable")]
    stray = _strays(time_s[order])
    if stray.any() or len(index) < len(table):
        rows = np.delete(table.rows, order[~stray])
        notes.warn(
            "stray_times",
            f"{name}: {skipped(rows, 'with a time far from all the others')}.",
            file=name,
            rows=len(rows),
        )
        order = order[~stray]
    index = np.sort(order)
    if (index != order).any():
        _refuse_second_pass(recording, time_s, index)
        notes.remark("rows_sorted", f"{name}: the rows were put in order of time.", file=name)
    return order, _with_seconds(recording, clock, time_s[order], notes)


def _strays(time_s: Floats) -> Bools:
    """A few stamps hours from any other, or any number from a clock that was not yet set."""
    starts = np.append(0, np.flatnonzero(np.diff(time_s) > _ALONE_S) + 1)
    sizes = np.diff(starts, append=len(time_s))
    main = len(sizes) - 1 - np.argmax(sizes[::-1])
    few = (sizes <= _FEW_ROWS) & (sizes * 10 < sizes[main])
    far = np.abs(time_s[starts] - time_s[starts[main]]) > _ANOTHER_RUN_S
    return np.repeat(few | far, sizes)


def _refuse_second_pass(recording: Recording, time_s: Floats, index: Ints) -> None:
    """Two different recordings of the same seconds must not be averaged."""
    written_s = time_s[index]
    back = np.flatnonzero(np.diff(written_s) < -30) + 1
    columns = [c.values[index] for c in recording.chosen.values() if len(c.values)]
    if len(back) > len(index) / 50:  # sorted by something else
        return
    for start, stop in zip(back[:20], [*back[1:], len(index)], strict=False):
        earlier = np.argsort(written_s[:start], kind="stable")
        later = np.arange(start, stop)
        reach_s = 0.6 * usual_step(written_s[:start])
        same_time = earlier[
            np.searchsorted(written_s[earlier], written_s[later] - reach_s).clip(0, start - 1)
        ]
        differ = np.logical_or.reduce([np.abs(v[same_time] - v[later]) > 0 for v in columns])
        twice = differ & (np.abs(written_s[same_time] - written_s[later]) <= reach_s)
        if twice.sum() >= min(_LEAST_OVERLAP_ROWS, len(index) / 4):
            raise recording.table.error(
                index[start],
                f"the clock goes back by {written_s[start - 1] - written_s[start]:.0f} s and "
                "covers the same time again with other values",
                "If summer time ended there, set timezone under [site]. If the recorder started "
                "again, split the file at that row.",
            )


def _with_seconds(recording: Recording, clock: Clock, time_s: Floats, notes: Notes) -> Floats:
    """Excel saves CSV stamps without their seconds; the rows of each minute are spread over it."""
    step_s, table = usual_step(time_s), recording.table
    if not step_s >= 50:
        return time_s
    header = recording.chosen["time"].header if "time" in recording.chosen else ""
    minutes, firsts, counts = np.unique(time_s, return_index=True, return_counts=True)
    if clock.unit_assumed:
        raise table.error(
            1,
            f"{header} moves on by {step_s:g} a row, which is too slow for seconds",
            f"For milliseconds, add {mapping({header: 'time [ms]'})} to its [[stream]].",
        )
    usual = np.sort(counts)[len(counts) // 2]
    if step_s != 60 or usual < 10:
        return time_s
    notes.warn(
        "stamps_lost_seconds",
        f"{table.path.name}: the time stamps have lost their seconds, as when Excel saves a CSV "
        "file. The rows of each minute were spread evenly over it; use the original if you can.",
        file=table.path.name,
    )
    per_minute = np.maximum(counts, usual)
    place = np.arange(len(time_s)) - np.repeat(firsts, counts)
    # A recording starts late in its first minute and ends early in its last.
    late = np.where(np.diff(minutes, prepend=-np.inf) > 60, per_minute - counts, 0)
    ends = np.diff(minutes, append=np.inf) > 60
    per_minute = np.where(ends | (late > 0), per_minute, counts)
    return np.asarray(
        time_s + (place + np.repeat(late, counts)) * 60 / np.repeat(per_minute, counts)
    )
