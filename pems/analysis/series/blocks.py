"""Valid seconds, grouped by mode and cut into the blocks that count as one sample each."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from pems.model.arrays import Bools, Floats, Ints, ModeCodes
from pems.model.modes import OPERATING_MODES

GROUPS = (*(mode.label for mode in OPERATING_MODES), "all")  # a mode's code is its place here
ALL = GROUPS.index("all")
BLOCKS = 32

Rows: TypeAlias = list[Ints]  # for each group, its rows of the timeline in order


@dataclass(frozen=True)
class Blocks:
    """Stretches of each group's rows. Arrays over blocks hold one group after another."""

    rows: Rows
    starts: list[Ints]  # places in the group's rows
    stops: list[Ints]
    seconds: list[int]  # of each group
    serial: bool  # back to back in time, so that neighbours are correlated

    @cached_property
    def group(self) -> Ints:
        return np.repeat(np.arange(len(GROUPS)), [len(starts) for starts in self.starts])

    @cached_property
    def lengths(self) -> Ints:
        return np.concatenate(self.stops) - np.concatenate(self.starts)

    def sums(self, values: Floats) -> Floats:
        pieces = []
        for rows, starts, stops in zip(self.rows, self.starts, self.stops, strict=True):
            if self.serial:
                pieces.append(np.add.reduceat(values[rows], starts))
            else:
                running = np.zeros(len(rows) + 1)
                np.cumsum(values[rows], out=running[1:])
                pieces.append(running[stops] - running[starts])
        return np.concatenate(pieces)


def split_by_mode(codes: ModeCodes, valid: Bools) -> Rows:
    by_mode = [np.flatnonzero(valid & (codes == mode.value)) for mode in OPERATING_MODES]
    return [*by_mode, np.flatnonzero(valid)]


def where_present(rows: Rows, values: Floats) -> Rows:
    """The same list, if no row lacks a value."""
    present = np.isfinite(values)
    return rows if present[rows[ALL]].all() else [group[present[group]] for group in rows]


def time_blocks(rows: Rows) -> Blocks:
    """Equal blocks of each group's seconds, joined end to end. Too few seconds stay one block."""
    seconds = [len(group) for group in rows]
    edges = [
        np.arange(BLOCKS + 1) * count // BLOCKS if count >= BLOCKS else np.unique([0, count])
        for count in seconds
    ]
    return Blocks(rows, [e[:-1] for e in edges], [e[1:] for e in edges], seconds, serial=True)
