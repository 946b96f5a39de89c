"""Eq 7's weights, and what becomes of them when a mode is missing."""

import numpy as np

from pems.analysis.modes.assign import Modes
from pems.analysis.modes.shares import (
    Shares,
    chosen_shares,
    shares_of_modes,
    wanted_shares,
)
from pems.analysis.series.blocks import BLOCKS
from pems.model.arrays import Bools, Ints
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Run

SHORT_MODE_S = 300
LATE_FIRST_MARK_S = 10
SLIGHT_SHARE = 0.02  # of the valid time; less cannot move a result that is weighted by it

_NEVER_IDLES = ' If the machine never idles, set mode_shares = "observed" under [method].'


def needed_modes(run: Run, seconds: Ints) -> list[Mode]:
    """The modes that weigh enough in the composite to need a good sample."""
    least = SLIGHT_SHARE if chosen_shares(run) == "observed" else 0.0
    return [mode for mode, share in wanted_shares(run, seconds).items() if share > least]


def time_shares(modes: Modes, valid: Bools, run: Run, notes: Notes) -> Shares:
    """Eq 7's weights for a run. A composite needs each mode that has a share."""
    seconds = np.bincount(modes.codes[valid], minlength=len(Mode))
    shares = wanted_shares(run, seconds)
    if seconds[Mode.AUTO] > min(LATE_FIRST_MARK_S, SLIGHT_SHARE * seconds.sum()):
        notes.warn(
            "seconds_without_mode",
            f"{seconds[Mode.AUTO]} valid seconds have no mode and count in 'all' only.",
            grade="caution" if seconds[Mode.AUTO] > SLIGHT_SHARE * seconds.sum() else "good",
            seconds=seconds[Mode.AUTO],
        )
    _warn_of_short_modes(seconds, needed_modes(run, seconds), notes)
    usable = shares_of_modes(shares, seconds)
    if not usable:
        absent = [m.label for m in (Mode.IDLE, Mode.WORKING) if not seconds[m]]
        notes.warn(
            "no_composite",
            f"With no {' or '.join(absent)} seconds there is no composite, only 'all'."
            + (_NEVER_IDLES if absent == ["idle"] else ""),
            modes=absent,
        )
        return {}
    if not run.is_given("method", "mode_shares"):
        observed = "as observed in this run: " if chosen_shares(run) == "observed" else ""
        listed = ", ".join(f"{mode.label} {round(share, 2):g}" for mode, share in shares.items())
        notes.assume("time_shares", f"time shares {observed}{listed}")
    if not seconds[Mode.MOVING] and shares[Mode.MOVING]:
        notes.warn(
            "working_stands_in",
            "With no moving seconds, working stands in for moving in the composites.",
        )
    return usable


def _warn_of_short_modes(seconds: Ints, needed: list[Mode], notes: Notes) -> None:
    for mode in OPERATING_MODES:
        if 0 < seconds[mode] < SHORT_MODE_S:
            no_interval = seconds[mode] < BLOCKS
            effect = "have no interval" if no_interval else "may not be typical"
            composites = " and the composites" if mode in needed or no_interval else ""
            notes.warn(
                "short_mode",
                f"Only {seconds[mode]} valid seconds are {mode.label}, too little time: its "
                f"factors{composites} {effect}. Record {SHORT_MODE_S // 60} min or more.",
                grade="caution" if mode in needed else "good",
                mode=mode.label,
                seconds=seconds[mode],
            )
