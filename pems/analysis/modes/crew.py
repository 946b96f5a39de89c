"""The modes that people gave, in marks or a mode column, corrected and laid on the seconds."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pems.analysis.modes.mark_notes import describe_corrections
from pems.analysis.modes.marks import Correction, EngineSteps, MarkTimes, correct_marks
from pems.analysis.series.track import spans_of
from pems.model.arrays import Bools, Floats, Ints, ModeCodes
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Mark, Run

NEAR_S = 1800  # of a recording, for a mark to belong to it
COLUMN_EFFECT = 0.05  # on idle fuel; below it a mode column keeps its edges


@dataclass(frozen=True)
class Marked:
    codes: ModeCodes  # Mode.AUTO where nobody gave one
    corrections: list[Correction]
    confidence: Floats | None = None  # above 0 where a row of marks-auto.csv was kept unchecked


def modes_from_marks(engine: EngineSteps, run: Run, notes: Notes) -> Marked:
    seconds, chosen = engine.timeline.seconds, run.settings.marks
    written_s = np.floor([mark.time_s for mark in run.marks]).astype(np.int64)
    modes = np.array([mark.mode for mark in run.marks], np.int8)
    origins = np.array([_origin(mark) for mark in run.marks])
    starts_s, corrections = written_s.copy(), []
    for origin in dict.fromkeys(origins.tolist()):
        own, free = origins == origin, origin != "checked"
        # Time under another source's mark is unmarked as far as this one goes.
        rows = np.flatnonzero(own | np.append(False, own[:-1]))
        marks = MarkTimes(written_s[rows], np.where(own, modes, Mode.AUTO)[rows].astype(np.int8))
        shift, move = free and chosen.correct_offset, free and chosen.move_edges
        moved_s, found = correct_marks(marks, origin, engine, shift=shift, move=move)
        starts_s[own] = moved_s[own[rows]]
        corrections += found
    describe_corrections(corrections, run, notes)
    order = np.argsort(starts_s, kind="stable")
    holding = _holding_marks(seconds, starts_s[order], notes)
    codes = np.append(np.int8(Mode.AUTO), modes[order])[holding]
    if any(correction.offset_s for correction in corrections) and Mode.EXCLUDE in modes:
        # An exclusion may have been read off the plots afterwards, so it holds at both times.
        as_written = np.append(np.int8(Mode.AUTO), modes)[
            _holding_marks(seconds, written_s, Notes())
        ]
        codes[as_written == Mode.EXCLUDE] = Mode.EXCLUDE
    if not any(mark.confidence for mark in run.marks):
        return Marked(codes, corrections)
    stated = np.array([mark.confidence or 0.0 for mark in run.marks])
    return Marked(codes, corrections, np.append(0.0, stated[order])[holding])


def modes_from_column(engine: EngineSteps, run: Run, notes: Notes) -> Marked:
    """A column shares its rows with the readings, so it is changed only where that matters."""
    seconds, labels, chosen = engine.timeline.seconds, engine.timeline.labels, run.settings.marks
    known = np.flatnonzero(labels != Mode.AUTO)
    if not len(known):
        return Marked(labels.copy(), [])
    # A lost row is no change of mode.
    rows = known[np.flatnonzero(np.diff(labels[known], prepend=-1))]
    marks = MarkTimes(seconds[rows], labels[rows])
    starts_s, corrections = correct_marks(
        marks, "column", engine, shift=chosen.correct_offset, move=chosen.move_edges
    )
    codes = labels.copy()
    if (starts_s != marks.starts_s).any():
        holding = (np.searchsorted(starts_s, seconds, side="right") - 1).clip(0)
        kept = (labels == Mode.AUTO) | (labels == Mode.EXCLUDE)
        moved = np.where(kept, labels, marks.modes[holding]).astype(np.int8)
        asked = any(c.offset_s for c in corrections) or run.is_given("marks", "move_edges")
        if asked or _matters(engine, labels == Mode.IDLE, moved == Mode.IDLE):
            codes = moved
        else:
            corrections = [replace(correction, edges=[]) for correction in corrections]
    describe_corrections(corrections, run, notes)
    return Marked(codes, corrections)


def _origin(mark: Mark) -> str:
    return "checked" if mark.confidence else mark.origin


def _matters(engine: EngineSteps, before: Bools, after: Bools) -> bool:
    assert engine.signals is not None
    fuel = engine.signals.fuel
    old, new = (fuel[rows & np.isfinite(fuel)] for rows in (before, after))
    return bool(len(old) and len(new) and old.mean() > (1 + COLUMN_EFFECT) * new.mean())


def _holding_marks(seconds: Ints, starts_s: Ints, notes: Notes) -> Ints:
    """For each second, the number of the mark that holds, counted from 1; 0 for none."""
    edges = np.searchsorted(seconds, starts_s)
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
