"""A delay that creeps and jumps: the cheapest path through the fits of one-minute blocks.

`signal` and `prediction` are both changes from second to second, and zero where unknown.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pems.model.arrays import Floats, Ints
from pems.model.parallel import in_threads

BLOCK_S = 60
# Scores and costs are logs of odds. A block that fits very well scores about 17.
CREEP_COST = 6.0  # for a second more or less from one block to the next
JUMP_COST = 35.0  # so no single block can pay for a jump
GAP_JUMP_COST = 12.0
_SAMPLES_PER_BLOCK = 20
_BEST_FIT = 0.9  # no prediction is exact
_QUIET = 0.02  # of the mean energy; blocks of mere noise are damped by it
_NEAR_S = 4
_BLOCKS_PER_ESTIMATE = 8
_LEAST_CREEP_S = 1.5
_BLOCKS_AT_ONCE = 64  # their temporary arrays fit in the processor's cache


@dataclass(frozen=True)
class LocalFits:
    """How one delay holds through the run."""

    rows: Floats  # the middle of each stretch that has a delay of its own
    offsets_s: Floats  # from the one delay
    lost: bool  # somewhere the signals change, but not together

    @property
    def is_steady(self) -> bool:
        offsets_s = self.offsets_s
        if len(offsets_s) > 6:  # one stretch alone may be mostly idle, and little is known of it
            offsets_s = np.sort(sliding_window_view(offsets_s, 3))[:, 1]
        spread_s = np.ptp(offsets_s) if len(offsets_s) else 0.0
        return not self.lost and bool(spread_s < _LEAST_CREEP_S)


def local_fits(signal: Floats, prediction: Floats) -> LocalFits:
    """A quick look at two aligned series, which spares a sound run the search for a path."""
    count = len(signal) // BLOCK_S
    if count < 2:
        return LocalFits(np.zeros(0), np.zeros(0), False)
    size = count * BLOCK_S
    blocks = signal[:size].reshape(count, BLOCK_S)
    shifted = sliding_window_view(np.pad(prediction[:size], _NEAR_S), size)[::-1]
    shifted = shifted.reshape(-1, count, BLOCK_S)
    energies = _energy(blocks), _energy(shifted[_NEAR_S])
    scale = np.sqrt(_damped(energies[0]) * _damped(energies[1]))
    fits = np.einsum("bt,dbt->bd", blocks, shifted) / scale[:, None]

    possible = np.sqrt(energies[0] * energies[1]) / scale
    active = possible > 0.7
    here = fits[active, _NEAR_S - 1 : _NEAR_S + 2].max(axis=1)
    usual = max(np.sort(here)[3 * len(here) // 4], 0.01) if len(here) else 1.0
    # Two blocks that do not fit, or many that fit as one dig cycle fits the next.
    lost = any(
        worst_stretch(fit - here / usual)[2] > total for fit, total in ((0.6, 0.7), (0.8, 1.6))
    )

    groups = np.arange(0, count, _BLOCKS_PER_ESTIMATE)
    sums = np.add.reduceat(fits, groups)
    best = sums[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (sums[np.arange(len(sums)), best + k] for k in (-1, 0, 1))
    fraction = 0.5 * (before - after) / np.minimum(before - 2 * peak + after, -1e-9)
    known = peak > 2.5 * usual
    rows = (groups + np.minimum(groups + _BLOCKS_PER_ESTIMATE, count)) / 2 * BLOCK_S
    return LocalFits(rows[known], (best - _NEAR_S + fraction.clip(-1, 1))[known], bool(lost))


def worst_stretch(shortfalls: Floats) -> tuple[int, int, float]:
    """Start, stop and sum of the stretch with the largest sum."""
    running = np.append(0.0, np.cumsum(shortfalls))
    stop = int((running - np.minimum.accumulate(running)).argmax())
    start = int(running[: stop + 1].argmin())
    return start, stop, float(running[stop] - running[start])


def block_scores(signal: Floats, prediction: Floats, mean_energy: float) -> Floats:
    """A row for each block, and a column for each delay, the shortest first.

    Each row of `prediction` reaches equally far past both ends of that row of `signal`.
    `mean_energy` is the prediction's mean square over the run.
    """
    energy = _damped(_energy(signal))

    def scores(start: int) -> Floats:
        part = slice(start, start + _BLOCKS_AT_ONCE)
        return _scores(signal[part], energy[part], prediction[part], mean_energy)

    starts = range(0, len(signal), _BLOCKS_AT_ONCE)
    return np.vstack(list(in_threads(scores, starts, size=prediction.size)))


def _scores(signal: Floats, own_energy: Floats, prediction: Floats, mean_energy: float) -> Floats:
    width = prediction.shape[1]
    size, delays = 1 << (width - 1).bit_length(), width - BLOCK_S + 1
    spectra = np.fft.rfft(prediction, size) * np.fft.rfft(signal, size).conj()
    products = np.fft.irfft(spectra, size)[:, :delays]
    running = np.cumsum(np.pad(np.square(prediction), ((0, 0), (1, 0))), axis=1)
    energy = running[:, BLOCK_S:] - running[:, :delays] + _QUIET * BLOCK_S * mean_energy + 1e-30
    fits = np.square(products.clip(0)) / (energy * own_energy[:, None])
    return np.asarray(-_SAMPLES_PER_BLOCK / 2 * np.log1p(-_BEST_FIT * fits))[:, ::-1]


def cheapest_path(scores: Floats, delays_s: Ints, gaps_s: Mapping[int, int]) -> Ints:
    """Each block's column: the Viterbi path, on which creep is cheap and jumps are dear.

    A clock that is set forward leaves a gap, so a jump by just that much costs less there.
    """
    creep = np.where(np.diff(delays_s) == 1, CREEP_COST, JUMP_COST)
    totals = np.array(scores)
    for block, (previous, row) in enumerate(pairwise(totals), 1):
        best = np.maximum(previous, previous.max() - JUMP_COST)
        np.maximum(best[1:], previous[:-1] - creep, out=best[1:])
        np.maximum(best[:-1], previous[1:] - creep, out=best[:-1])
        if block in gaps_s:
            origins = delays_s.searchsorted(delays_s - gaps_s[block])
            exact = delays_s[origins] == delays_s - gaps_s[block]
            np.maximum(best, previous[origins] - GAP_JUMP_COST, out=best, where=exact)
        row += best
    path = [int(totals[-1].argmax())]

    @lru_cache(maxsize=64)
    def costs_to(column: int, gap_s: int | None) -> Floats:
        steps_s = delays_s[column] - delays_s
        costs = np.where(np.abs(steps_s) > 1, JUMP_COST, CREEP_COST * np.abs(steps_s))
        return costs if gap_s is None else np.where(steps_s == gap_s, GAP_JUMP_COST, costs)

    for block in range(len(totals) - 1, 0, -1):
        path.append(int((totals[block - 1] - costs_to(path[-1], gaps_s.get(block))).argmax()))
    return np.array(path[::-1])


def _energy(blocks: Floats) -> Floats:
    return np.asarray(np.einsum("bt,bt->b", blocks, blocks))


def _damped(energy: Floats) -> Floats:
    return np.asarray(energy + _QUIET * energy.mean() + 1e-30)
