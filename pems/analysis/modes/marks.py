"""Marks as people key them: first the offset of their watch, then each edge of idle."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pems.analysis.modes.edges import find_steps
from pems.analysis.modes.idle import IDLE_SWITCH_COST, vote_on_idle
from pems.analysis.modes.signals import Signals, find_signals
from pems.analysis.modes.watch import MATCH_S, Offset, find_offset
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats, Ints, ModeCodes
from pems.model.modes import Mode
from pems.model.run import Run
from pems.signal.sliding import decide

REACH_S = 10
MINUTE_REACH_S = 60  # for marks that were written without seconds
LEAST_OFFSET_S = 6  # less is the time that it takes to press a key
FITTING_SHARE = 0.7  # of the edges: with so many on a step, no offset is looked for


@dataclass(frozen=True)
class MarkTimes:
    """Marks from one source, in order of time. Each holds until the next."""

    starts_s: Ints
    modes: ModeCodes

    @cached_property
    def before(self) -> ModeCodes:
        return np.append(np.int8(Mode.AUTO), self.modes[:-1])

    @cached_property
    def edges(self) -> Ints:
        """The marks at which idle begins or ends, other than beside excluded time."""
        changes = (self.before == Mode.IDLE) != (self.modes == Mode.IDLE)
        return np.flatnonzero(changes & ~self.beside(Mode.EXCLUDE))

    def beside(self, mode: Mode) -> Bools:
        return np.asarray((self.before == mode) | (self.modes == mode))

    @property
    def whole_minutes(self) -> bool:
        return len(self.starts_s) >= 3 and not (self.starts_s % 60).any()


@dataclass(frozen=True)
class MovedEdge:
    time_s: int  # where it now lies
    by_s: int  # beyond the watch's offset
    mode: Mode  # that begins here


@dataclass(frozen=True)
class Correction:
    """What was found, and done, for the marks from one source."""

    origin: str  # typed, logged, checked or column
    offset: Offset | None = None
    offset_s: int = 0  # as added to the marks: none if the offset is only named
    edges: list[MovedEdge] = field(default_factory=list)


class EngineSteps:
    """The engine's own changes, worked out only if some mark needs them."""

    def __init__(self, timeline: Timeline, run: Run) -> None:
        self.timeline, self.run = timeline, run

    @cached_property
    def signals(self) -> Signals | None:
        values = self.timeline.values
        everywhere = np.ones(len(self.timeline.seconds), bool)
        with_rpm = "rpm" in values and bool(np.isnan(values["rpm"]).mean() < 0.5)
        return find_signals(values, everywhere, self.run.settings, with_rpm=with_rpm)

    @cached_property
    def idle(self) -> Bools:
        assert self.signals is not None
        nowhere = np.zeros(len(self.timeline.seconds), bool)
        return decide(
            vote_on_idle(self.signals, nowhere, self.run.settings).votes, IDLE_SWITCH_COST
        )

    def near(self, marks: MarkTimes, reach_s: int) -> Floats:
        """Seconds from each edge of idle to the engine's step; NaN where there is none."""
        assert self.signals is not None
        seconds, edges_s = self.timeline.seconds, marks.starts_s[marks.edges]
        fences = np.union1d(marks.edges, np.flatnonzero(marks.beside(Mode.EXCLUDE)))
        apart_s = np.diff(marks.starts_s[fences], prepend=-np.inf, append=np.inf)
        places = np.searchsorted(fences, marks.edges)
        rows = np.searchsorted(seconds, edges_s).clip(max=len(seconds) - 1)
        idle_ends = marks.modes[marks.edges] != Mode.IDLE
        room_s = apart_s[places], apart_s[places + 1]
        steps_s = find_steps(self.signals, rows, idle_ends, room_s, reach_s)
        return np.where(seconds[rows] == edges_s, steps_s, np.nan)


def correct_marks(
    marks: MarkTimes, origin: str, engine: EngineSteps, *, shift: bool, move: bool
) -> tuple[Ints, Correction]:
    """The times at which the marks belong. Without `shift`, an offset is found but not used."""
    if not len(marks.edges) or engine.signals is None:
        return marks.starts_s, Correction(origin)
    reach_s = MINUTE_REACH_S if marks.whole_minutes else REACH_S
    steps_s = engine.near(marks, reach_s)
    offset, offset_s = _watch_offset(marks, steps_s, engine, reach_s), 0
    # The logger stamps a key with its own clock, so a small offset there is only a slow hand.
    if offset and origin != "typed" and abs(offset.seconds) <= REACH_S:
        offset = None
    if offset and offset.sure and shift:
        offset_s = offset.seconds
        marks = replace(marks, starts_s=marks.starts_s + offset_s)
        steps_s = engine.near(marks, reach_s)
    if not move:
        return marks.starts_s, Correction(origin, offset, offset_s)
    moves_s = np.nan_to_num(steps_s).astype(np.int64)
    starts_s = _with_edges_moved(marks, moves_s)
    moved = [
        MovedEdge(int(starts_s[n]), int(starts_s[n] - marks.starts_s[n]), Mode(marks.modes[n]))
        for n in marks.edges[moves_s != 0]
    ]
    return starts_s, Correction(origin, offset, offset_s, moved)


def _watch_offset(
    marks: MarkTimes, steps_s: Floats, engine: EngineSteps, reach_s: int
) -> Offset | None:
    expected = ~marks.beside(Mode.AUTO)[marks.edges]
    least_s = MINUTE_REACH_S if reach_s > REACH_S else LEAST_OFFSET_S
    close = np.abs(steps_s) < least_s
    if close.any() and np.count_nonzero(close) >= FITTING_SHARE * np.count_nonzero(expected):
        return None
    seconds, edges_s = engine.timeline.seconds, marks.starts_s[marks.edges]
    idle_ends = marks.modes[marks.edges] != Mode.IDLE
    match_s = MATCH_S + (30 if reach_s > REACH_S else 0)
    offset = find_offset(seconds, engine.idle, edges_s, idle_ends, expected, match_s)
    if offset is None:
        return None
    # The steps themselves are sharper than the idle that was found between them.
    rest_s = engine.near(replace(marks, starts_s=marks.starts_s + offset.seconds), reach_s)
    if np.isnan(rest_s).all():
        return None
    offset = replace(offset, seconds=offset.seconds + round(float(np.nanmean(rest_s))))
    return offset if abs(offset.seconds) >= (30 if reach_s > REACH_S else least_s) else None


def _with_edges_moved(marks: MarkTimes, moves_s: Ints) -> Ints:
    """A moving edge pushes the marks in its way along, so that their order is kept."""
    edges_s = np.maximum.accumulate(marks.starts_s[marks.edges] + moves_s)
    bounds_s = np.concatenate([[np.iinfo(np.int64).min], edges_s, [np.iinfo(np.int64).max]])
    after = np.searchsorted(marks.edges, np.arange(len(marks.modes)))
    starts_s = np.clip(marks.starts_s, bounds_s[after], bounds_s[after + 1])
    starts_s[marks.edges] = edges_s
    return np.asarray(starts_s)
