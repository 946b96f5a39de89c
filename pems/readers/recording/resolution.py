"""Time stamps that were saved too coarsely to tell one second from the next."""

import numpy as np

from pems.model.arrays import Floats, Ints
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.readers.recording.columns import mapping
from pems.readers.recording.file import Recording
from pems.readers.time.clocks import COARSE_S, Clock, usual_step

_DAYS_STEP = 0.02
_CROWDED, _SOME = 20, 0.05
_LEAST_ROWS = 10
_EVEN_SHARE = 0.8  # of the minutes, which must be full for rows to be spread over them


def with_seconds(
    recording: Recording, clock: Clock, order: Ints, time_s: Floats, notes: Notes
) -> Floats:
    """`time_s` are those of the rows in `order`. Coarse ones are mended if that is safe."""
    step_s, table = usual_step(time_s), recording.table
    if "time" not in recording.chosen:
        return time_s
    # An Excel serial with few decimals looks like a count of seconds.
    in_days = clock.unit_assumed and step_s < _DAYS_STEP and np.ptp(time_s) < 1
    if step_s < COARSE_S and not in_days:
        _refuse_coarse_part(recording, order, time_s)
        return time_s
    if len(time_s) < _LEAST_ROWS and not step_s >= 50:
        return time_s
    header = recording.chosen["time"].header
    stamps, firsts, counts = np.unique(time_s, return_index=True, return_counts=True)
    # Rows that share a stamp may each hold another channel.
    filled = (np.isfinite(column.values[order]) for column in recording.measured.values())
    readings = max(filled, key=np.count_nonzero, default=np.ones(len(order), bool))
    each = np.sort(np.add.reduceat(readings.astype(int), firsts))[len(stamps) // 2]
    if each < (2 if step_s >= 50 or step_s < 2.5 else 3) or len(time_s) < _LEAST_ROWS:
        if clock.unit_assumed and step_s >= 50 and len(time_s) > 2:
            raise table.error(
                1,
                f"{header} moves on by {step_s:g} a row, which is too slow for seconds",
                f"For milliseconds, add {mapping({header: 'time [ms]'})} to its [[stream]].",
            )
        return time_s
    if step_s < 2.5 and _repeats(recording, order, time_s):
        return time_s
    usual = int(np.sort(counts)[len(counts) // 2])
    inner = counts[1:-1]
    even = not len(inner) or (np.abs(inner - usual) <= 1 + 0.03 * usual).mean() >= _EVEN_SHARE
    if step_s == 60 and even and not clock.unit_assumed:
        notes.warn(
            "stamps_lost_seconds",
            f"{table.path.name}: the time stamps have lost their seconds, as when Excel saves a "
            "CSV file. The rows of each minute were spread evenly over it; use the original if you "
            "can.",
            file=table.path.name,
        )
        return _spread_over_minutes(time_s, stamps, firsts, counts, usual)
    example = table.text(order[0], recording.chosen["time"].position)
    moves = f"moves only in steps of {step_s * (86_400 if in_days else 1):.3g} s"
    moves = "never changes" if len(stamps) == 1 else moves
    raise InputError(
        f"{table.path}: the time under {header} has lost its resolution: it {moves}, and about "
        f"{usual} rows share each value, such as {example!r}. "
        "Export the file again with full time stamps. If no row is missing, you may instead map "
        'that column to "ignore", and give sample_rate_hz and start in its [[stream]].'
    )


def _refuse_coarse_part(recording: Recording, order: Ints, time_s: Floats) -> None:
    """Some stamps that each hold many seconds' rows, in a file whose other stamps are sound."""
    if not (time_s[_CROWDED - 1 :] == time_s[: 1 - _CROWDED]).any():
        return
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    counts = np.diff(firsts, append=len(time_s))
    crowded = counts >= _CROWDED * np.median(counts)
    if counts[crowded].sum() > _SOME * len(time_s) and not _repeats(recording, order, time_s):
        raise recording.table.error(
            order[firsts[crowded][0]],
            f"the time has lost its resolution here: {counts[crowded][0]} rows share one value",
            "Export the file again with full time stamps, or remove those rows.",
        )


def _repeats(recording: Recording, order: Ints, time_s: Floats) -> bool:
    """Whether rows that share a stamp are only copies of one another."""
    same = np.diff(time_s) == 0
    return not any(
        (np.abs(np.diff(c.values[order])[same]) > 0).any() for c in recording.measured.values()
    )


def _spread_over_minutes(
    time_s: Floats, minutes: Floats, firsts: Ints, counts: Ints, usual: int
) -> Floats:
    per_minute = np.maximum(counts, usual)
    place = np.arange(len(time_s)) - np.repeat(firsts, counts)
    # A recording starts late in its first minute and ends early in its last.
    late = np.where(np.diff(minutes, prepend=-np.inf) > 60, per_minute - counts, 0)
    ends = np.diff(minutes, append=np.inf) > 60
    per_minute = np.where(ends | (late > 0), per_minute, counts)
    return np.asarray(
        time_s + (place + np.repeat(late, counts)) * 60 / np.repeat(per_minute, counts)
    )
