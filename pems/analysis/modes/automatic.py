"""Two questions for each unmarked second: is it idle, and if not, is it moving?"""

from dataclasses import dataclass

import numpy as np

from pems.analysis.modes.automatic_notes import (
    describe_signals,
    warn_of_pattern,
    warn_of_rolling,
    warn_of_set_speed,
)
from pems.analysis.modes.idle import (
    HIGH_IDLE_DISCOUNT,
    IDLE_SWITCH_COST,
    IdleVotes,
    vote_at_constant_speed,
    vote_on_idle,
)
from pems.analysis.modes.kinds import KINDS_WITHOUT_MOVING, ROLLING_KINDS, Kind, machine_kind
from pems.analysis.modes.learning import can_learn, learn_votes
from pems.analysis.modes.rolling import vote_on_rolling
from pems.analysis.modes.signals import Signals, find_signals
from pems.analysis.modes.travel import TravelVotes, vote_by_ground_speed, vote_by_pattern
from pems.model.arrays import Bools, Floats, ModeCodes
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.signal.arrays import lasting, quantiles
from pems.signal.sliding import decide

SHORTEST_SEGMENT_S = 10
LONGEST_BRIDGE_S = 120  # of missing signals; an analyser's zeroing is shorter
LEAST_SIGNAL_S = 30
# In seconds of firm votes. A segment has two ends, so it needs twice as many to stand.
TRAVEL_SWITCH_COST = 8
# A turn at the end of a field is short, while backing up for the next push is part of the work.
TRAVEL_SWITCH_COSTS: dict[Kind, int] = {"field": 4, "shuttle": 30}
# The most confidence that a pattern can earn, since it only suggests what the machine does.
PATTERN_CONFIDENCE, DOUBTFUL_CONFIDENCE = 0.85, 0.65


@dataclass(frozen=True)
class Labels:
    codes: ModeCodes  # Mode.AUTO where the signals cannot tell
    confidence: Floats
    alternatives: ModeCodes  # the next most likely mode


@dataclass(frozen=True)
class _Travel:
    votes: Floats  # +1 for moving, -1 for working
    cap: Floats  # on confidence
    guessed: Bools  # by a pattern, for want of ground speed
    pattern: TravelVotes | None = None


def label_unmarked(
    values: dict[str, Floats], given: ModeCodes, settings: Settings, notes: Notes
) -> Labels:
    """`given` with its AUTO seconds filled in, as far as the signals allow."""
    labels = Labels(given.copy(), np.zeros(len(given)), given.copy())
    usable = (given != Mode.OFF) & (given != Mode.EXCLUDE)
    # The second pass is for the time when the speed pickup was out.
    for with_rpm in (True, False) if "rpm" in values else (False,):
        wanted = labels.codes == Mode.AUTO
        if "rpm" in values and not with_rpm:
            wanted &= np.isnan(values["rpm"])
        if np.count_nonzero(wanted) < SHORTEST_SEGMENT_S:  # as before the first mark
            break
        signals = find_signals(values, usable, settings, with_rpm=with_rpm)
        if signals is None:
            notes.warn(
                "no_load_signal",
                "Modes cannot be found without a sign of load: fuel, CO2, torque or power. "
                "List them in marks.csv.",
            )
            break
        if signals.rpm is None:
            wanted &= ~_remove_unfuelled(signals.load, wanted, notes)
        seen = np.isfinite(signals.load)
        wanted &= _within_reach(seen)
        if (wanted & seen).any() and np.count_nonzero(seen) >= LEAST_SIGNAL_S:
            found = _label(signals, given, wanted, settings, notes)
            np.copyto(labels.codes, found.codes, where=wanted)
            np.copyto(labels.confidence, found.confidence, where=wanted)
            np.copyto(labels.alternatives, found.alternatives, where=wanted)
    return labels


def _remove_unfuelled(load: Floats, wanted: Bools, notes: Notes) -> Bools:
    """Without engine speed a stopped engine would pass for idle, and dilute its factors."""
    unfuelled = lasting(load <= 0.01 * quantiles(load, 0.99)[0], SHORTEST_SEGMENT_S)
    load[unfuelled] = np.nan
    if count := np.count_nonzero(unfuelled & wanted):
        notes.warn(
            "no_fuel_and_no_speed",
            f"For {count} s no fuel is burnt and there is no engine speed, so they have no mode. "
            "If the engine was stopped, mark them exclude in marks.csv.",
            seconds=count,
        )
    return unfuelled


def _within_reach(seen: Bools) -> Bools:
    return ~lasting(~seen, LONGEST_BRIDGE_S + 1) if seen.any() else seen


def _label(
    signals: Signals, given: ModeCodes, wanted: Bools, settings: Settings, notes: Notes
) -> Labels:
    kind = machine_kind(settings.machine.type, settings.modes.constant_speed)
    marked_idle, marked_moving, marked_working = (given == mode for mode in OPERATING_MODES)
    marked_busy = marked_moving | marked_working
    by_ground = vote_by_ground_speed(signals, kind)

    rule = vote_on_idle(signals, marked_idle, settings)
    if kind == "constant_speed":
        rule = vote_at_constant_speed(signals, rule, settings)
    idle_votes = learn_votes(rule.votes, rule.features, marked_idle, marked_busy)
    idle_votes = np.where(by_ground > 0, -1.0, idle_votes)
    idle = decide(_pinned(idle_votes, marked_idle, marked_busy), IDLE_SWITCH_COST)

    travel = _vote_on_travel(signals, kind, by_ground, idle, wanted, given)
    votes = np.where(idle, -0.1, travel.votes)  # a trip seldom goes on after a long wait
    cost = TRAVEL_SWITCH_COSTS.get(kind, TRAVEL_SWITCH_COST)
    moving = decide(_pinned(votes, marked_moving, marked_working), cost)

    codes = np.where(idle, Mode.IDLE, np.where(moving, Mode.MOVING, Mode.WORKING)).astype(np.int8)
    codes = _without_short_stretches(np.where(wanted, codes, given), wanted)
    taught = can_learn(marked_moving, marked_working)
    unclear = wanted & (by_ground <= 0) & (codes != Mode.MOVING) | wanted & np.isnan(by_ground)
    if rule.verdict == "unknown" and not marked_busy.any() and _too_even(unclear, wanted):
        codes[unclear] = Mode.AUTO
        notes.warn(
            "load_too_even",
            "The load is too even to tell idle from steady work, so unmarked seconds have no "
            "mode. List the modes in marks.csv, or give rated_power_kw under [machine].",
        )
    elif pattern := travel.pattern:
        if pattern.hammering or kind != "excavator":
            travel.cap[travel.guessed & (codes == Mode.MOVING)] = DOUBTFUL_CONFIDENCE
        warn_of_pattern(pattern, codes[travel.guessed], kind, taught, notes)
    if kind in ROLLING_KINDS and not taught and (wanted & ~idle & (codes != Mode.AUTO)).any():
        warn_of_rolling(signals, codes[wanted], notes)
    if kind == "other" and not marked_idle.any():
        warn_of_set_speed(signals, codes, notes)
    labelled = wanted & (codes != Mode.AUTO)
    describe_signals(signals, labelled, kind, can_learn(marked_idle, marked_busy), notes)
    return Labels(codes, *_doubts(codes, _firmness(idle_votes, rule, kind), travel))


def _too_even(unclear: Bools, wanted: Bools) -> bool:
    """A machine that rolls nearly all the time needs no idle to be found."""
    return bool(np.count_nonzero(unclear) > 0.1 * np.count_nonzero(wanted))


def _vote_on_travel(
    signals: Signals, kind: Kind, by_ground: Floats, idle: Bools, wanted: Bools, given: ModeCodes
) -> _Travel:
    marked = given == Mode.MOVING, given == Mode.WORKING
    cap, nowhere = np.ones(len(given)), np.zeros(len(given), bool)
    if kind in KINDS_WITHOUT_MOVING:
        return _Travel(-cap, cap, nowhere)
    if kind in ROLLING_KINDS:
        cap *= DOUBTFUL_CONFIDENCE if signals.speed_kmh is None else PATTERN_CONFIDENCE
        votes, features, by_pace = vote_on_rolling(signals, idle)
        cap[by_pace] = DOUBTFUL_CONFIDENCE
        return _Travel(learn_votes(votes, features, *marked), cap, nowhere)
    guessed = wanted & ~idle & ~_within_reach(np.isfinite(by_ground))
    if kind == "standing" and not can_learn(*marked):
        return _Travel(np.where(guessed, -1.0, by_ground), cap, nowhere)
    if not guessed.any():
        return _Travel(by_ground, cap, guessed)
    pattern = vote_by_pattern(signals, idle, kind)
    learnt = learn_votes(pattern.votes, pattern.features, *marked)
    cap[guessed] = PATTERN_CONFIDENCE
    if pattern.on_pedal is not None:
        cap[guessed & pattern.on_pedal] = DOUBTFUL_CONFIDENCE
    return _Travel(np.where(guessed, learnt, by_ground), cap, guessed, pattern)


def _firmness(idle_votes: Floats, rule: IdleVotes, kind: Kind) -> Floats:
    """High idle is discounted to keep short pauses out. Only an excavator's is as sure as ever."""
    if rule.high is None or kind != "excavator":
        return idle_votes
    firm = np.clip(idle_votes * HIGH_IDLE_DISCOUNT, -1, 2 * PATTERN_CONFIDENCE - 1)
    return np.where(rule.high, firm, idle_votes)


def _pinned(votes: Floats, yes: Bools, no: Bools) -> Floats:
    """Marked seconds outvote any cost of switching."""
    return np.where(yes, 50.0, np.where(no, -50.0, votes))


def _without_short_stretches(codes: ModeCodes, wanted: Bools) -> ModeCodes:
    """A short stretch, left where the two answers overlap, joins its longer neighbour."""
    starts = np.append(0, np.flatnonzero(np.diff(codes)) + 1)
    lengths, modes = np.diff(starts, append=len(codes)), codes[starts]
    short = lengths < SHORTEST_SEGMENT_S
    size = np.where(short | (modes > Mode.WORKING), 0, lengths)
    before, after = np.append(0, size[:-1]), np.append(size[1:], 0)
    neighbour = np.where(before >= after, np.roll(modes, 1), np.roll(modes, -1))
    joined = np.where(short & (before + after > 0), neighbour, modes)
    return np.where(wanted, np.repeat(joined, lengths), codes)


def _doubts(codes: ModeCodes, idle_votes: Floats, travel: _Travel) -> tuple[Floats, ModeCodes]:
    """Each second's confidence, and the mode that it would otherwise have.

    Confidence is 1 where the votes are firmly for the mode, 0.5 with none, and 0 where against.
    """
    idle, moving = codes == Mode.IDLE, codes == Mode.MOVING
    for_travel = np.where(moving, travel.votes, -travel.votes) * (2 * travel.cap - 1)
    support = np.where(idle, idle_votes, np.minimum(-idle_votes, for_travel))
    other = np.where(idle | moving, Mode.WORKING, Mode.MOVING)
    other = np.where(~idle & (-idle_votes < for_travel), Mode.IDLE, other).astype(np.int8)
    return 0.5 + 0.5 * np.where(np.isnan(support), 0.0, support), other
