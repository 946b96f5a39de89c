"""Faults of a recorder's clock: stray stamps, and time that runs twice."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.notes import Notes
from pems.readers.recording.file import Recording
from pems.readers.recording.resolution import with_seconds
from pems.readers.time.clocks import Clock, usual_step
from pems.signal.arrays import is_in_order
from pems.tables.data_rows import skipped

_ALONE_S = 6 * 3600
_FEW_ROWS = 5
_ANOTHER_RUN_S = 100 * 86_400
_LEAST_OVERLAP_ROWS = 60
_LEAST_STEP_BACK_S, _SET_BACK_S = 2, 900
_MOST_STEPS_BACK = 20


def order_rows(recording: Recording, clock: Clock, notes: Notes) -> tuple[Ints | slice, Floats]:
    """The rows to use, in order of time, and their times."""
    table, time_s = recording.table, clock.time_s
    if is_in_order(time_s) and not _strays(time_s).any():
        whole_s = with_seconds(recording, clock, np.arange(len(time_s)), time_s, notes)
        return slice(None), whole_s  # a slice spares a copy of every column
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
        time_s = _without_second_pass(recording, clock, index, notes)
        order = index[np.argsort(time_s[index], kind="stable")]
    if (index != order).any():
        notes.remark("rows_sorted", f"{name}: the rows were put in order of time.", file=name)
    return order, with_seconds(recording, clock, order, time_s[order], notes)


def _strays(time_s: Floats) -> Bools:
    """A few stamps hours from any other, or any number from a clock that was not yet set."""
    starts = np.append(0, np.flatnonzero(np.diff(time_s) > _ALONE_S) + 1)
    sizes = np.diff(starts, append=len(time_s))
    main = len(sizes) - 1 - np.argmax(sizes[::-1])
    few = (sizes <= _FEW_ROWS) & (sizes * 10 < sizes[main])
    far = np.abs(time_s[starts] - time_s[starts[main]]) > _ANOTHER_RUN_S
    return np.repeat(few | far, sizes)


def _second_passes(recording: Recording, written_s: Floats, index: Ints) -> list[tuple[int, int]]:
    """Where the clock goes back and covers the same time with other values, and for how many rows.

    Rows that were sorted by something else also go back, but each into a place that is free.
    """
    steps_s = np.diff(written_s)
    back = np.flatnonzero(steps_s <= -_LEAST_STEP_BACK_S) + 1
    far = back[steps_s[back - 1] < -30]
    back = back if len(back) <= _MOST_STEPS_BACK else far
    columns = [column.values[index] for column in recording.measured.values() if len(back)]
    if not columns or not (steps_s > 0).any() or _is_sorted_by_value(columns, back):
        return []
    if len(back) > max(len(index) / 50, 1) or _fits_one_grid(written_s):
        return []
    step_s = min(np.quantile(steps_s[steps_s > 0], 0.25), max(usual_step(written_s), 1))
    found = []
    for start, stop in zip(back[:_MOST_STEPS_BACK], [*back[1:], len(index)], strict=False):
        earlier, later = np.argsort(written_s[:start], kind="stable"), np.arange(start, stop)
        places = np.searchsorted(written_s[earlier], written_s[later] - 0.6 * step_s)
        same_time = earlier[places.clip(0, start - 1)]
        near = np.abs(written_s[same_time] - written_s[later]) <= 0.6 * step_s
        differ = np.logical_or.reduce([np.abs(v[same_time] - v[later]) > 0 for v in columns])
        within = np.count_nonzero(written_s[later] <= written_s[:start].max())
        if (twice := np.count_nonzero(near & differ)) >= 3 and near.sum() > within / 2:
            found.append((int(start), int(twice)))
    return found


def _fits_one_grid(time_s: Floats) -> bool:
    """Whether the rows, once sorted, are evenly spaced from first to last."""
    steps_s = np.diff(np.sort(time_s))
    usual_s = np.median(steps_s)
    return bool(usual_s > 0 and (np.abs(steps_s - usual_s) < 0.3 * usual_s).mean() > 0.99)


def _is_sorted_by_value(columns: list[Floats], back: Ints) -> bool:
    """Whether the stretches between steps back are bands of some column, one above the other."""
    starts = np.append(0, back)
    for values in columns if len(back) > 1 else ():
        lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        rising, falling = (lows[1:] >= highs[:-1]).all(), (highs[1:] <= lows[:-1]).all()
        if (rising or falling) and lows[0] != lows[-1]:
            return True
    return False


def _without_second_pass(recording: Recording, clock: Clock, index: Ints, notes: Notes) -> Floats:
    """A clock that was set back a little is counted on. A longer second pass is refused."""
    table, time_s = recording.table, clock.time_s.copy()
    written_s = time_s[index]
    for start, twice in _second_passes(recording, written_s, index):
        back_s = float(written_s[start - 1] - written_s[start])
        from_the_start = written_s[start] <= written_s[0] + _LEAST_STEP_BACK_S
        if clock.kind != "elapsed" and back_s <= _SET_BACK_S and not from_the_start:
            time_s[index[start:]] += back_s + usual_step(written_s[:start])
            notes.warn(
                "clock_set_back",
                f"{table.path.name}, row {table.rows[index[start]]}: the clock goes back by "
                f"{back_s:.0f} s. The later rows were moved on by that much, so marks and filter "
                "times after it may be off.",
                file=table.path.name,
                row=table.rows[index[start]],
                step_s=back_s,
            )
        elif back_s > 30 and twice >= min(_LEAST_OVERLAP_ROWS, len(index) / 4):
            raise table.error(
                index[start],
                f"the clock goes back by {back_s:.0f} s and covers the same time again with other "
                "values",
                "If summer time ended there, set timezone under [site]. If the recorder started "
                "again, split the file at that row.",
            )
    return time_s
