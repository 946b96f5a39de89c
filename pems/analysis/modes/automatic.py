"""Two questions for each unmarked second: is it idle, and if not, is it moving?"""

from dataclasses import dataclass

import numpy as np

from pems.analysis.modes.idle import IDLE_SWITCH_COST, vote_on_idle
from pems.analysis.modes.learning import can_learn, learn_votes
from pems.analysis.modes.signals import Signals, find_signals
from pems.analysis.modes.travel import (
    PEDAL_KINDS,
    Kind,
    TravelVotes,
    machine_kind,
    vote_by_ground_speed,
    vote_by_pattern,
)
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
# The most confidence that a pattern can earn, since it only suggests what the machine does.
PATTERN_CONFIDENCE, DOUBTFUL_CONFIDENCE = 0.85, 0.65

_REMEDY = "Check marks-auto.csv against video or notes, correct it and save it as marks.csv."


@dataclass(frozen=True)
class Labels:
    codes: ModeCodes  # Mode.AUTO where the signals cannot tell
    confidence: Floats


def label_unmarked(
    values: dict[str, Floats], given: ModeCodes, settings: Settings, notes: Notes
) -> Labels:
    """`given` with its AUTO seconds filled in, as far as the signals allow."""
    labels = Labels(given.copy(), np.zeros(len(given)))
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
    kind = machine_kind(settings.machine.type)
    marked_idle, marked_moving, marked_working = (given == mode for mode in OPERATING_MODES)
    marked_busy = marked_moving | marked_working
    by_ground = vote_by_ground_speed(signals, kind)

    rule = vote_on_idle(signals, marked_idle, settings)
    idle_votes = learn_votes(rule.votes, rule.features, marked_idle, marked_busy)
    idle_votes = np.where(by_ground > 0, -1.0, idle_votes)
    idle = decide(_pinned(idle_votes, marked_idle, marked_busy), IDLE_SWITCH_COST)

    travel_votes, cap = by_ground, np.ones(len(given))
    guessed = wanted & ~idle & ~_within_reach(np.isfinite(by_ground))
    pattern, taught = None, can_learn(marked_moving, marked_working)
    if guessed.any():
        pattern = vote_by_pattern(signals, idle, kind)
        learnt = learn_votes(pattern.votes, pattern.features, marked_moving, marked_working)
        travel_votes = np.where(guessed, learnt, by_ground)
        cap[guessed] = PATTERN_CONFIDENCE
    travel_votes = np.where(idle, -0.1, travel_votes)  # a trip seldom goes on after a long wait
    moving = decide(_pinned(travel_votes, marked_moving, marked_working), TRAVEL_SWITCH_COST)

    codes = np.where(idle, Mode.IDLE, np.where(moving, Mode.MOVING, Mode.WORKING)).astype(np.int8)
    codes = _without_short_stretches(np.where(wanted, codes, given), wanted)
    if rule.verdict == "unknown" and not marked_busy.any():
        unclear = wanted & ((codes != Mode.MOVING) | guessed)
        codes[unclear], pattern = Mode.AUTO, None
        notes.warn(
            "load_too_even",
            "The load is too even to tell idle from steady work, so unmarked seconds have no "
            "mode. List the modes in marks.csv, or give rated_power_kw under [machine].",
        )
    if pattern and (pattern.hammering or kind != "excavator"):
        cap[guessed & (codes == Mode.MOVING)] = DOUBTFUL_CONFIDENCE
    if pattern:
        _warn_of_pattern(pattern, codes[guessed], kind, taught, notes)
    _describe(signals, wanted & (codes != Mode.AUTO), can_learn(marked_idle, marked_busy), notes)
    return Labels(codes, _confidence(codes, idle_votes, travel_votes, cap))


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


def _confidence(codes: ModeCodes, idle_votes: Floats, travel_votes: Floats, cap: Floats) -> Floats:
    """1 where the votes are firmly for the mode, 0.5 where there are none, 0 where against."""
    for_travel = np.where(codes == Mode.MOVING, travel_votes, -travel_votes)
    for_busy = np.minimum(-idle_votes, for_travel * (2 * cap - 1))
    support = np.where(codes == Mode.IDLE, idle_votes, for_busy)
    return 0.5 + 0.5 * np.where(np.isnan(support), 0.0, support)


def _describe(signals: Signals, labelled: Bools, taught: bool, notes: Notes) -> None:
    if not labelled.any():
        return
    used = [signals.name]
    used += ["engine speed"] * (signals.rpm is not None)
    used += ["ground speed"] * (signals.speed_kmh is not None)
    used += ["the marked seconds"] * taught
    notes.assume(
        "automatic_modes",
        f"automatic modes for {np.count_nonzero(labelled)} s",
        seconds=np.count_nonzero(labelled),
    )
    notes.remark(
        "automatic_mode_signals", f"Automatic modes come from: {'; '.join(used)}.", signals=used
    )
    if signals.is_rate:
        notes.warn(
            "high_idle_in_doubt",
            f"Without engine speed, high idle and light steady work look alike. {_REMEDY}",
        )


def _warn_of_pattern(
    pattern: TravelVotes, codes: ModeCodes, kind: Kind, taught: bool, notes: Notes
) -> None:
    moving_s = np.count_nonzero(codes == Mode.MOVING)
    if not pattern.readable and not taught:
        needed = "engine speed" if kind in PEDAL_KINDS else "a known type under [machine]"
        doubt = (
            f"Moving cannot be told from working without ground speed or {needed}, so "
            f"{len(codes)} s are all called working."
        )
    elif pattern.hammering:
        doubt = (
            "The work looks like a breaker's. Without ground speed a long burst cannot be told "
            f"from travel, so the {moving_s} s called moving are in doubt."
        )
    elif kind in PEDAL_KINDS:
        doubt = (
            "Without ground speed, travel and front-bucket work look alike: most short trips "
            "are counted as working, and the moving factors are rough."
        )
    elif moving_s:
        doubt = (
            f"Without ground speed, {moving_s} s are called moving from the load alone. A breaker "
            "or other steady work looks the same."
        )
    else:
        return
    notes.warn("moving_in_doubt", f"{doubt} {_REMEDY}", moving_s=moving_s)
