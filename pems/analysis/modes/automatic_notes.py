"""What the user is told of automatic modes."""

import numpy as np

from pems.analysis.modes.kinds import PEDAL_KINDS, Kind
from pems.analysis.modes.signals import Signals
from pems.analysis.modes.travel import TravelVotes
from pems.model.arrays import Bools, ModeCodes
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.signal.arrays import quantiles

REMEDY = "Check marks-auto.csv against video or notes, correct it and save it as marks.csv."
ONE_SPEED = 1.08  # the highest over the lowest: a governor's droop
_NO_MOVING: dict[Kind, str] = {
    "carrier": "Driving is this machine's work, so no time is called moving.",
    "constant_speed": "A constant-speed engine is called working at its set speed, however light "
    "the load. Mark any running without load as idle.",
}


def describe_signals(
    signals: Signals, labelled: Bools, kind: Kind, taught: bool, notes: Notes
) -> None:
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
    if kind in _NO_MOVING:
        notes.remark("automatic_mode_rule", _NO_MOVING[kind], kind=kind)
    if signals.is_rate and kind != "constant_speed":
        notes.warn(
            "high_idle_in_doubt",
            f"Without engine speed, high idle and light steady work look alike. {REMEDY}",
        )


def warn_of_pattern(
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
    notes.warn("moving_in_doubt", f"{doubt} {REMEDY}", moving_s=moving_s)


def warn_of_rolling(signals: Signals, codes: ModeCodes, notes: Notes) -> None:
    moving_s = np.count_nonzero(codes == Mode.MOVING)
    sign = "load alone" if signals.speed_kmh is None else "load and pace"
    notes.warn(
        "moving_in_doubt",
        f"This machine works while it rolls, so moving ({moving_s} s) is told from working by "
        f"{sign}. Light work can look like travel, and a heavy haul like work. {REMEDY}",
        moving_s=moving_s,
    )


def warn_of_set_speed(signals: Signals, codes: ModeCodes, notes: Notes) -> None:
    """A machine of no known type that idles and works at one speed may be a generator."""
    if signals.rpm is None or not ((codes == Mode.IDLE).any() and (codes == Mode.WORKING).any()):
        return
    slowest, fastest = quantiles(signals.rpm, 0.02, 0.98)
    if fastest < ONE_SPEED * slowest:
        notes.warn(
            "high_idle_in_doubt",
            "The engine keeps to one speed, so its lightest load was called idle. If it drives a "
            "generator or a pump, set constant_speed = true under [modes].",
        )
