"""Filling for readings that are missing: one value repeated, or a straight line."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import CHANNELS, GASES
from pems.readings.witnesses import FOLLOWS_LOAD, FUEL, GAS_FLOWS, WORK, Witnesses
from pems.signal.arrays import episode_mask, episodes, quantiles, resolution, sums_between, widened

SHORTEST_S = 12
SHORTEST_CALM_S = 60
SHORTEST_SLOW_S = 600  # temperatures and ground speed may rightly hold for minutes
EDGE_S = 4  # of a hold, not held against it, since alignment is never exact
LEAST_STEPS = 8  # of the resolution; a smaller reading may be too coarse to move
SETTLES_THERE = 3  # holds at one value: a set point or a floor. A lost source leaves a new one
LEAST_EVIDENCE_S = 20
LEAST_DWELLING_S = 8
NEAR = 0.03  # of a level
LOAD_LEVELS = 8
UNDENIABLE_S = 300
BOOSTED_KPA = 115.0  # without boost, manifold pressure may rightly stay constant
LEAP_C = 15.0
SHORTEST_LINE_S = 30
_SLOW = ("intake_temp_c", "exhaust_temp_c", "speed_kmh")


def held_readings(name: str, values: Floats, witnesses: Witnesses) -> tuple[Bools, Bools]:
    """The seconds that repeat an earlier reading, and those padded back from the first one.

    A hold is false if the channel varies whenever else it is at that level, or reads otherwise
    whenever else the load is as it was in the hold, or cannot be steady under any such load.
    """
    nothing = np.zeros(len(values), bool)
    if CHANNELS[name].group == "other" and name not in _SLOW:
        return nothing, nothing
    rows = np.flatnonzero(np.isfinite(values))
    read = values[rows]
    same = np.abs(np.diff(read)) <= 1e-12 * np.abs(read[1:])
    firsts, lasts = episodes(same)
    long = lasts - firsts >= (SHORTEST_SLOW_S if name in _SLOW else SHORTEST_S)
    long[long] = read[firsts[long]] > 0
    if not long.any():
        return nothing, nothing
    firsts, lasts, step = firsts[long], lasts[long], resolution(read)
    starts, stops, level = rows[firsts], rows[lasts] + 1, read[firsts]
    false = _cannot_be_steady(name, level, starts, stops, witnesses)
    if name == "intake_temp_c":  # air cannot change so quickly, but a failing sensor does
        before = (firsts - 1).clip(0)
        false |= (np.abs(level - read[before]) >= LEAP_C) & (starts - rows[before] <= EDGE_S)
    _, kind, count = np.unique(level, return_inverse=True, return_counts=True)
    doubtful = (level >= LEAST_STEPS * step) & (count[kind] < SETTLES_THERE) & ~false
    if doubtful.any():
        length = lasts - firsts
        swings = witnesses.swings(*FOLLOWS_LOAD)
        tested = doubtful & (_inside(swings, starts, stops) >= EDGE_S)
        # Under a steady load, only noise at that level and under a steady load speaks against it.
        calm = doubtful & ~tested & ((firsts == 0) | (length >= SHORTEST_CALM_S))
        calm &= _inside(witnesses.running, starts, stops) > 0
        for suspects in (tested, calm):
            if not suspects.any():
                continue
            usable = ~episode_mask(firsts[suspects], lasts[suspects] + 1, len(read))[1:]
            dwells = usable & dwelling(read, step)[1:]
            if suspects is calm:
                dwells &= ~widened(swings, EDGE_S, EDGE_S)[rows[1:]]
            least = LEAST_DWELLING_S if suspects is tested else LEAST_EVIDENCE_S
            share = share_repeated(read[1:], same, dwells, level, step, least)
            if suspects is tested:
                share = np.minimum(share, share_repeated(read[1:], same, usable, level, step))
            false |= suspects & (length * (1 - share) ** 3 >= SHORTEST_S)
        if (tested & ~false).any() and name != "rpm" and name not in _SLOW:
            held = episode_mask(starts[tested], stops[tested], len(values))
            unlike = _unlike_load(values, held, step, witnesses)
            false |= tested & (_inside(unlike, starts, stops) >= LEAST_EVIDENCE_S)
    # The true reading is the first of a hold, but the last of padding.
    padding = false & (firsts == 0)
    repeated = false & ~padding
    present = np.isfinite(values)
    padded_to = np.where(lasts == len(read) - 1, stops, stops - 1)
    return (
        episode_mask(starts[repeated] + 1, stops[repeated], len(values)) & present,
        episode_mask(starts[padding], padded_to[padding], len(values)) & present,
    )


def drawn_lines(name: str, values: Floats, witnesses: Witnesses) -> Bools:
    """Exactly straight slopes while the load changes: a gap that somebody has interpolated."""
    found = np.zeros(len(values), bool)
    if CHANNELS[name].group == "other" or name in _SLOW:
        return found
    steps = np.diff(values)
    firsts, lasts = episodes(np.abs(np.diff(steps)) < 1e-3 * np.abs(steps[1:]))
    long = lasts - firsts >= SHORTEST_LINE_S
    if not 0 < (lasts - firsts)[long].sum() < len(values) / 2:  # else it is a made-up ramp
        return found
    starts, stops = firsts[long] + 1, lasts[long] + 1
    false = _inside(witnesses.swings(*FOLLOWS_LOAD), starts, stops) >= EDGE_S
    return episode_mask(starts[false], stops[false], len(values))


def _inside(mask: Bools, starts: Ints, stops: Ints) -> Floats:
    return sums_between(mask, starts + EDGE_S, stops - 2 * EDGE_S)


def _cannot_be_steady(
    name: str, level: Floats, starts: Ints, stops: Ints, witnesses: Witnesses
) -> Bools:
    """Minutes of one value while the engine swings again and again. It needs no sound stretch."""
    least: float | None = None
    judges: tuple[str, ...] = ("rpm",)
    if name in GASES:
        least, judges = GASES[name].stuck_above, ("rpm", "map_kpa", *WORK)
    elif name == "map_kpa":
        least, judges = BOOSTED_KPA, ("rpm", "co2_pct")
    elif name in (*GAS_FLOWS, *FUEL):
        least = 0.0
    long = (stops - starts > UNDENIABLE_S) & (level > (np.inf if least is None else least))
    if long.any():
        long &= _inside(witnesses.swings(*judges), starts, stops) > LEAST_EVIDENCE_S
    return np.asarray(long)


def dwelling(values: Floats, step: float) -> Bools:
    """Readings that stay near their level for some seconds, and do not just pass through it."""
    near = np.abs(values[3:] - values[:-3]) <= np.maximum(NEAR * np.abs(values[3:]), 1.5 * step)
    stays = np.zeros(len(values), bool)
    stays[3:-3] = near[3:] & near[:-3]
    return stays


def share_repeated(
    read: Floats,
    same: Bools,
    usable: Bools,
    level: Floats,
    step: float,
    least: int = LEAST_EVIDENCE_S,
) -> Floats:
    """How often the channel repeats itself near each level; always, if it is seldom there."""
    reach = np.maximum(NEAR * level, 1.5 * step)

    def near(readings: Floats) -> Ints:
        ordered = np.sort(readings)
        return ordered.searchsorted(level + reach) - ordered.searchsorted(level - reach)

    count = near(read[usable])
    return np.where(count >= least, near(read[usable & same]) / count.clip(1), 1.0)


def _unlike_load(values: Floats, held: Bools, step: float, witnesses: Witnesses) -> Bools:
    """Held seconds whose value lies clearly outside what the channel reads at such a load."""
    unlike = np.zeros(len(values), bool)
    for load in witnesses.among(*FOLLOWS_LOAD).values():
        known = np.isfinite(load + values)
        low, high = quantiles(load, 0.02, 0.98)
        if not high - low > 0.1 * abs(high):
            continue
        levels = np.floor((load - low) / (high - low) * LOAD_LEVELS).clip(0, LOAD_LEVELS - 1)
        for level in range(LOAD_LEVELS):
            there = known & (levels == level)
            if len(usual := values[there & ~held]) >= LEAST_EVIDENCE_S:
                least, most = quantiles(usual, 0.02, 0.98)
                margin = max(2 * step, 0.05 * abs(most))
                unlike |= there & held & ((values < least - margin) | (values > most + margin))
    return unlike
