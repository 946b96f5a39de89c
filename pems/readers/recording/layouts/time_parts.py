"""A date or a time that is spread over several columns, or written as one number like 93005."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pems.model.arrays import Floats
from pems.model.sections.stream import StreamSettings
from pems.model.units import is_unit
from pems.readers.recording.layouts.rebuilding import rebuilt, targets
from pems.readers.time.stamps import DAY_S, MONTHS
from pems.tables import arrow
from pems.tables.table import Table, listed
from pems.tables.typed import float_column, stamp_column, time_of_day_cells
from pems.vocabulary.aliases import TIME_PARTS
from pems.vocabulary.labels import key, split_unit

_PART_OF = {key(word): part for part, words in TIME_PARTS.items() for word in words.split("|")}
_RANGES = {"year": (0, 2200), "month": (1, 12), "day": (1, 31), "day of year": (1, 366),
           "hour": (0, 24), "minute": (0, 59), "hhmm": (0, 2400), "second": (0, 60.999),
           "millisecond": (0, 999.999)}  # fmt: skip
_MONTHS = {name: number for number, name in enumerate(MONTHS, 1)}
_DATE_PARTS = ("year", "month", "day", "day of year")
_PACKED = re.compile(r"(?i)h+mmss")
_UTC = re.compile(r"(?i)(?<![a-z])(utc|gmt)(?![a-z])")
_PACKED_DATES = (
    (r"(?i)ddmmyy", r"^(\d?\d)(\d\d)(\d\d)$", r"20\3-\2-\1"),
    (r"(?i)mmddyy", r"^(\d?\d)(\d\d)(\d\d)$", r"20\3-\1-\2"),
    (r"(?i)yymmdd", r"^(\d\d)(\d\d)(\d\d)$", r"20\1-\2-\3"),
    ("", r"^(\d?\d)(\d\d)(\d\d)$", r"\1/\2/\3"),
)

Cells = dict[int, tuple[str, pa.Array] | None]  # columns that are replaced, or removed


def with_time_joined(table: Table, stream: StreamSettings) -> Table:
    if not len(table):
        return table
    table = _with_seconds_added(table, stream)
    kinds = targets(table, stream)
    parts = _parts(table, stream)
    times = [c for c, kind in enumerate(kinds) if kind == "time" and c not in parts.values()]
    changes: Cells = {}
    for column in times:
        if (of_day_s := _unpacked(table, column, stream)) is not None:
            changes[column] = table.headers[column], time_of_day_cells(of_day_s)
    written = [c for c in times if c in changes or ":" in table.text(0, c)]
    phrases = [f"{table.headers[c]} is written as HHMMSS" for c in changes]
    values = {part: _numbers(table, column) for part, column in parts.items()}
    days, of_day_s = _days(values), None if written else _of_day_s(values)
    used = []
    if of_day_s is not None and not stream.sample_rate_hz:
        used = [c for part, c in parts.items() if days is not None or part not in _DATE_PARTS]
        header = "time UTC" if any(_UTC.search(table.headers[c]) for c in used) else "time"
        cells = time_of_day_cells(of_day_s)
        if days is not None:
            cells = stamp_column(days * DAY_S + of_day_s, utc=False)
        changes |= dict.fromkeys(used) | {min(used): (header, cells)}
    elif days is not None and written and "date" not in kinds:
        used = [column for part, column in parts.items() if part in _DATE_PARTS]
        dates = arrow.trimmed(stamp_column(days * DAY_S, utc=False).cast(pa.date32()))
        changes |= dict.fromkeys(used) | {min(used): ("date", dates)}
    if used:
        phrases.append(f"the time was put together from {listed([table.headers[c] for c in used])}")
    if not changes:
        return table
    for column in (c for c, kind in enumerate(kinds) if kind == "date" and c not in changes):
        header = table.headers[column]
        _, digits, date = next(form for form in _PACKED_DATES if re.search(form[0], header))
        cells = table.cells(column)
        if not arrow.matches(cells, r"^[34]\d{4}$").all() or re.search("(?i)yy", header):
            changes[column] = header, pc.replace_substring_regex(cells, digits, date)
    columns = [
        changes.get(c, one) for c, one in enumerate(zip(table.headers, table.columns, strict=True))
    ]
    return rebuilt(table, [one for one in columns if one], "; ".join(phrases))


def _parts(table: Table, stream: StreamSettings) -> dict[str, int]:
    """The columns that are named as a part of a time, and whose values fit it."""
    if any(split_unit(target)[0] == "time" for target in stream.columns.values()):
        return {}
    named = []
    for column, header in enumerate(table.headers):
        own = re.sub(r"(?i)^(gps|local|pc)[ _]?", "", header)
        name = re.sub(r"(?i)_rtm$", "", _UTC.sub("", split_unit(own)[0]))
        if (part := _PART_OF.get(key(name))) and header not in stream.columns:
            named.append((part, column))
    found: dict[str, int] = {}
    for part, column in named if len(named) > 1 else ():
        if key(table.headers[column]) in ("m", "mm"):
            part = "minute" if "hour" in found else "month"
        values = _numbers(table, column)
        values = values[np.isfinite(values)]
        if part == "day" and len(values) and values.max() > 31:
            part = "day of year"
        low, high = _RANGES[part]
        if len(values) and ((values >= low) & (values <= high)).mean() > 0.95:
            found.setdefault(part, column)
    if "month" not in found and any(part == "month" for part, _ in named):
        found.pop("day", None)  # or it would be taken as the day of the year
    return found if found.keys() & {"minute", "hhmm", "year"} else {}


def _numbers(table: Table, column: int) -> Floats:
    """A month may be written as its name."""
    values = table.readings(column).values
    if not np.isnan(values).all():
        return values
    names, places = arrow.distinct(table.cells(column))
    return np.array([_MONTHS.get(name[:3].lower(), np.nan) for name in names])[places]


def _with_seconds_added(table: Table, stream: StreamSettings) -> Table:
    """Stamps that end in minutes beside a column of seconds, or in seconds beside milliseconds."""
    for part, ending, top, join in (
        ("second", r"(^|[ T])\d+:\d\d$", 60, ":"),
        ("millisecond", r":\d\d:\d\d$", 1000, "."),
    ):
        parts = [_PART_OF.get(key(split_unit(header)[0])) for header in table.headers]
        if part not in parts[1:] or table.headers[column := parts.index(part, 1)] in stream.columns:
            continue
        stamps, values = table.cells(column - 1), table.readings(column).values
        if not arrow.matches(stamps, ending).all() or not ((values >= 0) & (values < top)).all():
            continue
        digits = (
            table.cells(column)
            if join == ":"
            else pc.utf8_lpad(arrow.trimmed(float_column(values.round())), 3, "0")
        )
        columns = list(zip(table.headers, table.columns, strict=True))
        whole = pc.binary_join_element_wise(stamps, digits, arrow.text_scalar(join))
        columns[column - 1 : column + 1] = [(table.headers[column - 1], whole)]
        table = rebuilt(table, columns, f"{table.headers[column]} was added to the time before it")
    return table


def _days(values: dict[str, Floats]) -> Floats | None:
    """Since 1970."""
    in_year = values.get("day of year", values.get("day") if "month" not in values else None)
    day = values.get("day") if in_year is None else in_year
    if "year" not in values or day is None:
        return None
    year = values["year"] + 2000 * (values["year"] < 100)
    months = (year - 1970) * 12 + (values["month"] - 1 if in_year is None else 0)
    known = np.abs(months) < 3000
    firsts = np.where(known, months, 0).astype(np.int64).astype("datetime64[M]")
    return np.where(known, firsts.astype("datetime64[D]").astype(np.int64) + day - 1, np.nan)


def _of_day_s(values: dict[str, Floats]) -> Floats | None:
    if "hhmm" in values:
        minutes = values["hhmm"] // 100 * 60 + values["hhmm"] % 100
    elif "hour" in values and "minute" in values:
        minutes = values["hour"] * 60 + values["minute"]
    else:
        return None
    return minutes * 60 + values.get("second", 0) + values.get("millisecond", 0) / 1000


def _unpacked(table: Table, column: int, stream: StreamSettings) -> Floats | None:
    """Seconds since midnight, if the header says HHMMSS or the count jumps from 59 to 100."""
    said = stream.columns.get(table.headers[column], table.headers[column])
    stated = _PACKED.search(said) or _PACKED.search(table.headers[column])
    if is_unit(split_unit(said)[1]) and not stated:
        return None
    if not re.fullmatch(r"\d{1,9}([.,]\d*)?", table.text(0, column)):
        return None
    values = table.readings(column).values
    if re.search("(?i)ss(fff|mmm|sss)", said) or np.nanmax(values, initial=0) >= 240_000:
        values = values / 1000
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    possible = (values >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    if possible.sum() < 0.99 * np.isfinite(values).sum():
        return None
    of_day_s = np.where(possible, hours * 3600 + minutes * 60 + seconds, np.nan)
    raw, steps_s = (np.diff(np.sort(one[possible])) for one in (values, of_day_s))
    new_minute = np.abs(raw - steps_s) > 1
    within_s, across_s = steps_s[~new_minute & (steps_s > 0)], steps_s[new_minute]
    even = len(within_s) and len(across_s) and np.median(across_s) <= 2 * np.median(within_s)
    return of_day_s if stated or even else None
