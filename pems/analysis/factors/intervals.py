"""95 % intervals by the block jackknife, with an allowance for correlated neighbours."""

import numpy as np

from pems.analysis.series.blocks import ALL, BLOCKS, GROUPS, Blocks
from pems.model.arrays import Floats

# Only the slowest swings of a series tell how far its mean can wander. Five of them cost about a
# quarter in width, and keep coverage when the load drifts over a tenth of the record.
SLOW_WAVES = 5
GREATEST_CORRELATION = 0.9

_WAVES = np.pi * np.arange(1, SLOW_WAVES + 1)
_COSINES = np.sqrt(2) * np.cos(np.outer((np.arange(BLOCKS) + 0.5) / BLOCKS, _WAVES))

# Student's t at 97.5 %. A table, because SciPy takes longer to import than a run to process.
_T_BY_DEGREES = {
    1: 12.7062, 1.25: 8.0028, 1.5: 6.0167, 1.75: 4.9493, 2: 4.3027, 2.5: 3.5747, 3: 3.1824,
    4: 2.7764, 5: 2.5706, 6: 2.4469, 7: 2.3646, 8: 2.3060, 10: 2.2281, 15: 2.1314, 30: 2.0423,
    np.inf: 1.9600,
}  # fmt: skip
_INVERSE_DEGREES = 1 / np.array(list(_T_BY_DEGREES))[::-1]
_LOG_T = np.log(list(_T_BY_DEGREES.values()))[::-1]


def student_t(degrees: Floats) -> Floats:
    """The factor of a two-sided 95 % interval."""
    return np.asarray(np.exp(np.interp(1 / degrees, _INVERSE_DEGREES, _LOG_T)))


def means_leaving_one_out(sums: Floats, blocks: Blocks) -> Floats:
    """A row for each group: its mean, then its mean without each block in turn.

    Leaving out a group's only block gives NaN, and so no interval for whatever uses that group.
    """
    group, lengths = blocks.group, blocks.lengths
    totals = np.bincount(group, sums, len(GROUPS))
    seconds = np.bincount(group, lengths, len(GROUPS))
    means = np.repeat((totals / np.where(seconds, seconds, np.nan))[:, None], 1 + len(sums), axis=1)
    left = seconds[group] - lengths
    means[group, 1 + np.arange(len(sums))] = (totals[group] - sums) / np.where(left, left, np.nan)
    return means


def half_widths(changes: Floats, blocks: Blocks) -> Floats:
    """For each row, from how far leaving out each block changes it."""
    variance, spread = np.zeros(len(changes)), np.zeros(len(changes))
    pulls_by_group, first = {}, 0
    for group, starts in enumerate(blocks.starts):
        count = len(starts)
        own, first = changes[:, first : first + count], first + count
        if count < 2:
            variance += own.sum(axis=1)  # NaN where the row uses this group, else zero
            continue
        # What each block adds to the result's error.
        pulls = (own.mean(axis=1, keepdims=True) - own) * ((count - 1) / count)
        pulls_by_group[group] = pulls
        if blocks.serial:
            part, degrees = _serial_variance(pulls), SLOW_WAVES
        else:
            part, degrees = (pulls**2).sum(axis=1) * count / (count - 1), count - 1
        variance += part
        spread += part**2 / degrees
    # Welch and Satterthwaite's degrees of freedom, for a sum over modes.
    factor = student_t(np.divide(variance**2, spread, np.ones_like(spread), where=spread > 0))
    if blocks.serial:
        variance += _shared_variance(pulls_by_group, blocks)
    return np.asarray(factor * np.sqrt(variance))


def _serial_variance(pulls: Floats) -> Floats:
    """The power of the slowest cosines, carried to zero frequency as for an AR(1) series."""
    power = (pulls**2).sum(axis=1)
    lagged = (pulls[:, 1:] * pulls[:, :-1]).sum(axis=1)
    r = (lagged / np.where(power > 0, power, 1)).clip(0, GREATEST_CORRELATION)[:, None]
    gain = (1 + r**2 - 2 * r * np.cos(_WAVES / BLOCKS)) / (1 - r) ** 2
    return np.asarray(((pulls @ _COSINES) ** 2 * gain).mean(axis=1))


def _shared_variance(pulls_by_group: dict[int, Floats], blocks: Blocks) -> Floats | float:
    """What a composite gains when its modes drift together through the day; never negative."""
    waves = []
    for group, pulls in pulls_by_group.items():
        if group != ALL:
            middles = blocks.rows[group][(blocks.starts[group] + blocks.stops[group]) // 2]
            places = np.searchsorted(blocks.rows[ALL], middles) / blocks.seconds[ALL]
            waves.append(pulls @ (np.sqrt(2) * np.cos(np.outer(places, _WAVES))))
    if len(waves) < 2:
        return 0.0
    together, apart = np.sum(waves, axis=0) ** 2, np.sum(np.square(waves), axis=0)
    return np.asarray(np.maximum((together - apart).mean(axis=1), 0))
