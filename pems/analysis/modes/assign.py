"""Each second's mode, and where that came from."""

from dataclasses import dataclass, field

import numpy as np

from pems.analysis.modes.automatic import label_unmarked
from pems.analysis.modes.crew import modes_from_column, modes_from_marks
from pems.analysis.modes.marks import Correction, EngineSteps
from pems.analysis.modes.segments import ModeSource, Segment, cut_segments
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import ModeCodes
from pems.model.channels import ENGINE_RUNNING_RPM
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run

__all__ = ["ModeSource", "Modes", "Segment", "assign_modes"]


@dataclass(frozen=True)
class Modes:
    codes: ModeCodes
    sources: ModeCodes
    segments: list[Segment]  # in order of time; together they cover every second
    corrections: list[Correction] = field(default_factory=list)  # of the crew's marks


def assign_modes(timeline: Timeline, run: Run, notes: Notes) -> Modes:
    """In order of rank: a stopped engine, marks, a stream's mode column, automatic modes."""
    engine = EngineSteps(timeline, run)
    column, marked = modes_from_column(engine, run, notes), modes_from_marks(engine, run, notes)
    codes, confidence = column.codes, marked.confidence
    sources = np.where(codes == Mode.AUTO, ModeSource.NONE, ModeSource.COLUMN).astype(np.int8)
    has_mark = marked.codes != Mode.AUTO
    codes[has_mark], sources[has_mark] = marked.codes[has_mark], ModeSource.MARKS
    if confidence is not None:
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
    segments = cut_segments(timeline.seconds, codes, sources, confidence)
    return Modes(codes, sources, segments, [*marked.corrections, *column.corrections])
