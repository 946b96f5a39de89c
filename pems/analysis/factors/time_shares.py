"""Eq 7's weights, and what becomes of them when a mode is missing."""

from typing import Literal

import numpy as np

from pems.analysis.modes.assign import Modes
from pems.analysis.modes.kinds import machine_kind
from pems.analysis.series.blocks import BLOCKS
from pems.model.arrays import Bools, Floats, Ints
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.modes import PAPER_MODE_SHARES, ModeShares

SHORT_MODE_S = 300
LATE_FIRST_MARK_S = 10
SLIGHT_SHARE = 0.02  # of the valid time; less cannot move a result that is weighted by it

Shares = dict[Mode, float]  # by the mode whose seconds supply them; empty if there is no composite

_NEVER_IDLES = ' If the machine never idles, set mode_shares = "observed" under [method].'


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


def default_shares(
    machine_type: str | None, constant_speed: bool | None = None
) -> Literal["paper", "observed"]:
    """The paper's shares are those of excavators, and serve only for machines like them."""
    kind = machine_kind(machine_type, constant_speed)
    return "paper" if kind in ("excavator", "backhoe", "loader", "other") else "observed"


def chosen_shares(run: Run) -> Literal["paper", "observed"] | ModeShares:
    """The setting, or else the default for the machine."""
    settings = run.settings
    if run.is_given("method", "mode_shares") or settings.method.mode_shares != "paper":
        return settings.method.mode_shares
    return default_shares(settings.machine.type, settings.modes.constant_speed)


def wanted_shares(run: Run, seconds: Ints) -> Shares:
    """The shares before any mode is found missing. Observed ones need some work to describe."""
    chosen = chosen_shares(run)
    if chosen != "observed":
        table = PAPER_MODE_SHARES if chosen == "paper" else chosen
        return {mode: getattr(table, mode.label) for mode in OPERATING_MODES}
    if not seconds[Mode.WORKING]:
        return {Mode.IDLE: 0.0, Mode.MOVING: 0.0, Mode.WORKING: 1.0}
    total = sum(int(seconds[mode]) for mode in OPERATING_MODES)
    return {mode: int(seconds[mode]) / total for mode in OPERATING_MODES}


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
