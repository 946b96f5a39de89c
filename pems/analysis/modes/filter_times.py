"""PM filter times, which are often written from the same watch as the marks."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np
from msgspec import structs

from pems.analysis.modes.assign import Modes
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.signal.arrays import sums_between


def with_filters_on_time(run: Run, modes: Modes, timeline: Timeline, notes: Notes) -> Run:
    """The filters take the marks' offset if they then keep better to one mode each."""
    filters, corrections = list(run.filters), modes.corrections
    for correction, later in zip_longest(corrections, corrections[1:]):
        first_s, stop_s = correction.from_s or -np.inf, (later and later.from_s) or np.inf
        own = [
            number
            for number, one in enumerate(run.filters)
            if one.start_s is not None and one.end_s is not None and first_s <= one.start_s < stop_s
        ]
        if not own or not (offset_s := correction.offset_s):
            continue
        spans_s = np.array([(run.filters[n].start_s, run.filters[n].end_s) for n in own])
        kept, shifted = (_in_main_mode(spans_s + s, modes, timeline) for s in (0, offset_s))
        if shifted <= kept:
            notes.remark("filter_times_kept", "The filters' times fit as written, and were kept.")
            continue
        for number, (start_s, end_s) in zip(own, (spans_s + offset_s).tolist(), strict=True):
            filters[number] = structs.replace(filters[number], start_s=start_s, end_s=end_s)
        notes.remark(
            "filter_times_shifted",
            f"The filters' times were moved by {offset_s:+d} s, like the marks.",
            offset_s=offset_s,
        )
    return replace(run, filters=filters)


def _in_main_mode(spans_s: Floats, modes: Modes, timeline: Timeline) -> float:
    starts, stops = np.searchsorted(timeline.seconds, np.round(spans_s)).T
    running = (Mode.IDLE, Mode.MOVING, Mode.WORKING, Mode.EXCLUDE)
    by_mode = [sums_between(modes.codes == mode, starts, stops) for mode in running]
    return float(np.max(by_mode, axis=0).sum())
