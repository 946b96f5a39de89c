"""Eq 7's weights, and what becomes of them when a mode is missing."""

import numpy as np

from pems.analysis.modes.assign import Modes
from pems.analysis.series.blocks import BLOCKS
from pems.model.arrays import Bools, Floats, Ints
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.modes import PAPER_MODE_SHARES

SHORT_MODE_S = 300

Shares = dict[Mode, float]  # by the mode whose seconds supply them; empty if there is no composite


def usable_shares(shares: Floats, present: Bools) -> Floats:
    """The weights that the modes present can carry, along the first axis: idle, moving, working.

    Working stands in for moving. Any other missing mode that has a share gives NaN: no composite.
    """
    total = shares.sum(axis=0)
    idle, moving, working = shares / np.where(total > 0, total, np.nan)
    has_moving = present[Mode.MOVING]
    weights = np.stack(
        np.broadcast_arrays(idle, moving * has_moving, working + moving * ~has_moving)
    )
    return np.where(((weights > 0) & ~present).any(axis=0), np.nan, weights)


def shares_of_modes(shares: Shares, seconds: list[int] | Ints) -> Shares:
    """`usable_shares` for one run or pollutant, given its seconds in each mode."""
    wanted = np.array([shares.get(mode, 0.0) for mode in OPERATING_MODES])
    weights = usable_shares(wanted, np.asarray(seconds[: len(OPERATING_MODES)]) > 0)
    return {mode: float(weights[mode]) for mode in OPERATING_MODES if weights[mode] > 0}


def time_shares(modes: Modes, valid: Bools, run: Run, notes: Notes) -> Shares:
    """Eq 7's weights for a run. A composite needs both idle and working."""
    seconds = np.bincount(modes.codes[valid], minlength=len(Mode))
    setting = run.settings.method.mode_shares
    if setting == "observed":
        shares = {mode: float(seconds[mode]) for mode in OPERATING_MODES}
    else:
        chosen = PAPER_MODE_SHARES if setting == "paper" else setting
        shares = {mode: getattr(chosen, mode.label) for mode in OPERATING_MODES}
    if seconds[Mode.AUTO]:
        notes.warn(
            "seconds_without_mode",
            f"{seconds[Mode.AUTO]} valid seconds have no mode and count in 'all' only.",
            seconds=seconds[Mode.AUTO],
        )
    _warn_of_short_modes(seconds, notes)
    absent = [mode.label for mode in (Mode.IDLE, Mode.WORKING) if not seconds[mode]]
    if absent:
        notes.warn(
            "no_composite",
            f"With no {' or '.join(absent)} seconds there is no composite, only 'all'.",
            modes=absent,
        )
        return {}
    if not run.is_given("method", "mode_shares"):
        notes.assume(
            "time_shares", "time shares " + ", ".join(f"{m.label} {s:g}" for m, s in shares.items())
        )
    if not seconds[Mode.MOVING] and shares[Mode.MOVING]:
        notes.warn(
            "working_stands_in",
            "With no moving seconds, working stands in for moving in the composites.",
        )

    return shares_of_modes(shares, seconds)


def _warn_of_short_modes(seconds: Ints, notes: Notes) -> None:
    for mode in OPERATING_MODES:
        if 0 < seconds[mode] < SHORT_MODE_S:
            effect = "have no interval" if seconds[mode] < BLOCKS else "may not be typical"
            notes.warn(
                "short_mode",
                f"Only {seconds[mode]} valid seconds are {mode.label}, too little time: its "
                f"factors and the composites {effect}. Record {SHORT_MODE_S // 60} min or more.",
                mode=mode.label,
                seconds=seconds[mode],
            )
