"""Groups of channels side by side, each beside a time column of its own."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.sections.stream import StreamSettings
from pems.readers.recording.layouts.rebuilding import rebuilt, spread, targets
from pems.readers.time.clocks import Clock, read_clocks
from pems.tables import arrow
from pems.tables.numbers import is_number
from pems.tables.table import Table
from pems.tables.typed import float_column
from pems.vocabulary.headers import may_name_a_clock
from pems.vocabulary.labels import key, split_unit

_APART_S = 2.0
_ZONE_S = 900


@dataclass(frozen=True)
class _Group:
    time: int
    date: int | None
    members: list[int]
    clock: Clock


def with_groups_stacked(table: Table, stream: StreamSettings, timezone: str) -> Table:
    """If the groups' times differ, each group gets rows of its own under one time column."""
    kinds = targets(table, stream)
    times = [
        place
        for place, (kind, header) in enumerate(zip(kinds, table.headers, strict=True))
        if kind == "time" or (not kind and may_name_a_clock(header))
    ]
    chosen = sum(split_unit(target)[0] == "time" for target in stream.columns.values())
    if len(times) < 2 or chosen == 1:
        return table
    groups = _groups(table, kinds, times, timezone)
    if not any(_is_apart(table, groups[0], other) for other in groups[1:]):
        return table
    first = groups[0]
    elapsed = all(group.clock.kind == "elapsed" for group in groups)
    for other in groups[1:]:
        if _form(table, other) != _form(table, first) and not elapsed:
            raise InputError(
                f"{table.path}: the time columns {table.headers[first.time]} and "
                f"{table.headers[other.time]} disagree, and are not written alike. If one holds "
                'for every column, map it to "time" under columns in run.toml. If each has its '
                'own channels, list the file twice, and map the others to "ignore".'
            )
    owner, source = np.nonzero([np.isfinite(group.clock.time_s) for group in groups])
    time_s = np.array([group.clock.time_s for group in groups])[owner, source]
    order = np.argsort(time_s, kind="stable")
    if any((np.diff(group.clock.time_s) < 0).any() for group in groups):
        order = np.arange(len(order))  # what is wrong with the order must stay to be seen
    owner, source = owner[order], source[order]

    def shared(places: list[int]) -> pa.Array:
        cells = [table.columns[place] for place in places]
        if len({one.type for one in cells}) > 1:
            cells = [table.cells(place) for place in places]
        return arrow.take(pa.concat_arrays(cells), owner * len(table) + source)

    header = table.headers[first.time]
    if kinds[first.time] != "time":
        header = f"time [{unit}]" if (unit := split_unit(header)[1]) else "time"
    columns = [(header, shared([group.time for group in groups]))]
    if any(_form(table, group) != _form(table, first) for group in groups):
        columns = [("time [s]", float_column(time_s[order]))]
    if first.date is not None:
        dates = [first.date if group.date is None else group.date for group in groups]
        columns.append((table.headers[first.date], shared(dates)))
    for number, group in enumerate(groups):
        index = np.where(owner == number, source, -1)
        columns += [(table.headers[c], spread(table.columns[c], index)) for c in group.members]
    phrase = f"{len(groups)} groups of channels each took their times from their own time column"
    return rebuilt(table, columns, phrase, table.rows[source])


def _groups(table: Table, kinds: list[str], times: list[int], timezone: str) -> list[_Group]:
    """A group follows its time column, unless channels come first and a time last."""
    measured = [place for place, kind in enumerate(kinds) if kind in CHANNELS]
    found, clocks = {}, {}
    for time in times:
        date = next((c for c in (time - 1, time + 1) if kinds[c : c + 1] == ["date"]), None)
        found[time] = read_clocks(table, time, timezone, date)[0], date
    keep_time = _which_keep_time([clock for clock, _ in found.values()])
    for (time, (clock, date)), keeps in zip(found.items(), keep_time, strict=True):
        repeated = [_stem(table.headers[c]) for c in times].count(_stem(table.headers[time])) > 1
        if keeps or (repeated and np.isfinite(clock.time_s).any()):
            clocks[time] = clock, date
    if not measured or not clocks:
        return []
    times, places = list(clocks), np.arange(len(kinds))
    after = measured[0] < times[0] and measured[-1] < times[-1]
    owners = (np.searchsorted(times, places) - (not after)).clip(0, len(times) - 1)
    groups, waiting = [], list[int]()
    for number, time in enumerate(times):
        members = [c for c in places[owners == number].tolist() if c not in clocks]
        waiting.append(time)
        if set(members) & set(measured):
            # Of time columns side by side, one that is named as such and has a date is best.
            best = min(waiting, key=lambda c: (kinds[c] != "time", clocks[c][0].kind != "dated"))
            members = [c for c in members if kinds[c] != "date"]
            groups.append(_Group(best, clocks[best][1], members, clocks[best][0]))
            waiting = []
    return groups


def _stem(header: str) -> str:
    return re.sub(r"\d+$", "", key(split_unit(header)[0]))


def _which_keep_time(clocks: list[Clock]) -> list[bool]:
    """If none does, the rows may have been sorted. The fullest clock then restores their order."""
    if any(as_written := [keeps_time(clock) for clock in clocks]):
        return as_written
    fullest = max(clocks, key=lambda clock: np.count_nonzero(np.isfinite(clock.time_s)))
    order = np.argsort(fullest.time_s, kind="stable")
    return [keeps_time(replace(clock, time_s=clock.time_s[order])) for clock in clocks]


def keeps_time(clock: Clock) -> bool:
    """A timer that starts again, an hour meter, and a GPS time that stands still do not."""
    time_s = clock.time_s[np.isfinite(clock.time_s)]
    steps_s = np.diff(time_s)
    moves = np.flatnonzero(steps_s > 0)
    if len(moves) < 2 or (steps_s < -_APART_S).any():
        return False
    rows = np.diff(moves, prepend=-1, append=len(steps_s))
    usual = np.median(rows)
    return bool(rows.max() <= 2 * usual + 2 and (usual == 1 or np.median(steps_s[moves]) <= 1))


def _form(table: Table, group: _Group) -> tuple[str, str, bool]:
    header = table.headers[group.time]
    clock = group.clock
    in_seconds = clock.form in ("elapsed seconds", "elapsed time in s")
    counted = is_number(table.text(np.argmax(np.isfinite(clock.time_s)), group.time))
    unit = clock.form if counted and not in_seconds else ""
    return clock.kind, unit, bool(re.search("(?i)utc|gmt", header))


def _is_apart(table: Table, one: _Group, other: _Group) -> bool:
    """One clock that is written twice, as in two zones, keeps the same distance from itself."""
    ours, theirs = one.clock.time_s, other.clock.time_s
    both = np.isfinite(ours) & np.isfinite(theirs)
    stems = {_stem(table.headers[group.time]) for group in (one, other)}
    if not both.any():
        return len(stems) == 1
    gaps_s = (theirs - ours)[both]
    usual_s = float(np.median(gaps_s))
    if len(stems) == 1 and _form(table, one) == _form(table, other):
        return bool(not both.all() or np.abs(gaps_s).max() > 0.5)
    if (np.abs(gaps_s - usual_s) > _APART_S).mean() > 0.1:
        # A bare count that runs at another pace is in another unit, not on another clock.
        bare = one.clock.unit_assumed != other.clock.unit_assumed
        paces = sorted([np.ptp(ours[both]), np.ptp(theirs[both])])
        return not (bare and paces[1] > 50 * paces[0])
    same_kind = _form(table, one) == _form(table, other)
    if same_kind and abs(usual_s) > _APART_S and not both[-3:].any():
        return True  # one group starts later, and so ends in an earlier row
    off_zone_s = abs((usual_s + _ZONE_S / 2) % _ZONE_S - _ZONE_S / 2)
    satellite = any(re.search("(?i)gps|gnss", table.headers[g.time]) for g in (one, other))
    return same_kind and one.clock.kind != "elapsed" and off_zone_s > _APART_S and not satellite
