"""Moving averaging windows, for every rule. Samples are one second long."""

import math
from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.signal.arrays import sums_between

TIE = 1e-9  # relative; rounding in a long sum must not decide an exact tie


@dataclass(frozen=True)
class Windows:
    """Each holds the samples from its start up to, but without, its stop."""

    starts: Ints
    stops: Ints

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def duration_s(self) -> Ints:
        return self.stops - self.starts

    def sums(self, values: Floats | Bools) -> Floats:
        return sums_between(values, self.starts, self.stops)


def find_windows(amounts: Floats, reference: float) -> Windows:
    """From every sample to the first that brings the sum to `reference`, if one does."""
    running = np.concatenate(([0.0], np.cumsum(amounts, dtype=float)))
    targets = running[:-1] + reference * (1 - TIE)
    stops = np.zeros(len(amounts), np.int64)
    first = 0
    while first < len(amounts):
        reached = np.maximum.accumulate(running[first:])
        stops[first:] = first + _count_below(reached, targets[first:])
        # Negative amounts can undo a whole reference. The peak before them then misleads.
        misled = np.flatnonzero(reached[:-1] >= targets[first:])
        first = first + max(int(misled[0]), 1) if len(misled) else len(amounts)
    starts = np.flatnonzero(stops <= len(amounts))
    return Windows(starts, stops[starts])


def _count_below(ascending: Floats, targets: Floats) -> Ints:
    """As `searchsorted`, but in linear time: a stable sort merges two ordered runs in one pass."""
    order = np.argsort(np.concatenate((targets, ascending)), kind="stable")
    is_target = order < len(targets)
    counts = np.empty(len(targets), np.int64)
    counts[order[is_target]] = np.cumsum(~is_target)[is_target]
    return counts


def cumulative_percentile(values: Floats, percent: int = 90) -> float:
    """The sorted value of rank ⌈percent · n / 100⌉, with no interpolation."""
    rank = math.ceil(percent * len(values) / 100) - 1
    return float(np.partition(values, rank)[rank])


def at_least(value: float, bound: float) -> bool:
    return bool(value >= bound - abs(bound) * TIE)


def at_most(values: Floats, bound: float) -> Bools:
    return values <= bound + abs(bound) * TIE
