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
_SAMPLE = 100_000


def find_placeholders(values: Floats) -> Bools:
    """A usual placeholder counts only if the signal leaps to it, and seldom reads near it."""
    found = np.zeros(len(values), bool)
    for code in _suspects(values) if len(values) > LEAST_READINGS else ():
        where = values == code
        if LEAST_READINGS <= np.count_nonzero(where) < len(values) / 2:
            found |= where & _is_no_reading(code, where, np.where(where, np.nan, values))
    return found


def _suspects(values: Floats) -> Floats:
    """A long record is sampled: a placeholder that matters is either frequent or extreme."""
    every = 2 * (len(values) // _SAMPLE) + 1
    before, after = values[:-1:every], values[1::every]
    low, high = rough_quantiles(values, 0.05, 0.7)
    leapt_to = after[np.abs(after - before) > LEAP_SHARE * (high - low)]
    reached = np.unique(np.append(leapt_to, (np.fmin.reduce(values), np.fmax.reduce(values))))
    return reached[np.isin(reached.round(8), _USUAL.round(8))]


def _is_no_reading(code: float, where: Bools, others: Floats) -> bool:
    low, high = rough_quantiles(others, 0.05, 0.95)
    starts, stops = episodes(where)
    beside = windows(others, np.append(starts - 1, stops), np.array([0]))
    jumps = np.abs(beside[np.isfinite(beside)] - code)
    if np.count_nonzero(jumps > LEAP_SHARE * (high - low)) <= MOSTLY * len(jumps):
        return False
    levels, counts = np.unique(others[np.isfinite(others)], return_counts=True)
    step = resolution(others)
    if len(levels) < 3 or np.median(jumps) <= LEAP_STEPS * step:
        return False
    near = counts[np.abs(levels - code) <= max(0.02 * abs(code), 3 * step)]
    if where.sum() < PILE * near.sum() / max(len(near), 1):
        return False
    if code > 2 * levels[-1] or code < min(levels[0], 0):
        return True
    lengths = stops - starts
    # Puffs that pass the top of the range are clipped to it. Other puffs then come near it.
    clipped = code > levels[-1] and np.count_nonzero(np.diff(others) > code / 2) >= LEAST_READINGS
    return bool(lengths[lengths <= BRIEF].sum() > MOSTLY * lengths.sum()) and not clipped
