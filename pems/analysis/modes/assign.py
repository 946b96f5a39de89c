"""Each second's mode, and where that came from."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pems.analysis.modes.automatic import label_unmarked
from pems.analysis.modes.segments import ModeSource, Segment, cut_segments
from pems.analysis.series.timeline import Timeline
from pems.analysis.series.track import spans_of
from pems.model.arrays import Ints, ModeCodes
from pems.model.channels import ENGINE_RUNNING_RPM
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run

__all__ = ["ModeSource", "Modes", "Segment", "assign_modes"]

NEAR_S = 1800  # of a recording, for a mark to belong to it


@dataclass(frozen=True)
class Modes:
    codes: ModeCodes
    sources: ModeCodes
    segments: list[Segment]  # in order of time; together they cover every second


def assign_modes(timeline: Timeline, run: Run, notes: Notes) -> Modes:
    """In order of rank: a stopped engine, marks, a stream's mode column, automatic modes."""
    codes = timeline.labels.copy()
    sources = np.where(codes == Mode.AUTO, ModeSource.NONE, ModeSource.COLUMN).astype(np.int8)
    holding = _holding_marks(timeline.seconds, run, notes)
    marked = np.array([Mode.AUTO, *(mark.mode for mark in run.marks)], np.int8)[holding]
    has_mark = marked != Mode.AUTO
    codes[has_mark], sources[has_mark] = marked[has_mark], ModeSource.MARKS
    confidence = None
    if any(mark.confidence for mark in run.marks):
        confidence = np.array([0.0, *(mark.confidence or 0.0 for mark in run.marks)])[holding]
        copied = has_mark & (confidence > 0)
        sources[copied] = ModeSource.AUTO
        notes.assume(
            "automatic_modes",
            f"automatic modes for {np.count_nonzero(copied)} s, as kept in marks.csv",
            seconds=np.count_nonzero(copied),
        )
    if "rpm" in timeline.values:
        off = timeline.values["rpm"] < ENGINE_RUNNING_RPM
        codes[off], sources[off] = Mode.OFF, ModeSource.RPM
    unmarked = codes == Mode.AUTO
    if unmarked.any():
        labels = label_unmarked(timeline.values, codes, run.settings, notes)
        codes = labels.codes
        confidence = np.where(unmarked, labels.confidence, 0 if confidence is None else confidence)
        sources[unmarked & (codes != Mode.AUTO)] = ModeSource.AUTO
    return Modes(codes, sources, cut_segments(timeline.seconds, codes, sources, confidence))


def _holding_marks(seconds: Ints, run: Run, notes: Notes) -> Ints:
    """For each second, the number of the mark that holds, counted from 1; 0 for none."""
    starts_s = np.floor([mark.time_s for mark in run.marks])
    edges = np.searchsorted(seconds, starts_s.astype(np.int64))
    holding = np.repeat(np.arange(len(edges) + 1), np.diff(edges, prepend=0, append=len(seconds)))
    if len(starts_s) < 2 and holding[0]:  # one mode for the whole run
        return holding
    outside = np.count_nonzero((starts_s < seconds[0] - NEAR_S) | (starts_s > seconds[-1] + NEAR_S))
    if outside:
        unused = outside == len(starts_s)
        notes.warn(
            "marks_outside_run",
            f"{outside} of {len(starts_s)} marks lie more than half an hour outside the "
            "recording. Check the date and time zone in marks.csv: "
            + ("none was used." if unused else "every mode may be wrong."),
            marks=outside,
        )
        if unused:
            return np.zeros_like(holding)
    # The last mark of one day says nothing of the next morning.
    for (_, evening_s), (morning_s, _) in pairwise(spans_of(seconds)):
        stale = np.searchsorted(starts_s, evening_s + NEAR_S, side="right")
        holding[(seconds >= morning_s) & (holding <= stale)] = 0
    return holding
