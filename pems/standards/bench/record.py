"""What the test cell recorded, placed on the cycle's clock."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.readers.time.dating import read_times
from pems.standards.bench.columns import CURVE_KEYS, QUANTITIES, BenchColumns, open_columns
from pems.standards.bench.cycles import Reference
from pems.standards.bench.settings import Start

LONGEST_STEP_S = 3.0  # between two readings, so that two in a row may be missing at 1 Hz
MOST_FILLED_SHARE = 0.01
SHIFT_SEARCH_S = 5.0
_LONGEST_RECORD_S = 86_400
_TIME_NAMES = ("time_s", "time", "t", "t_s", "timestamp", "时间", "时间 s")
_CHANNELS = tuple(key for key in QUANTITIES if key not in CURVE_KEYS)


@dataclass(frozen=True)
class Record:
    path: Path
    duration_s: float  # of the cycle
    all_time_s: Floats  # 0 at the start of the cycle
    channels: dict[str, Floats]  # NaN where a cell is empty
    headers: dict[str, str]
    start_s: float  # the file's time at the start of the cycle

    @cached_property
    def _in_cycle(self) -> Bools:
        return (self.all_time_s > 1e-4) & (self.all_time_s < self.duration_s + 1e-4)

    @cached_property
    def time_s(self) -> Floats:
        return self.all_time_s[self._in_cycle]

    @cached_property
    def step_s(self) -> Floats:
        """The time that each sample of the cycle stands for: 1/f where sampling is even."""
        return np.diff(self.time_s[:-1], prepend=0, append=self.duration_s)

    def at(self, key: str, time_s: Floats) -> Floats:
        known = np.isfinite(self.channels[key])
        return np.interp(time_s, self.all_time_s[known], self.channels[key][known])

    def get(self, key: str, notes: Notes, delay_s: float = 0.0) -> Floats | None:
        """A channel over the cycle, with its delay removed and short gaps filled."""
        if key not in self.channels:
            return None
        known_s = self.all_time_s[np.isfinite(self.channels[key])]
        self._check_gaps(self.headers[key], known_s, delay_s, notes)
        return self.at(key, self.time_s + delay_s)

    def _check_gaps(self, header: str, known_s: Floats, delay_s: float, notes: Notes) -> None:
        first_s, last_s = max(delay_s, 0), self.duration_s + min(delay_s, 0)
        inside = known_s[(known_s > first_s) & (known_s < last_s)]
        edges_s = np.concatenate([[first_s], inside, [last_s]])
        steps_s = np.diff(edges_s)
        worst = int(steps_s.argmax())
        if steps_s[worst] > LONGEST_STEP_S + 1e-3:
            raise InputError(
                f"{self.path}: {header} has no reading from second {edges_s[worst]:.0f} to "
                f"{edges_s[worst + 1]:.0f} of the cycle, which starts at {self.start_s:.12g} s in "
                "the file. Export the whole cycle, or correct start_s."
            )
        missing_s = float((steps_s[steps_s > 1.5] - 1).sum())
        if missing_s > MOST_FILLED_SHARE * self.duration_s:
            raise InputError(
                f"{self.path}: {header} lacks {missing_s:.0f} s of the cycle. Export it at 1 Hz "
                "or faster."
            )
        if missing_s:
            notes.warn(
                "record_gaps_filled",
                f"{self.path.name}: {missing_s:.0f} s of {header} are missing, and filled.",
                column=header,
                seconds=missing_s,
            )
        short_s = max(self.duration_s + delay_s - known_s[-1], known_s[0] - 1 - delay_s)
        if delay_s and short_s > 0.5:
            notes.assume(
                "record_extended",
                f"{header} in {self.path.name} is steady for {short_s:.0f} s past its end",
            )


def read_record(path: Path, start: Start, reference: Reference, notes: Notes) -> Record:
    columns = open_columns(path, _CHANNELS, notes, start.sheet)
    time_s = _read_time(columns, start, notes)
    channels = {key: columns.required(key) for key in ("rpm", "torque_nm")}
    for key in _CHANNELS:
        if key not in channels and (values := columns.quantity(key)) is not None:
            channels[key] = values
    columns.note_unused(usual=True)
    most_nm = 2 * reference.speeds.max_torque_nm
    for index in np.flatnonzero(np.abs(channels["torque_nm"]) > most_nm)[:1]:
        raise columns.table.error(
            index,
            f"{channels['torque_nm'][index]:g} N·m is over twice the full-load curve's maximum",
            "Check that the curve is this engine's, and empty the cell if it is an error code.",
        )
    start_s = start.start_s
    if start_s is None:
        start_s = _find_start_s(time_s, channels["rpm"], reference)
        if start_s:
            notes.assume(
                "cycle_start", f"the cycle starts at {start_s:.12g} s in {path.name} (start_s)"
            )
    duration_s = float(reference.time_s[-1])
    record = Record(path, duration_s, time_s - start_s, channels, columns.headers, start_s)
    for key in ("rpm", "torque_nm"):
        record.get(key, notes)
    return record


def _read_time(columns: BenchColumns, start: Start, notes: Notes) -> Floats:
    table, column = columns.table, columns.find(*_TIME_NAMES)
    if start.sample_rate_hz is not None:
        return np.arange(1, len(table) + 1) / start.sample_rate_hz
    if column is None:
        raise InputError(f"{table.path}: no column 'time_s'. Add it, or give sample_rate_hz.")
    time_s = read_times(table, column, "UTC")
    columns.refuse_blank(time_s, "time")
    for index in np.flatnonzero(np.diff(time_s) <= 0)[:1]:
        raise table.error(
            index + 1,
            "the time does not advance",
            "Keep one run in a file, in order; give sample_rate_hz if the times are rounded.",
        )
    if len(time_s) < 2 or time_s[-1] - time_s[0] > _LONGEST_RECORD_S:
        raise InputError(
            f"{table.path}: the times span {time_s[-1] - time_s[0]:.0f} s. Give time in seconds, "
            "for one cycle and at most a day."
        )
    if time_s[0] > 1e8:
        notes.remark(
            "clock_times", f"{table.path.name}: clock times count as seconds from the first row."
        )
        time_s = (time_s - time_s[0]).round(4)
    return time_s


def _find_start_s(time_s: Floats, rpm: Floats, reference: Reference) -> float:
    """At the top of the file, unless the speed trace clearly follows the cycle from elsewhere."""
    count = len(reference.rpm)
    step_s = float(np.median(np.diff(time_s)))
    on_cycle_clock = time_s[0] <= 1 and time_s[-1] >= count
    top_s = 0.0 if on_cycle_clock else round(float(time_s[0]) - step_s, 4)
    known = np.isfinite(rpm)
    margin = count // 2
    seconds = top_s + np.arange(1 - margin, max(time_s[-1] - top_s, count) + margin)
    actual = np.interp(seconds, time_s[known], rpm[known], left=np.nan, right=np.nan)
    wanted = reference.rpm - reference.rpm.mean()
    best = int(np.correlate(np.nan_to_num(actual - rpm[known].mean()), wanted).argmax())
    window = actual[best : best + count]
    window, wanted = window[np.isfinite(window)], wanted[np.isfinite(window)]
    varies = len(window) > margin and np.ptp(window) > 1
    follows = varies and np.corrcoef(window, wanted)[0, 1] > 0.9
    return top_s + best - margin if follows and abs(best - margin) > SHIFT_SEARCH_S else top_s
