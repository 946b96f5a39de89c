"""Each second's mode, and where that came from."""

from dataclasses import dataclass, field

import numpy as np

from pems.analysis.modes.automatic import label_unmarked
from pems.analysis.modes.crew import modes_from_column, modes_from_marks
from pems.analysis.modes.marks import Correction, EngineSteps
from pems.analysis.modes.segments import ModeSource, Segment, cut_segments
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats, ModeCodes
from pems.model.channels import ENGINE_RUNNING_RPM
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.signal.arrays import lasting

__all__ = ["FactorRange", "ModeSource", "Modes", "Segment", "assign_modes"]


DOUBTFUL = 0.75  # confidence
LEAST_DOUBT_S = 15  # the edges of a good segment are in doubt for less


@dataclass(frozen=True)
class FactorRange:
    """How far a factor could move if the doubtful modes are wrong."""

    mode: str
    pollutant: str
    unit: str
    low_pct: float
    high_pct: float

    @property
    def largest_pct(self) -> float:
        return max(-self.low_pct, self.high_pct)

    @property
    def span(self) -> str:
        ends = [f"{end:+.0f}" for end in (self.low_pct, self.high_pct) if round(end)]
        return f"{' to '.join(ends) or 0} %"


@dataclass(frozen=True)
class Modes:
    codes: ModeCodes
    sources: ModeCodes
    segments: list[Segment]  # in order of time; together they cover every second
    corrections: list[Correction] = field(default_factory=list)  # of the crew's marks
    alternatives: ModeCodes | None = None  # differs from `codes` where those are in doubt
    ranges: list[FactorRange] = field(default_factory=list)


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
    others = np.where(codes == Mode.WORKING, Mode.MOVING, Mode.WORKING).astype(np.int8)
    if unmarked.any():
        labels = label_unmarked(timeline.values, codes, run.settings, notes)
        codes, others = labels.codes, np.where(unmarked, labels.alternatives, others)
        confidence = np.where(unmarked, labels.confidence, 0 if confidence is None else confidence)
        sources[unmarked & (codes != Mode.AUTO)] = ModeSource.AUTO
    corrections = [*marked.corrections, *column.corrections]
    if confidence is None:
        return Modes(codes, sources, cut_segments(timeline.seconds, codes, sources), corrections)
    alternatives = _where_doubtful(
        codes, others, np.where(sources == ModeSource.AUTO, confidence, 1)
    )
    segments = cut_segments(timeline.seconds, codes, sources, confidence)
    return Modes(codes, sources, segments, corrections, alternatives)


def _where_doubtful(codes: ModeCodes, others: ModeCodes, confidence: Floats) -> ModeCodes:
    """The other mode where it stays likely for some time, and else the mode itself."""
    alternatives, doubtful = codes.copy(), (confidence < DOUBTFUL) & (codes <= Mode.WORKING)
    for mode in OPERATING_MODES:
        alternatives[lasting(doubtful & (others == mode), LEAST_DOUBT_S)] = mode
    return alternatives
