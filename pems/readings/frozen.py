"""An instrument that repeats its last reading, told apart from a steady engine."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import CHANNELS
from pems.readings.holds import EDGE_S, dwelling, share_repeated
from pems.signal.arrays import episode_mask, episodes, quantiles, sums_between, windows

SHORTEST_FREEZE_S = 10
SURROUNDINGS_S = 20
VARYING_SHARE = 0.8  # of seconds that differ from the last; ten repeats then have odds of 1e-6
LOADED_SHARE = 0.35  # of the way from the run's lowest level to its highest


def frozen_instrument(
    values: dict[str, Floats], lead: str, witnesses: dict[str, Floats], *, held_by_design: bool
) -> Bools:
    """Seconds in which all of an instrument's channels hold still although they should not.

    They should not if another instrument saw the engine change, or if this one is varying just
    before and after. A governed speed is `held_by_design`: then only a witness counts.
    """
    size = len(values[lead])
    same = {name: _repeats(v) for name, v in values.items()}
    repeats = np.logical_and.reduce([same[name] | np.isnan(v) for name, v in values.items()])
    present = np.isfinite(values[lead])
    starts, stops = _holds(repeats & same[lead], present)
    repeats &= present
    if not len(starts):
        return np.zeros(size, bool)
    frozen = _witnessed(witnesses, starts, stops)
    if not held_by_design:
        frozen |= _unlike_surroundings(values[lead], repeats, starts, stops)
        if len(values) > 1 and not frozen.all():
            # Noise moves one channel or another in nearly every second at that level.
            usable = dwelling(values[lead], 0.0) & ~episode_mask(starts, stops, size)
            share = share_repeated(values[lead], repeats, usable, values[lead][starts - 1], 0.0)
            frozen |= (share < 1 - VARYING_SHARE) & (stops - starts >= SURROUNDINGS_S)
    return episode_mask(starts[frozen], stops[frozen], size) & present


def _repeats(values: Floats) -> Bools:
    """Whether each second equals the last one recorded; a dropout does not end a hold."""
    same = np.zeros(len(values), bool)
    # Means of identical samples differ in the last bit when their count does.
    same[1:] = np.abs(values[1:] - values[:-1]) <= 1e-12 * np.abs(values[1:])
    missing = ~np.isfinite(values)
    starts, stops = episodes(missing)
    inside = (starts > 0) & (stops < len(values))
    held = np.zeros(len(starts), bool)
    held[inside] = np.isclose(values[stops[inside]], values[starts[inside] - 1], 1e-12, 0)
    same[stops[held]] = True
    same[missing] = np.repeat(held, stops - starts)
    return same


def _holds(repeats: Bools, present: Bools) -> tuple[Ints, Ints]:
    starts, stops = episodes(repeats)
    long = stops - starts >= SHORTEST_FREEZE_S
    starts, stops = starts[long], stops[long]
    read = sums_between(present, starts, stops) >= SHORTEST_FREEZE_S
    return starts[read], stops[read]


def _witnessed(witnesses: dict[str, Floats], starts: Ints, stops: Ints) -> Bools:
    seen = np.zeros(len(starts), bool)
    if len(starts):
        for name, witness in witnesses.items():
            swings = np.abs(witness[4:] - witness[:-4]) > (CHANNELS[name].clear_swing or np.inf)
            seen |= sums_between(swings, starts + EDGE_S, stops - EDGE_S - 4) > 1
    return seen


def _unlike_surroundings(lead: Floats, repeats: Bools, starts: Ints, stops: Ints) -> Bools:
    changes = ~repeats & np.isfinite(lead)
    enough = VARYING_SHARE * SURROUNDINGS_S
    varying = sums_between(changes, starts - SURROUNDINGS_S, starts) >= enough
    at_end = stops == len(lead)
    varying &= at_end | (sums_between(changes, stops, stops + SURROUNDINGS_S) >= enough)
    # A coarse analyser idling between two varying spells of work is steady, not frozen. So the
    # held level must be one of load, or one at which the instrument was varying a moment before.
    low, high = quantiles(lead, 0.02, 0.98)
    held = lead[starts - 1]
    before = windows(lead, starts, np.arange(-SURROUNDINGS_S, 0))
    same_level = (np.abs(before - held[:, None]) < 0.05 * held[:, None]).sum(axis=1) >= enough
    loaded: Bools = held > low + LOADED_SHARE * (high - low)
    return np.asarray(varying & (same_level | loaded))
