"""Written dates and times to seconds, for whole columns at once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pems.model.arrays import Bools, Floats
from pems.model.moments import moment
from pems.model.parallel import in_threads
from pems.tables import arrow

DAY_S = 86_400
ORDERS = {  # which of the three parts are the year, the month and the day
    "year-first": ("a", "b", "c"),
    "day-first": ("c", "b", "a"),
    "month-first": ("c", "a", "b"),
}
_PIECE_ROWS = 100_000
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_REWRITES = (
    (r"^'|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""),
    (r"^([a-z]{3} +\d+) (\d+:.*) (\d{4})$", r"\1 \3 \2"),
    (r"^(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})(\d\d)(\d\d)( |$)", r"\1-\2-\3\4"),
    (r"[年月]", "-"),
    (r"日", " "),
    (r"[时分]", ":"),
    (r":?秒|:$", ""),
)
_STAMP = (
    r"^(?:(?P<a>\d{1,4}|[a-z]{3,9})(?P<gap>[-/. ]) *(?P<b>\d\d?|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})"
    r"\.?(?:[t ,_-]+|$))?(?P<before>上午|下午)? *"
    r"(?:(?P<h>\d{1,3}):(?P<m>\d\d?)(?::(?P<s>\d\d?))?(?:[.,:](?P<f>\d{1,9}))?)?"
    r" *(?P<after>[ap]\.?m\.?|上午|下午)? *(?P<zone>(?:z|utc|gmt)? ?(?:[-+]\d\d?(?::?\d\d)?)?)$"
)


_SECONDS = r"(?P<s>\d{1,9}(?:\.\d{1,9})?)"
_DURATIONS = (
    rf"^(?P<d>-?\d{{1,5}}) days?,?(?: \+?(?P<h>\d\d?):(?P<m>\d\d):{_SECONDS})?$",
    rf"^P(?:(?P<d>-?\d{{1,5}})D)?T(?:(?P<h>\d{{1,6}})H)?(?:(?P<m>\d{{1,7}})M)?(?:{_SECONDS}S)?$",
)


@dataclass(frozen=True)
class Stamps:
    """NaN stands for a part that a cell lacks, or that cannot be."""

    days: dict[str, Floats]  # since 1970, for each order that the dates could be in
    of_day_s: Floats
    offset_s: Floats
    has_seconds: Bools
    has_fraction: Bools
    twelve_hour: bool


def iso_seconds(cells: arrow.Cells) -> tuple[Floats, bool] | None:
    """The quick way: the seconds and whether they carry a zone, if every cell is ISO 8601."""
    for zone in ("UTC", None):
        try:
            cells[:1].cast(pa.timestamp("us", zone))  # a cast that fails is slow on many cells
            return _cast_to_seconds(cells, zone), zone is not None
        except pa.ArrowInvalid:
            continue
    return None


def _cast_to_seconds(cells: arrow.Cells, zone: str | None) -> Floats:
    def cast(start: int) -> Floats:
        return arrow.ints(cells.slice(start, _PIECE_ROWS).cast(pa.timestamp("us", zone))) / 1e6

    time_s, starts = np.empty(len(cells)), range(0, len(cells), _PIECE_ROWS)
    for start, piece_s in zip(starts, in_threads(cast, starts, size=len(cells)), strict=True):
        time_s[start : start + _PIECE_ROWS] = piece_s
    return time_s


def duration_seconds(cells: arrow.Cells) -> Floats | None:
    """Elapsed time as pandas, Python and ISO 8601 write it; None if these cells are not."""
    filled = cells.filter(pc.not_equal(cells, arrow.text_scalar("")))
    if arrow.matches(filled[-1:], r"^\d+ days?, ").any():  # Python writes no day until one is full
        cells, filled = (
            pc.replace_substring_regex(one, r"^(\d\d?:)", r"0 days, \1") for one in (cells, filled)
        )
    first = filled[:100]
    for pattern in _DURATIONS:
        if arrow.matches(first, pattern).sum() > len(first) / 2:
            found = pc.extract_regex(cells, pattern)
            parts = [_numbers_or_zero(part) for part in found.flatten()]
            total_s = sum(part * s for part, s in zip(parts, (DAY_S, 3600, 60, 1), strict=True))
            return np.where(arrow.bools(found.is_valid()), total_s, np.nan)
    return None


def _numbers_or_zero(cells: pa.Array) -> Floats:
    return arrow.floats(pc.replace_substring_regex(arrow.trimmed(cells), "^$", "0"))


def parse_stamps(cells: arrow.Cells) -> Stamps:
    """Piece by piece, since the parts of a stamp take many times its memory."""
    pieces = (cells.slice(at, _PIECE_ROWS) for at in range(0, len(cells) or 1, _PIECE_ROWS))
    found = list(in_threads(_parse_piece, pieces, size=len(cells)))
    return Stamps(
        {order: np.concatenate([one.days[order] for one in found]) for order in ORDERS},
        np.concatenate([one.of_day_s for one in found]),
        np.concatenate([one.offset_s for one in found]),
        np.concatenate([one.has_seconds for one in found]),
        np.concatenate([one.has_fraction for one in found]),
        any(one.twelve_hour for one in found),
    )


def _parse_piece(cells: arrow.Cells) -> Stamps:
    text = pc.utf8_lower(pc.utf8_normalize(cells, "NFKC"))
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    found = pc.extract_regex(text, _STAMP)
    parts = {
        field.name: arrow.distinct(arrow.trimmed(cells))
        for field, cells in zip(found.type, found.flatten(), strict=True)
    }

    def part(name: str, read: Callable[[str], float] = float) -> Floats:
        texts, index = parts[name]
        return np.array([read(text) if text else np.nan for text in texts])[index]

    hours, minutes, seconds = part("h"), part("m"), part("s")
    fraction = part("f", lambda digits: float(f"0.{digits}"))
    afternoon = np.fmax(*(part(side, lambda w: w[0] in "p下") for side in ("before", "after")))
    hours = np.where(np.isnan(afternoon) | (hours > 12), hours, hours % 12 + 12 * afternoon)
    of_day_s = hours * 3600 + minutes * 60 + np.nan_to_num(seconds) + np.nan_to_num(fraction)
    of_day_s[(minutes > 59) | (seconds > 60)] = np.nan
    numbers = {name: part(name, _number_or_month) for name in "abc"}
    named = {name: part(name, str.isalpha) == 1 for name in "abc"}
    digits = {name: part(name, len) for name in "abc"}
    dotted = part("gap", lambda gap: gap == ".") == 1
    days = {}
    for order, (y, m, d) in ORDERS.items():
        year = numbers[y] + np.where(digits[y] == 2, np.where(numbers[y] < 69, 2000, 1900), 0)
        wrong = named[y] | named[d] | (digits[d] > 2) | (dotted & (order == "month-first"))
        wrong |= named[m] & (order == "year-first") & (digits[y] == 2)
        days[order] = np.where(wrong, np.nan, _days(year, numbers[m], numbers[d]))
    # A date that is written year first is the same in any order.
    sure = np.where(digits["a"] == 4, days["year-first"], np.nan)
    return Stamps(
        {order: np.where(np.isnan(sure), values, sure) for order, values in days.items()},
        of_day_s,
        part("zone", _offset_s),
        ~np.isnan(seconds),
        ~np.isnan(fraction),
        bool(np.isfinite(afternoon).any()),
    )


def _number_or_month(text: str) -> float:
    if text.isdigit():
        return float(text)
    return MONTHS.index(text[:3]) + 1 if text[:3] in MONTHS else np.nan


def _offset_s(zone: str) -> float:
    match = re.search(r"([-+])(\d\d??):?(\d\d)?$", zone)
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) if match else 0


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    sound = (year >= 1899) & (year <= 2200) & (month >= 1) & (month <= 12)
    sound &= (day >= 1) | ((year == 1900) & (month == 1))  # Excel puts a bare time on day 0
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        (months + step).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for step in (0, 1)
    )
    return np.where(sound & (day <= following - first), first + day - 1, np.nan)


def from_local(local_s: Floats, timezone: str) -> Floats:
    """Wall-clock seconds to Unix seconds.

    In the hour that autumn repeats, the rows after the clock steps back are the second pass.
    """
    known = np.flatnonzero(np.isfinite(local_s))
    if timezone == "UTC" or not len(known):
        return local_s
    wall_s = local_s[known]
    if (offset_s := _one_offset_s(wall_s, timezone)) is not None:
        return local_s - offset_s
    first, second = _offsets_s(wall_s, timezone)
    repeated = first > second
    stepped = np.diff(wall_s, prepend=wall_s[0]) < -(first - second) / 2
    rows = np.arange(len(wall_s))
    last_step = np.maximum.accumulate(np.where(repeated & stepped, rows, -1))
    again = repeated & (last_step > np.maximum.accumulate(np.where(repeated, -1, rows)))
    unix_s = local_s.copy()
    unix_s[known] = wall_s - np.where(again, second, first)
    return unix_s


def _one_offset_s(wall_s: Floats, timezone: str) -> float | None:
    """The quick way, for many times between which the zone does not change its offset."""
    first_s, last_s = wall_s.min(), wall_s.max()
    if (last_s - first_s) / 900 >= len(wall_s):
        return None
    quarters_s = np.append(np.arange(first_s, last_s, 900), last_s)
    offsets_s = np.concatenate(_offsets_s(quarters_s, timezone))
    return None if np.ptp(offsets_s) else float(offsets_s[0])


def _offsets_s(wall_s: Floats, timezone: str) -> list[Floats]:
    """The zone's offset at each wall-clock time, on its first and on its second pass."""
    zone = ZoneInfo(timezone)
    quarters, index = np.unique(wall_s.clip(-2e9, 7e9) // 900, return_inverse=True)
    moments = [datetime(1970, 1, 1) + timedelta(seconds=900 * q) for q in quarters.tolist()]
    return [
        np.array(
            [(zone.utcoffset(m.replace(fold=fold)) or timedelta()).total_seconds() for m in moments]
        )[index]
        for fold in (0, 1)
    ]


def walls_of(unix_s: Floats, timezone: str) -> Floats:
    """`to_local` for a whole column."""
    known = np.isfinite(unix_s)
    quarters, index = np.unique(unix_s[known] // 900 * 900, return_inverse=True)
    wall_s = unix_s.copy()
    wall_s[known] += np.array([to_local(q, timezone) - q for q in quarters.tolist()])[index]
    return wall_s


def both_passes(unix_s: Floats, timezone: str) -> tuple[Floats, Floats]:
    """The instants with the same wall-clock time. They differ in the hour that autumn repeats."""
    wall_s = walls_of(unix_s, timezone)
    first, second = _offsets_s(np.nan_to_num(wall_s), timezone)
    return wall_s - first, wall_s - second


def to_local(unix_s: float, timezone: str) -> float:
    return unix_s + (moment(unix_s, ZoneInfo(timezone)).utcoffset() or timedelta()).total_seconds()
