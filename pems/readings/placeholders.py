"""Numbers that instruments write where they have no reading, such as 9.99, 255 or -1."""

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.signal.arrays import episodes, resolution, rough_quantiles, windows

# A display full of nines, a field with every bit set, and minus one.
_NINES = [(10**digits - 1) * 10.0**power for digits in range(2, 7) for power in range(-6, 1)]
_USUAL = np.array([*_NINES, *(-nines for nines in _NINES), 255, 1023, 4095, 32_767, 65_535, -1])

LEAP_SHARE = 0.15  # of the range that the readings usually cover
LEAP_STEPS = 8  # of the resolution
LEAST_READINGS = 5
PILE = 5.0  # times as many readings as on each value next to it
MOSTLY = 0.7
BRIEF = 5  # samples; a signal may truly rest on any value for longer


def find_placeholders(values: Floats) -> Bools:
    """A usual placeholder counts only if the signal leaps to it, and seldom reads near it."""
    found = np.zeros(len(values), bool)
    low, high = rough_quantiles(values, 0.05, 0.7)
    reached = np.unique(values[1:][np.abs(np.diff(values)) > LEAP_SHARE * (high - low)])
    for code in reached[np.isin(reached.round(8), _USUAL.round(8))]:
        where = values == code
        if LEAST_READINGS <= np.count_nonzero(where) < len(values) / 2:
            found |= where & _is_no_reading(code, where, np.where(where, np.nan, values))
    return found


def _is_no_reading(code: float, where: Bools, others: Floats) -> bool:
    levels, counts = np.unique(others[np.isfinite(others)], return_counts=True)
    if len(levels) < 3:
        return False
    low, high = rough_quantiles(others, 0.05, 0.95)
    step = resolution(others)
    leap = max(LEAP_SHARE * (high - low), LEAP_STEPS * step)
    starts, stops = episodes(where)
    beside = windows(others, np.append(starts - 1, stops), np.array([0]))
    leaps = np.abs(beside[np.isfinite(beside)] - code) > leap
    near = counts[np.abs(levels - code) <= max(0.02 * abs(code), 3 * step)]
    if leaps.sum() <= MOSTLY * len(leaps) or where.sum() < PILE * near.sum() / max(len(near), 1):
        return False
    if code > 2 * levels[-1] or code < min(levels[0], 0):
        return True
    lengths = stops - starts
    # Puffs that pass the top of the range are clipped to it. Other puffs then come near it.
    clipped = code > levels[-1] and np.count_nonzero(np.diff(others) > code / 2) >= LEAST_READINGS
    return bool(lengths[lengths <= BRIEF].sum() > MOSTLY * lengths.sum()) and not clipped
