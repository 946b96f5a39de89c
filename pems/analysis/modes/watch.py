"""One offset for the crew's watch: the shift that puts the marked edges of idle on the engine's."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Ints
from pems.signal.arrays import episodes

SEARCH_S = 900
HOUR_S, HOUR_SEARCH_S = 3600, 180  # a watch left on summer or winter time
MATCH_S = 7  # takes in a late key, and the time that an engine needs to settle
LEAST_SHARE = 0.6  # of the edges; over half, so that both kinds of edge must agree
FEW_EDGES_S = 180  # two edges can agree by chance on a larger offset
CLEARLY_MORE = 1.5  # times the edges that match at any other offset


@dataclass(frozen=True)
class Offset:
    seconds: int  # to add to the marks
    matched: int  # edges that then meet the engine's
    edges: int
    sure: bool


def find_offset(
    seconds: Ints, idle: Bools, edges_s: Ints, idle_ends: Bools, expected: Bools, match_s: int
) -> Offset | None:
    """None if the marks fit as they are, or fit nowhere.

    `idle` is what the signals say. `expected` are the edges at which the engine must change; at the
    others the crew may only have begun or stopped marking.
    """
    near = np.arange(-HOUR_SEARCH_S, HOUR_SEARCH_S + 1)
    tried = np.concatenate([near - HOUR_S, np.arange(-SEARCH_S, SEARCH_S + 1), near + HOUR_S])
    starts, stops = episodes(idle)
    misses_s = np.empty((len(edges_s), len(tried)))
    for ends, rows in ((False, starts[starts > 0]), (True, stops[stops < len(idle)])):
        own = idle_ends == ends
        misses_s[own] = _distances(edges_s[own, None] + tried, seconds[rows])
    matches = misses_s <= match_s
    counts = matches.sum(axis=0)
    best = np.argmin(np.minimum(misses_s, 2 * match_s).sum(axis=0) + np.abs(tried) * 1e-4)
    offset_s, matched = int(tried[best]), int(counts[best])
    judged = int(np.count_nonzero(expected | matches[:, best]))
    as_written = counts[tried == 0][0]
    if not matched or matched < LEAST_SHARE * judged:
        return None
    if abs(offset_s) > 2 * match_s and matched < CLEARLY_MORE * as_written:
        return None
    if matched < 3 and abs(offset_s) > FEW_EDGES_S:
        return None
    # Work that repeats on a timetable also fits one round later.
    rivals = (np.abs(tried - offset_s) > 3 * match_s) & (np.abs(tried) < 2 * abs(offset_s))
    clear = matched >= CLEARLY_MORE * counts[rivals].max(initial=0)
    return Offset(offset_s, matched, judged, sure=bool(matched >= 2 and clear))


def _distances(times_s: Ints, steps_s: Ints) -> Ints:
    """From each time to the nearest step."""
    far = np.iinfo(np.int64).max // 4
    steps_s = np.concatenate([[-far], steps_s, [far]]).astype(np.int64)
    after = np.searchsorted(steps_s, times_s)
    return np.minimum(steps_s[after] - times_s, times_s - steps_s[after - 1])
