"""Marks as people key them: first the offset of their watch, then each edge of idle."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pems.analysis.modes.edges import find_steps
from pems.analysis.modes.idle import IDLE_SWITCH_COST, vote_on_idle
from pems.analysis.modes.signals import Signals, find_signals
from pems.analysis.modes.watch import (
    FEW_EDGES,
    MANY_EDGES,
    MATCH_S,
    Fit,
    Offset,
    best_offset,
    change_of_watch,
    fit_edges,
    offset_by_fuel,
    to_nearest_change,
)
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats, Ints, ModeCodes
from pems.model.modes import Mode
from pems.model.run import Run
from pems.signal.arrays import lasting
from pems.signal.sliding import decide


@dataclass(frozen=True)
class Slack:
    reach_s: int  # the farthest that an edge is moved
    match_s: int  # from the engine's edge, for a mark to count as on it
    least_offset_s: int


KEYED = Slack(10, MATCH_S, 6)  # a smaller offset is the time that it takes to press a key
STAMPED = Slack(10, MATCH_S, 11)  # by the recorder's own clock, which leaves only a slow hand
TO_THE_MINUTE = Slack(60, MATCH_S + 30, 61)
FITTING_SHARE = 0.85  # of the edges: with so many on a step, no offset is looked for


@dataclass(frozen=True)
class MarkTimes:
    """Marks from one source, in order of time. Each holds until the next."""

    starts_s: Ints
    modes: ModeCodes
    earlier: int = Mode.AUTO  # the mode before the first

    @cached_property
    def before(self) -> ModeCodes:
        return np.append(np.int8(self.earlier), self.modes[:-1])

    @cached_property
    def edges(self) -> Ints:
        """The marks at which idle begins or ends, other than beside excluded time."""
        changes = (self.before == Mode.IDLE) != (self.modes == Mode.IDLE)
        return np.flatnonzero(changes & ~self.beside(Mode.EXCLUDE))

    @cached_property
    def expected(self) -> Bools:
        """The edges at which the engine must change: those with a marked mode on both sides."""
        return ~self.beside(Mode.AUTO)[self.edges]

    def beside(self, mode: Mode) -> Bools:
        return np.asarray((self.before == mode) | (self.modes == mode))

    def cut_before(self, edge: int) -> tuple["MarkTimes", "MarkTimes"]:
        """In two, at the longest wait between this edge and the one before."""
        first, last = self.edges[edge - 1 : edge + 1]
        cut = first + 1 + np.argmax(np.diff(self.starts_s[first : last + 1]))
        return (
            MarkTimes(self.starts_s[:cut], self.modes[:cut], self.earlier),
            MarkTimes(self.starts_s[cut:], self.modes[cut:], int(self.modes[cut - 1])),
        )


@dataclass(frozen=True)
class MovedEdge:
    time_s: int  # where it now lies
    by_s: int  # beyond the watch's offset
    mode: Mode  # that begins here


@dataclass(frozen=True)
class Correction:
    """What was found, and done, for the marks from one source."""

    origin: str  # typed, logged, checked or column
    from_s: int | None = None  # as written, if the marks before it came from another watch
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

    def to_found_idle(self, marks: MarkTimes, reach_s: int) -> Floats:
        """Seconds from each edge to the nearest like it in the idle that the signals show."""
        edges_s, idle_ends = marks.starts_s[marks.edges], marks.modes[marks.edges] != Mode.IDLE
        moves_s = to_nearest_change(self.timeline.seconds, self.idle, edges_s[:, None], idle_ends)
        return np.where(np.abs(moves_s) <= reach_s, moves_s, np.nan)[:, 0]

    def fit(self, marks: MarkTimes, match_s: int) -> Fit:
        edges_s, idle_ends = marks.starts_s[marks.edges], marks.modes[marks.edges] != Mode.IDLE
        seconds = self.timeline.seconds
        return fit_edges(seconds, self.idle, edges_s, idle_ends, marks.expected, match_s)


def correct_marks(
    marks: MarkTimes, origin: str, engine: EngineSteps, *, shift: bool, move: bool
) -> tuple[Ints, list[Correction]]:
    """The times at which the marks belong. Without `shift`, an offset is found but not used."""
    if not len(marks.edges) or engine.signals is None:
        return marks.starts_s, [Correction(origin)]
    slack = KEYED if origin == "typed" else STAMPED
    if origin == "typed" and len(marks.starts_s) >= FEW_EDGES and not (marks.starts_s % 60).any():
        slack = TO_THE_MINUTE
    times_s: list[Ints] = []
    corrections = []
    for part, offset in _by_watch(marks, engine, slack):
        offset_s = offset.seconds if offset and offset.sure and shift else 0
        shifted = replace(part, starts_s=part.starts_s + offset_s)
        # Marks that are known to be far off would be drawn to the wrong steps.
        astray = offset is not None and abs(offset.seconds - offset_s) > slack.reach_s
        moves_s = np.zeros(len(part.edges), np.int64)
        if move and not astray:
            moves_s = _moves(shifted, engine, slack)
        starts_s = _with_edges_moved(shifted, moves_s)
        moved = [
            MovedEdge(int(starts_s[n]), int(starts_s[n] - shifted.starts_s[n]), Mode(part.modes[n]))
            for n in part.edges[moves_s != 0]
        ]
        from_s = int(part.starts_s[0]) if times_s else None
        times_s.append(starts_s)
        corrections.append(Correction(origin, from_s, offset, offset_s, moved))
    return np.maximum.accumulate(np.concatenate(times_s)), corrections


def _moves(marks: MarkTimes, engine: EngineSteps, slack: Slack) -> Ints:
    """Seconds by which to move each edge."""
    moves_s = engine.near(marks, slack.reach_s)
    if slack is TO_THE_MINUTE:
        # A whole minute can hold several steps, and the idle that the signals show picks one.
        rough_s = engine.to_found_idle(marks, slack.reach_s + MATCH_S)
        starts_s = _with_edges_moved(marks, np.nan_to_num(rough_s).astype(np.int64))
        rough_s += np.nan_to_num(engine.near(replace(marks, starts_s=starts_s), KEYED.reach_s))
        moves_s = np.where(np.isnan(rough_s), moves_s, rough_s)
    # One second is within the slope of a step, and is no fault unless most of the marks share it.
    off_s = np.abs(moves_s[np.isfinite(moves_s)])
    least_s = 1 if 2 * np.count_nonzero(off_s) > len(off_s) else 2
    return np.where(np.abs(moves_s) >= least_s, moves_s, 0).astype(np.int64)


def _by_watch(
    marks: MarkTimes, engine: EngineSteps, slack: Slack
) -> list[tuple[MarkTimes, Offset | None]]:
    """The marks in parts, each with the offset of its watch if it has one."""
    steps_s = engine.near(marks, slack.reach_s)
    close = np.abs(steps_s) < slack.least_offset_s
    enough = max(FITTING_SHARE * np.count_nonzero(marks.expected), 1)
    if np.count_nonzero(close) >= enough and not lasting(~close[marks.expected], FEW_EDGES).any():
        return [(marks, None)]
    fit = engine.fit(marks, slack.match_s)
    if cut := change_of_watch(fit):
        return [pair for part in marks.cut_before(cut) for pair in _by_watch(part, engine, slack)]
    by_fuel = _by_fuel(marks, engine)
    offset = best_offset(fit) or by_fuel
    if offset and by_fuel and offset.matched < MANY_EDGES:
        agreed = abs(offset.seconds - by_fuel.seconds) <= 2 * slack.match_s
        offset = replace(offset, sure=offset.sure and agreed)
    if offset and offset.matched:
        # The steps themselves are sharper than the idle that was found between them.
        rest_s = engine.near(
            replace(marks, starts_s=marks.starts_s + offset.seconds), slack.reach_s
        )
        if np.isnan(rest_s).all():
            return [(marks, None)]
        offset = replace(offset, seconds=offset.seconds + round(float(np.nanmean(rest_s))))
    least_s = slack.least_offset_s if offset and offset.sure else slack.reach_s + 1
    return [(marks, offset if offset and abs(offset.seconds) >= least_s else None)]


def _by_fuel(marks: MarkTimes, engine: EngineSteps) -> Offset | None:
    assert engine.signals is not None
    idle = np.flatnonzero(marks.modes[:-1] == Mode.IDLE)
    starts_s, stops_s = marks.starts_s[idle], marks.starts_s[idle + 1]
    return offset_by_fuel(engine.timeline.seconds, engine.signals.fuel, starts_s, stops_s)


def _with_edges_moved(marks: MarkTimes, moves_s: Ints) -> Ints:
    """A moving edge pushes the marks in its way along, so that their order is kept."""
    edges_s = np.maximum.accumulate(marks.starts_s[marks.edges] + moves_s)
    bounds_s = np.concatenate([[np.iinfo(np.int64).min], edges_s, [np.iinfo(np.int64).max]])
    after = np.searchsorted(marks.edges, np.arange(len(marks.modes)))
    starts_s = np.clip(marks.starts_s, bounds_s[after], bounds_s[after + 1])
    starts_s[marks.edges] = edges_s
    return np.asarray(starts_s)
