"""PM filter times, which are often written from the same watch as the marks."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from pems.analysis.modes.assign import Modes
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.filters import Filter
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.signal.arrays import sums_between


def with_filters_on_time(run: Run, modes: Modes, timeline: Timeline, notes: Notes) -> Run:
    """The filters take the marks' offset if they then keep better to one mode each."""
    timed = [(f.start_s, f.end_s) for f in run.filters if f.start_s and f.end_s]
    offsets_s = [correction.offset_s for correction in modes.corrections if correction.offset_s]
    if not timed or not offsets_s:
        return run
    spans_s = np.array(timed)
    offset_s = max([0, *offsets_s], key=lambda s: _in_main_mode(spans_s + s, modes, timeline))
    if not offset_s:
        notes.remark("filter_times_kept", "The filters' times fit as written, and were kept.")
        return run
    notes.remark(
        "filter_times_shifted",
        f"The filters' times were moved by {offset_s:+d} s, like the marks.",
        offset_s=offset_s,
    )
    return replace(run, filters=[_shifted(one, offset_s) for one in run.filters])


def _in_main_mode(spans_s: Floats, modes: Modes, timeline: Timeline) -> float:
    starts, stops = np.searchsorted(timeline.seconds, np.round(spans_s)).T
    running = (Mode.IDLE, Mode.MOVING, Mode.WORKING, Mode.EXCLUDE)
    by_mode = [sums_between(modes.codes == mode, starts, stops) for mode in running]
    return float(np.max(by_mode, axis=0).sum())


def _shifted(one: Filter, offset_s: int) -> Filter:
    if one.start_s is None or one.end_s is None:
        return one
    return structs.replace(one, start_s=one.start_s + offset_s, end_s=one.end_s + offset_s)
