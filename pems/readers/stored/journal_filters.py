"""The filters' times from the journal, joined with their weights from `filters.csv`."""

import math
from typing import NamedTuple

import msgspec

from pems.acquire.replay import Replay
from pems.model.filters import Filter
from pems.model.notes import Notes
from pems.model.wording import duration

MOST_UNRECORDED = 0.05  # of a filter's time; its PM can be too low by as much


class LoggedFilter(NamedTuple):
    times: Filter
    unrecorded_s: float  # of its time, while the logger was stopped or the laptop slept


def logged_filters(replay: Replay) -> list[LoggedFilter]:
    pauses = [pause for pause in (*replay.steps, *replay.stops) if pause[1] > 0]
    logged = []
    for one in replay.logbook.filters():
        start_s, end_s = one.start_s or 0.0, one.end_s or math.inf
        logged.append(LoggedFilter(one, sum(s for at_s, s in pauses if start_s < at_s <= end_s)))
    return logged


def merge_filters(logged: list[LoggedFilter], typed: list[Filter], notes: Notes) -> list[Filter]:
    """A typed time outranks a logged one."""
    keyed = {one.times.filter_id.casefold(): one for one in logged}
    listed = {one.filter_id.casefold() for one in typed}
    unlisted = [
        Filter(filter_id=one.times.filter_id, start_s=None, end_s=None)
        for name, one in keyed.items()
        if name not in listed
    ]
    merged = []
    for one in (*typed, *unlisted):
        times = keyed.pop(one.filter_id.casefold(), None)
        merged.append(_with_times(one, times, notes) if times else one)
    return merged


def _with_times(typed: Filter, logged: LoggedFilter, notes: Notes) -> Filter:
    name, (times, unrecorded_s) = typed.filter_id, logged
    start_s = times.start_s if typed.start_s is None else typed.start_s
    end_s = times.end_s if typed.end_s is None else typed.end_s
    if end_s is None:
        notes.warn(
            "filter_not_stopped",
            f"Filter {name} was started but not stopped. Type its end in filters.csv.",
            filter=name,
        )
    if unrecorded_s and typed.end_s is None and start_s == times.start_s:
        if end_s is None or unrecorded_s > MOST_UNRECORDED * (end_s - (start_s or 0)):
            end_s = None
            notes.warn(
                "filter_over_pause",
                f"Nothing was recorded for {unrecorded_s:.0f} s. Filter {name}'s sampling time "
                f"includes those {unrecorded_s:.0f} s, so it is not used. Type its end in "
                "filters.csv: the true end if its pump ran on, or else earlier by the pause.",
                filter=name,
                seconds=unrecorded_s,
            )
        else:
            notes.assume(
                "filter_ran_through_pause",
                f"filter {name} went on sampling through a pause of {duration(unrecorded_s)}",
                filter=name,
                seconds=unrecorded_s,
            )
    return msgspec.structs.replace(typed, start_s=start_s, end_s=end_s)
