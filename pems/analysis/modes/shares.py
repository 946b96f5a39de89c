"""The share of time that each mode has in a composite."""

from typing import Literal

import numpy as np

from pems.analysis.modes.kinds import machine_kind
from pems.model.arrays import Bools, Floats, Ints
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.run import Run
from pems.model.sections.modes import PAPER_MODE_SHARES, ModeShares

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
