"""The offset of the crew's watch: the shift that puts the marked edges of idle on the engine's."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.signal.arrays import episodes

SEARCH_S = 3780  # takes in a watch that was left on summer or winter time
MATCH_S = 7  # takes in a late key, and the time that an engine needs to settle
LEAST_SHARE = 0.6  # of the edges; over half, so that both kinds of edge must agree
FEW_EDGES = 3
FEW_EDGES_S = 180  # fewer edges can agree by chance on a larger offset
MANY_EDGES, FEW_SHARE = 6, 0.75  # fewer edges must agree more nearly
CLEARLY_MORE = 1.5  # times the edges that match at any other offset
MOST_EDGES = 300  # an even sample of so many is plenty
RAISED_FUEL, LEAST_IDLE_S = 1.12, 120

_TRIED_S = np.arange(-SEARCH_S, SEARCH_S + 1)


@dataclass(frozen=True)
class Offset:
    seconds: int  # to add to the marks
    matched: int  # edges that then meet the engine's; 0 if only the fuel shows the offset
    edges: int
    sure: bool


@dataclass(frozen=True)
class Fit:
    """How far each edge of idle lies from the engine's, at each offset that is tried."""

    places: Ints  # of the edges in this sample, among all
    misses_s: Ints  # a row for each edge
    expected: Bools  # the engine must change here; elsewhere the crew may just have stopped marking
    match_s: int


def fit_edges(
    seconds: Ints, idle: Bools, edges_s: Ints, idle_ends: Bools, expected: Bools, match_s: int
) -> Fit:
    """`idle` is what the signals say."""
    places = np.unique(np.linspace(0, len(edges_s) - 1, MOST_EDGES).round().astype(np.int64))
    times_s = edges_s[places, None] + _TRIED_S
    misses_s = np.abs(to_nearest_change(seconds, idle, times_s, idle_ends[places]))
    return Fit(places, misses_s, expected[places], match_s)


def best_offset(fit: Fit, rows: slice = slice(None)) -> Offset | None:
    """None if the edges fit nowhere."""
    misses_s, match_s = fit.misses_s[rows], fit.match_s
    matches = misses_s <= match_s
    counts = matches.sum(axis=0)
    best = np.argmin(np.minimum(misses_s, 2 * match_s).sum(axis=0) + np.abs(_TRIED_S) * 1e-4)
    offset_s, matched = int(_TRIED_S[best]), int(counts[best])
    judged = int(np.count_nonzero(fit.expected[rows] | matches[:, best]))
    if not matched or matched < LEAST_SHARE * judged:
        return None
    if abs(offset_s) > 2 * match_s and matched < CLEARLY_MORE * counts[_TRIED_S == 0][0]:
        return None
    if matched < FEW_EDGES and abs(offset_s) > FEW_EDGES_S:
        return None
    # Work that repeats on a timetable also fits one round later.
    rivals = (np.abs(_TRIED_S - offset_s) > 3 * match_s) & (np.abs(_TRIED_S) < 2 * abs(offset_s))
    clear = matched >= CLEARLY_MORE * counts[rivals].max(initial=0)
    enough = matched >= MANY_EDGES or matched >= max(2, FEW_SHARE * judged)
    return Offset(offset_s, matched, judged, sure=bool(enough and clear))


def change_of_watch(fit: Fit) -> int | None:
    """The first edge that was timed by another watch, as after lunch or on the next day."""
    before = np.cumsum(fit.misses_s <= fit.match_s, axis=0, dtype=np.int16)
    early, late = before.max(axis=1), (before[-1] - before).max(axis=1)
    both = np.where(np.minimum(early, late) >= FEW_EDGES, early + late, 0)
    cut = int(np.argmax(both)) + 1
    if both[cut - 1] < before[-1].max() + FEW_EDGES:
        return None
    parts = best_offset(fit, slice(cut)), best_offset(fit, slice(cut, None))
    return int(fit.places[cut]) if any(part and part.sure for part in parts) else None


def offset_by_fuel(seconds: Ints, fuel: Floats, starts_s: Ints, stops_s: Ints) -> Offset | None:
    """Where spells of idle are too short to match, they still burn least at the right offset."""
    if len(starts_s) < 2 or (stops_s - starts_s).sum() < LEAST_IDLE_S:
        return None
    tried_s = np.arange(-2 * FEW_EDGES_S, 2 * FEW_EDGES_S + 1)
    known = np.isfinite(fuel)
    first, last = (
        np.searchsorted(seconds, s[:MOST_EDGES, None] + tried_s) for s in (starts_s, stops_s)
    )
    burnt, counted = (np.append(0, np.cumsum(v)) for v in (np.where(known, fuel, 0), known))
    count = (counted[last] - counted[first]).sum(axis=0)
    means = (burnt[last] - burnt[first]).sum(axis=0) / np.maximum(count, 1)
    means[count <= count.max() / 2] = np.inf
    zero = len(tried_s) // 2
    offset_s = int(tried_s[np.argmin(np.where(np.abs(tried_s) <= FEW_EDGES_S, means, np.inf))])
    # A forgotten mark raises the fuel at every offset. A wrong watch raises it on both sides.
    either_side = min(means[zero], means[zero + 2 * offset_s])
    if np.isfinite(means[zero]) and either_side > RAISED_FUEL * means[zero + offset_s]:
        return Offset(offset_s, 0, 2 * len(starts_s), sure=False)
    return None


def to_nearest_change(seconds: Ints, idle: Bools, times_s: Ints, idle_ends: Bools) -> Ints:
    """Seconds from each row of times to the nearest end of idle, or else to the nearest start."""
    starts, stops = episodes(idle)
    moves_s, far = np.empty_like(times_s), np.iinfo(np.int64).max // 4
    for ends, rows in ((False, starts[starts > 0]), (True, stops[stops < len(idle)])):
        changes_s, own_s = (
            np.concatenate([[-far], seconds[rows], [far]]),
            times_s[idle_ends == ends],
        )
        halfway_s = (changes_s[:-1] + changes_s[1:]) // 2
        moves_s[idle_ends == ends] = changes_s[np.searchsorted(halfway_s, own_s)] - own_s
    return moves_s
