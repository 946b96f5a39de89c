"""A stretch of a run in which a ratio has another level, under equal conditions."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints

STANDARD_ERRORS = 5.0  # by which the stretch must differ, judged by the blocks' own scatter
BLOCKS = 24
SHORTEST_BLOCK_S = 150
LEAST_BLOCKS = 4
LEAST_SAMPLES = 15  # in a block
_SAMPLE = 2000


def sample_in_blocks(valid: Bools) -> tuple[Ints, Ints] | None:
    """An even sample of the valid seconds, and the block of each. None for a short run."""
    rows = np.flatnonzero(valid)
    count = min(BLOCKS, len(rows) // SHORTEST_BLOCK_S)
    rows = rows[:: len(rows) // _SAMPLE + 1]
    return (rows, np.arange(len(rows)) * count // len(rows)) if count >= LEAST_BLOCKS else None


def block_effects(logs: Floats, cells: Floats, blocks: Ints, count: int) -> Floats:
    """Least squares for logs = cell + block. NaN for a block that shares too few cells."""
    _, cell = np.unique(cells, return_inverse=True)
    table = np.bincount(cell * count + blocks, minlength=(cell.max() + 1) * count)
    table = table.reshape(-1, count)
    in_cell = table.sum(axis=1)
    left = logs - (np.bincount(cell, logs) / in_cell)[cell]
    normal = np.diag(table.sum(axis=0)) - table.T @ (table / in_cell[:, None])
    # The small ridge keeps a block that nothing links to the others at the common level.
    effects = np.linalg.solve(normal + 0.2 * np.eye(count), np.bincount(blocks, left, count))
    return np.where(np.diag(normal) >= LEAST_SAMPLES / 2, effects, np.nan)


def lowest_stretch(effects: Floats, most: float) -> tuple[Bools, float] | None:
    """The blocks in a row that lie furthest below the rest, and their ratio to the rest.

    None unless that ratio is clearly below one, and no higher than `most`.
    """
    known = np.flatnonzero(np.isfinite(effects))
    if (count := len(known)) < LEAST_BLOCKS:
        return None
    logs = effects[known] - effects[known].mean()
    starts, stops = np.triu_indices(count + 1, 2)
    possible = stops - starts <= count - 2
    starts, stops = starts[possible], stops[possible]
    sums, inside = np.append(0.0, logs.cumsum()), stops - starts
    weight = inside * (count - inside) / count
    step = (sums[stops] - sums[starts]) / weight
    best = (step * np.sqrt(weight)).argmin()
    explained = weight[best] * step[best] ** 2
    scatter = ((logs**2).sum() - explained) / (count - 2)
    if np.exp(step[best]) > most or explained < STANDARD_ERRORS**2 * scatter:
        return None
    # An unknown block goes with its nearest known one.
    place = np.interp(np.arange(len(effects)), known, np.arange(count)).round()
    return (starts[best] <= place) & (place < stops[best]), float(np.exp(step[best]))
