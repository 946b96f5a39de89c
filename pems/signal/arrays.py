"""Small tools for series of seconds."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints

_FEW = 100  # stretches that are quicker to fill one by one than by a running sum
_SAMPLE = 1500
_PIECE = 65_536  # values whose temporary arrays fit in the processor's cache


def is_in_order(values: Floats) -> bool:
    """Whether no value is NaN, or below the one before it."""
    return bool((values[1:] >= values[:-1]).all() and not np.isnan(values[:1]).any())


def episodes(mask: Bools) -> tuple[Ints, Ints]:
    """Start and stop (exclusive) of each unbroken stretch of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def episode_mask(starts: Ints, stops: Ints, size: int) -> Bools:
    """The reverse of `episodes`; stretches may overlap or reach past the ends."""
    if len(starts) < _FEW and (stops >= starts).all():
        mask = np.zeros(size, bool)
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
            mask[max(start, 0) : max(stop, 0)] = True
        return mask
    opened = np.bincount(starts.clip(0, size), minlength=size + 1)
    closed = np.bincount(stops.clip(0, size), minlength=size + 1)
    return np.cumsum(opened - closed)[:size] > 0


def lasting(mask: Bools, least_s: int) -> Bools:
    """Only the stretches of True that are at least this long."""
    starts, stops = episodes(mask)
    kept = stops - starts >= least_s
    return episode_mask(starts[kept], stops[kept], len(mask))


def sums_between(values: Floats | Bools, starts: Ints, stops: Ints) -> Floats:
    """The sum over each [start, stop); zero where that is empty."""
    if not len(starts):
        return np.zeros(0)
    starts = starts.clip(0, len(values))
    stops = stops.clip(starts, len(values))
    if values.dtype == bool:
        places = np.flatnonzero(values)
        return (places.searchsorted(stops) - places.searchsorted(starts)).astype(float)
    running = np.concatenate(([0.0], np.cumsum(values, dtype=float)))
    return np.asarray(running[stops] - running[starts])


def windows(values: Floats, centres: Ints, offsets: Ints) -> Floats:
    """A row of values at `offsets` from each centre; NaN past the ends."""
    index = centres[:, None] + offsets
    inside = (index >= 0) & (index < len(values))
    return np.where(inside, values.take(index, mode="clip"), np.nan)


def quantiles(values: Floats, *shares: float) -> list[float]:
    """Nearest-rank quantiles of the values present; NaN if there are none."""
    present = values[np.isfinite(values)]
    if not len(present):
        return [np.nan] * len(shares)
    found = []
    for share in shares:  # NumPy finds one rank several times as fast as a list of them
        rank = round(share * (len(present) - 1))
        present.partition(rank)
        found.append(float(present[rank]))
    return found


def rough_quantiles(values: Floats, *shares: float) -> list[float]:
    """Quantiles of an even sample, for a scale that need not be exact."""
    return quantiles(values[:: len(values) // _SAMPLE + 1], *shares)


def widened(mask: Bools, before: int, after: int) -> Bools:
    """Each stretch of True, begun earlier and ended later."""
    starts, stops = episodes(mask)
    return episode_mask(starts - before, stops + after, len(mask))


def resolution(values: Floats) -> float:
    """The smallest usual step between successive readings; zero if they never change."""
    starts = range(0, len(values) or 1, _PIECE)
    steps = np.concatenate([_true_steps(values[at : at + _PIECE + 1]) for at in starts])
    if not len(steps):
        return 0.0
    # A signal that only ever leaps still shows its step in the spacing of its levels.
    spacing = np.diff(np.unique(values[:: len(values) // _SAMPLE + 1]))
    return min(rough_quantiles(steps, 0.1)[0], *quantiles(spacing, 0.5))


def _true_steps(values: Floats) -> Floats:
    """Those between successive readings that are more than rounding."""
    steps = np.abs(values[1:] - values[:-1])
    return np.compress(steps > 1e-9 * np.abs(values[1:]), steps)
