"""Which seconds count, and the reasons for those that do not."""

from dataclasses import dataclass

import numpy as np

from pems.analysis.clean.dead_sensors import shows_burning
from pems.analysis.modes.assign import Modes
from pems.analysis.quality.manifold import check_boost, check_idle_pressure
from pems.analysis.quality.plausibility import (
    check_gas_columns,
    check_oxygen,
    check_slow_idle,
    overspeed,
    report_out_of_range,
)
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.rates.routes import required_channels
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, FlagBits
from pems.model.errors import InputError
from pems.model.flags import FLAGS_BY_NAME, Flag
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.signal.arrays import lasting

GOOD_VALID_SHARE = 0.8
SHORTEST_BREAK_S = 600


@dataclass(frozen=True)
class Quality:
    valid: Bools
    running: Bools  # the seconds that should have been valid
    flags: FlagBits  # of the required channels, with the engine's and the crew's reasons


def count_flags(flags: FlagBits) -> dict[str, int]:
    flagged = flags[flags > 0]
    return {name: int(np.count_nonzero(flagged & f.value)) for name, f in FLAGS_BY_NAME.items()}


def judge_seconds(
    timeline: Timeline, rates: Rates, modes: Modes, run: Run, notes: Notes
) -> Quality:
    required = required_channels(rates.route, timeline)
    flags = np.bitwise_or.reduce([timeline.flags[name] for name in required])
    complete = np.logical_and.reduce([~np.isnan(timeline.values[name]) for name in required])
    if "fuel_g_per_s" in rates.g_per_s:
        # Readings that are each in range can still be impossible together.
        impossible = complete & np.isnan(rates.g_per_s["fuel_g_per_s"])
        flags[impossible] |= Flag.OUT_OF_RANGE.value
        complete &= ~impossible
    if "rpm" in timeline.values:
        needed = "rpm" in required or "torque_nm" in timeline.values
        too_fast = overspeed(timeline, run, notes, needed=needed) & needed
        flags[too_fast] |= Flag.OUT_OF_RANGE.value
        complete &= ~too_fast
        if needed:
            check_slow_idle(timeline, notes)
    off, excluded = modes.codes == Mode.OFF, modes.codes == Mode.EXCLUDE
    flags[off] |= Flag.ENGINE_OFF.value
    flags[excluded] |= Flag.EXCLUDED.value
    checking = ~complete & ((flags & Flag.CALIBRATING.value) > 0)  # left out on purpose
    running = ~off & ~excluded & ~checking & ~_breaks(timeline, complete, notes)
    quality = Quality(complete & running, running, flags)
    _report_losses(quality, required, timeline, run, notes)
    _check_speed_signal(timeline, off, notes)
    check_gas_columns(timeline, quality.valid, notes)
    check_oxygen(
        timeline, quality.valid, run, notes, by_air=rates.route in ("air_flow", "speed_density")
    )
    if rates.route == "speed_density":
        check_boost(timeline, run, notes)
        check_idle_pressure(timeline, quality.valid, run, notes)
    report_out_of_range(timeline, notes)
    return quality


def _breaks(timeline: Timeline, complete: Bools, notes: Notes) -> Bools:
    """Long stretches in which nothing at all was recorded, as over lunch."""
    silent = lasting(~complete, SHORTEST_BREAK_S)
    if not silent.any():
        return silent
    for flags in timeline.flags.values():
        silent &= flags == Flag.MISSING.value
    silent = lasting(silent, SHORTEST_BREAK_S)
    if silent.any():
        notes.remark(
            "recording_break",
            f"Nothing was recorded for {silent.sum() / 60:.0f} min, taken as a break.",
            seconds=silent.sum(),
        )
    return silent


def _report_losses(
    quality: Quality, required: list[str], timeline: Timeline, run: Run, notes: Notes
) -> None:
    kept, wanted = np.count_nonzero(quality.valid), quality.running
    if kept and kept >= GOOD_VALID_SHARE * np.count_nonzero(wanted):
        return
    counts = count_flags(quality.flags[wanted & ~quality.valid] if kept else quality.flags)
    reasons = ", ".join(f"{name} {count} s" for name, count in counts.items() if count)
    worst = max(required, key=lambda name: np.isnan(timeline.values[name][wanted]).sum())
    advice = (
        f"The channel missing most often is {worst}: check its sensor and unit. If it is only "
        "sampled seldom, raise max_gap_s under [cleaning]."
    )
    if not wanted.any():
        advice = "Check the marks and the engine speed."
    if not kept:
        raise InputError(f"{run.name}: no second is valid ({reasons}). {advice}")
    notes.warn(
        "little_valid_time",
        f"Only {kept / wanted.sum():.0%} of the running time is valid ({reasons}). {advice}",
        channel=worst,
        share=kept / wanted.sum(),
    )


def _check_speed_signal(timeline: Timeline, off: Bools, notes: Notes) -> None:
    if (burning := shows_burning(timeline)) is not None:
        burning_s = np.count_nonzero(off & burning)
        if burning_s > 15:
            notes.warn(
                "speed_signal_lost",
                f"For {burning_s} s the speed signal says stopped while fuel still burns. "
                "Those seconds are left out; check the speed pickup.",
                seconds=burning_s,
            )
