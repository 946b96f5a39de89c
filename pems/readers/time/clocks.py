"""Every way in which a time column can be meant, the likeliest first."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pems.model.arrays import Floats
from pems.model.units import conversion
from pems.readers.time.rare_forms import in_usual_form
from pems.readers.time.stamps import (
    DAY_S,
    ORDERS,
    Stamps,
    duration_seconds,
    from_local,
    iso_seconds,
    parse_stamps,
    walls_of,
)
from pems.signal.arrays import is_in_order
from pems.tables import arrow
from pems.tables.numbers import is_number
from pems.tables.table import Table
from pems.vocabulary.aliases import HEADERS
from pems.vocabulary.labels import split_unit

EARLIEST_DATE_S = 1e8  # in 1973; smaller counts of seconds are not Unix time
COARSE_S = 1.5  # a clock with longer steps may not tell one second from the next

_EXCEL_1970 = 25_569
_MATLAB_1970 = 719_529
LABVIEW_1970_S = 2_082_844_800
_LATEST_UNIX_S = 3e9  # in 2065; counted from 1904, as LabVIEW does, it is 1999
_LATEST_S = 7e9
_FIRST_DAYS = np.array(
    ["0001-01-01", "1899-12-30", "1904-01-01", "1970-01-01"], "datetime64[D]"
).astype(int)
_PLACEHOLDER_DAYS = 20


@dataclass(frozen=True)
class Clock:
    kind: Literal["dated", "time of day", "elapsed"]
    time_s: Floats  # Unix seconds, or seconds since the first midnight or the start; NaN if none
    form: str
    order: str = ""  # of day, month and year, where another order would fit too
    in_utc: bool = False  # a time of day that carried its zone
    unit_assumed: bool = False  # bare numbers, taken as seconds
    local: bool = False  # wall-clock times, which autumn repeats for an hour
    date_column: int | None = None  # that gave a time of day its date

    @property
    def is_fine(self) -> bool:
        """Whether it surely tells one second from the next."""
        steps_s = np.diff(self.time_s)
        fine = np.count_nonzero((steps_s > 0) & (steps_s < COARSE_S))
        return bool(fine > 0.6 * len(self.time_s) and not self.unit_assumed)


def read_clocks(
    table: Table, column: int, timezone: str, date_column: int | None = None
) -> list[Clock]:
    in_utc = bool(re.search(r"(?i)(?<![a-z])(utc|gmt)(?! ?[-+]\d)", table.headers[column]))
    timezone = "UTC" if in_utc else timezone
    clocks = _by_type(table.columns[column], timezone) or _by_cells(table, column, timezone)
    if in_utc:
        clocks = [replace(clock, in_utc=clock.kind == "time of day") for clock in clocks]
    if date_column is None:
        date_column = table.find(*HEADERS["date"].split("|"))
    if date_column is not None and date_column != column and clocks[0].kind == "time of day":
        return _with_dates(table, date_column, clocks[0], timezone) or clocks
    return clocks


def _by_type(cells: pa.Array, timezone: str) -> list[Clock]:
    """A typed column means what its type says, whatever unit its header names."""
    if pa.types.is_duration(cells.type):
        return [Clock("elapsed", _possible(arrow.seconds(cells)), "durations")]
    if not pa.types.is_timestamp(cells.type):
        return []
    if cells.type.tz:
        return [Clock("dated", _possible(arrow.seconds(cells)), "stamps")]
    return [_on_the_wall(arrow.seconds(cells), timezone, "stamps")]


def _by_cells(table: Table, column: int, timezone: str) -> list[Clock]:
    cells = table.cells(column)
    present = np.flatnonzero(arrow.filled(cells))
    sample = arrow.take(cells, present[:: len(present) // 50 + 1]).to_pylist()
    numbers = [text for text in sample if is_number(text) and text.count(".") < 2]
    compact = all(re.fullmatch(r"20\d{12}(\.\d+)?", text) for text in numbers)
    if len(numbers) > len(sample) / 2 and not compact:
        return _counted(table, column, timezone)
    return _written(cells, timezone)


def _on_the_wall(wall_s: Floats, timezone: str, form: str) -> Clock:
    """Stamps with no zone. Some programs put a bare time on the first day of their calendar."""
    known_s = wall_s[np.isfinite(wall_s)]
    days = np.array([known_s.min(), known_s.max()]) // DAY_S if len(known_s) else known_s
    for first_day in _FIRST_DAYS:
        if len(days) and ((days >= first_day) & (days < first_day + _PLACEHOLDER_DAYS)).all():
            of_day_s = past_midnight(wall_s - days.min() * DAY_S)
            return Clock("time of day", of_day_s, "time of day, on a placeholder date")
    return Clock("dated", from_local(_possible(wall_s), timezone), form, local=timezone != "UTC")


def _possible(time_s: Floats) -> Floats:
    impossible = (time_s >= _LATEST_S) | (time_s <= -_LATEST_S)
    return np.where(impossible, np.nan, time_s) if impossible.any() else time_s


def usual_step(values: Floats) -> float:
    """The median distance between neighbouring values, once sorted; NaN if there is none."""
    if not is_in_order(values) or np.isinf(values).any():
        values = np.sort(values[np.isfinite(values)])
    steps = np.diff(values)
    steps.sort()
    steps = steps[steps.searchsorted(0, "right") :]
    return float(steps[len(steps) // 2]) if len(steps) else np.nan


def _counted(table: Table, column: int, timezone: str) -> list[Clock]:
    readings = table.readings(column)
    values = np.where(np.abs(readings.values) < 1e19, readings.values, np.nan)
    known = np.sort(values[np.isfinite(values)])
    middle = known[len(known) // 2] if len(known) else 0.0
    if _LATEST_UNIX_S < middle < _LATEST_S:
        return [Clock("dated", _possible(values - LABVIEW_1970_S), "seconds since 1904")]
    for per_s, name in ((1e9, "nano"), (1e6, "micro"), (1e3, "milli"), (1, "")):
        if middle > 9e8 * per_s or (per_s == 1 and middle > EARLIEST_DATE_S * 9):
            return [Clock("dated", _possible(values / per_s), f"Unix {name}seconds")]
    unit = readings.unit if readings.is_mostly_typed else split_unit(table.headers[column])[1]
    unit = unit or ("ms" if "millis" in table.headers[column].lower() else "")
    wraps = ((values[:-1] > DAY_S - 60) & (values[1:] < 60)).any() and known[-1] <= DAY_S
    if wraps and conversion(unit or "s", "s") == (1, 0):
        return [Clock("time of day", past_midnight(values), "seconds since midnight")]
    if factors := conversion(unit, "s"):
        return [
            Clock("elapsed", _possible(values * factors[0]).round(6), f"elapsed time in {unit}")
        ]
    clocks = [Clock("elapsed", _possible(values), "elapsed seconds", unit_assumed=True)]
    # Days move in far smaller steps than any recorder's seconds, and are seldom round.
    step = usual_step(values)
    uneven = len(known) < 1000 and (np.abs(known - known.round(3)) > 1e-9).any()
    as_days = step < 0.0009 or (uneven and not step > 0.09)
    for program, origin in (("Excel", _EXCEL_1970), ("MATLAB", _MATLAB_1970)):
        if 4400 < middle - origin < 54_400:  # from 1982 to 2118
            serials = _on_the_wall(_from_days(values - origin), timezone, f"{program} serial dates")
            clocks.insert(0 if as_days else 1, serials)
    if 0 < middle < 1 and known[-1] < 2:
        days = Clock("time of day", past_midnight(_from_days(values)), "fractions of a day")
        clocks.insert(0 if as_days else 1, days)
    return clocks


def _from_days(days: Floats) -> Floats:
    """A serial saved with few decimals misses its whole second by a little."""
    time_s = _possible(days * DAY_S)
    whole = not usual_step(time_s) < 0.8 and not (np.abs(time_s - time_s.round()) > 0.44).any()
    return np.asarray(time_s.round(0 if whole else 3))


def past_midnight(of_day_s: Floats, period_s: float = DAY_S) -> Floats:
    """Times that start again from zero, counted on instead."""
    known = np.flatnonzero(np.isfinite(of_day_s))
    steps = np.diff(of_day_s[known], prepend=of_day_s[known[:1]])
    turns = (steps < -period_s / 2).astype(np.int64) - (steps > period_s * 0.8)
    counted = of_day_s.copy()
    counted[known] += np.cumsum(turns) * period_s
    return counted


def _past_noon(of_day_s: Floats) -> Floats:
    """A 12-hour clock that was saved without AM and PM goes from 12:59 to 1:00."""
    before, after = of_day_s[:-1] // 3600, of_day_s[1:] // 3600
    turns = np.flatnonzero((before == 12) & (after == 1))
    if len(turns) != 1 or (of_day_s >= 13 * 3600).any():
        return of_day_s
    return np.where(np.arange(len(of_day_s)) > turns[0], of_day_s + DAY_S / 2, of_day_s)


def _written(cells: arrow.Cells, timezone: str) -> list[Clock]:
    if len(cells) and (iso := iso_seconds(cells)):
        time_s = iso[0]
        if not is_in_order(time_s) and (np.diff(time_s) < -DAY_S / 3).any():
            time_s = time_s // DAY_S * DAY_S + _past_noon(time_s % DAY_S)
        if iso[1]:
            return [Clock("dated", _possible(time_s), "ISO stamps")]
        return [_on_the_wall(time_s, timezone, "ISO stamps")]
    if (elapsed_s := duration_seconds(cells)) is not None:
        return [Clock("elapsed", elapsed_s, "elapsed days and time")]
    stamps = parse_stamps(cells)
    if np.isnan(stamps.of_day_s).sum() > len(cells) / 2:
        cells = in_usual_form(cells, timezone)
        stamps = parse_stamps(cells)
    timed = np.isfinite(stamps.of_day_s)
    dated = max(np.isfinite(days).sum() for days in stamps.days.values())
    if dated and dated >= timed.sum() / 2:
        # A spreadsheet writes midnight as the date alone.
        midnight = np.where(arrow.matches(cells, "[:：时]"), np.nan, 0.0)
        return _dated(stamps, np.where(timed, stamps.of_day_s, midnight), timezone)
    of_day_s = _past_noon(stamps.of_day_s)
    if np.isfinite(stamps.offset_s).any():
        return [
            Clock(
                "time of day",
                past_midnight(of_day_s - stamps.offset_s),
                "time of day with a zone",
                in_utc=True,
            )
        ]
    clocks = [Clock("time of day", past_midnight(of_day_s), "time of day")]
    if timed.any() and not stamps.has_seconds.any() and not stamps.twelve_hour:
        clocks = [replace(clocks[0], form="hours and minutes")]
        minutes_s = past_midnight(stamps.of_day_s // 60 + stamps.of_day_s % 60, 3600)
        each_row = len(np.unique(minutes_s)) > 0.9 * len(cells) and usual_step(minutes_s) <= 2
        likely = stamps.has_fraction.any() or each_row or (stamps.of_day_s > DAY_S).any()
        clocks.insert(0 if likely else 1, Clock("elapsed", minutes_s, "minutes and seconds"))
    return clocks


def _dated(stamps: Stamps, of_day_s: Floats, timezone: str) -> list[Clock]:
    """A clock for each order of day, month and year that reads the most dates."""
    american = stamps.twelve_hour or timezone.startswith(("US/", *_US_ZONES))
    orders = (*("day-first", "month-first")[:: -1 if american else 1], "year-first")
    counts = {order: np.isfinite(stamps.days[order]).sum() for order in ORDERS}
    found: dict[str, Floats] = {}
    for order in orders:
        days = stamps.days[order]
        if counts[order] == max(counts.values()) and not any(
            np.array_equal(days, other, equal_nan=True) for other in found.values()
        ):
            found[order] = days
    of_day_s = _past_noon(np.where(of_day_s <= DAY_S, of_day_s, np.nan))
    clocks = []
    for order, days in found.items():
        wall_s = days * DAY_S + of_day_s
        same = np.array_equal(days, stamps.days["year-first"], equal_nan=True)
        form = f"{'year-first' if same else order} dates"
        clock = _on_the_wall(wall_s, timezone, form)
        if (zoned := np.isfinite(stamps.offset_s)).any():
            time_s = np.where(zoned, wall_s - stamps.offset_s, from_local(wall_s, timezone))
            clock = Clock("dated", time_s, form)
        elif clock.kind == "time of day":
            return [clock]
        clocks.append(replace(clock, order=order if len(found) > 1 else ""))
    return clocks


_US_ZONES = tuple(
    f"America/{city}"
    for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Phoenix", "Anchorage", "Detroit")
)


def _with_dates(table: Table, column: int, clock: Clock, timezone: str) -> list[Clock]:
    cells, serials = table.cells(column), np.full(len(table), np.nan)
    if pa.types.is_timestamp(kind := table.columns[column].type) and kind.tz:
        # Midnight at the site, kept as an instant, is the evening before in UTC.
        serials = walls_of(_possible(arrow.seconds(table.columns[column])), timezone) // DAY_S
        cells = arrow.cells_of([""] * len(table))
    elif arrow.matches(cells, r"^[3-7]\d{4}$").any():
        serials = table.readings(column).values - _EXCEL_1970
    stamps = parse_stamps(pc.replace_substring_regex(cells, r"[T ]00:00:00.*", ""))
    days = {order: np.fmax(values, serials) for order, values in stamps.days.items()}
    written = np.flatnonzero(np.isfinite(np.fmax.reduce(list(days.values()))))
    if not len(written):
        return []
    # A date may stand only in the first row of its day, or stay the same past midnight.
    above = written[(np.searchsorted(written, np.arange(len(table)), "right") - 1).clip(0)]
    one_date = len(np.unique(np.fmax.reduce(list(days.values()))[written])) == 1
    of_day_s = clock.time_s % DAY_S
    turned = (clock.time_s - of_day_s) / DAY_S if one_date else 0.0
    filled = replace(stamps, days={order: values[above] + turned for order, values in days.items()})
    zone = "UTC" if clock.in_utc else timezone
    return [
        replace(
            one, form=f"{one.form} in {table.headers[column]}, and time of day", date_column=column
        )
        for one in _dated(filled, of_day_s, zone)
    ]
