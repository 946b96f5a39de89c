"""The path of a delay that creeps or jumps through the run."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pems.analysis.align.records import Stretch
from pems.analysis.align.search import LEAST_FAR_FIT, Found, Search
from pems.analysis.series.track import Track, seconds_in
from pems.model.arrays import Floats, Ints
from pems.signal.correlation import changes
from pems.signal.delay_path import BLOCK_S, block_scores, cheapest_path, worst_stretch

LEAST_CHANGE_S = 2  # a smaller one is within the error of the blocks' own delays
_WIDEST_S = 600  # either side of the usual delay; farther ones are found stretch by stretch
_FAR_REACH_S = 40
_LEAST_GAP_S = 5
_MOST_FAR_JUMPS = 4
_LEAST_LOST_BLOCKS = 4
_JUMP_WITHIN_S = 600  # of the blocks between which the path jumps
_DOUBT = 30.0  # in mean squared residuals: places for a jump that fit about equally well


def find_stretches(
    search: Search, track: Track, values: Floats, found: Found, prediction: Floats
) -> tuple[tuple[Stretch, ...], int] | None:
    """The stretches between jumps and the steady delay they are counted from; None if it holds."""
    follower = _Follower(search, track, values, found, prediction)
    delays_s = follower.block_delays()
    if np.ptp(delays_s) < LEAST_CHANGE_S:
        return None
    steady_s = int(np.sort(delays_s)[len(delays_s) // 2])
    return follower.stretches(delays_s, steady_s), steady_s


def reference_jumps(
    reference: Track, stretches: tuple[Stretch, ...], steady_s: float
) -> tuple[Stretch, ...]:
    """The reference's own stretches, where a jump is a gap in its stamps and not in the other's."""
    at_s = reference.seconds[np.isfinite(list(reference.values.values())).any(axis=0)]
    lengths_s, cuts = np.diff(at_s) - 1, set()
    for before, after in pairwise(stretches):
        step_s = before.extra_s[-1] - after.extra_s[0]
        away_s = np.abs(at_s[:-1] - (before.at_s[-1] - before.extra_s[-1] - steady_s))
        fitting = np.flatnonzero((np.abs(lengths_s - step_s) <= 1) & (away_s <= _JUMP_WITHIN_S))
        if step_s >= _LEAST_GAP_S and len(fitting):
            cuts.add(int(fitting[away_s[fitting].argmin()]))
    if not cuts:
        return ()
    rows = np.array(sorted(cuts))
    firsts = np.append(reference.seconds[0], at_s[rows + 1])
    lasts = np.append(at_s[rows], reference.seconds[-1])
    extras_s = np.append(0, np.cumsum(lengths_s[rows]))
    return tuple(
        Stretch(np.array([first, last]), np.array([extra_s, extra_s]))
        for first, last, extra_s in zip(firsts, lasts, extras_s, strict=True)
    )


class _Follower:
    """Works in blocks of the late stream's own time."""

    def __init__(
        self, search: Search, track: Track, values: Floats, found: Found, prediction: Floats
    ) -> None:
        self.search, self.track, self.values, self.found = search, track, values, found
        self.signal, self.prediction = changes(values), prediction
        self.starts_s = np.concatenate([np.arange(a, b + 1, BLOCK_S) for a, b in track.spans()])
        rows, covered = track.locate((self.starts_s[:, None] + np.arange(BLOCK_S)).ravel())
        self.blocks = np.where(covered, self.signal[rows], 0.0).reshape(-1, BLOCK_S)

    def block_delays(self) -> Ints:
        reach_s = min(self.search.reach_s, _WIDEST_S)
        gaps_s = self._gaps_s()
        scores, delays_s = self._scores(round(self.found.delay_s), reach_s)
        path = cheapest_path(scores, delays_s, gaps_s)
        for _ in range(_MOST_FAR_JUMPS):
            far_s = self._far_delay(scores[np.arange(len(path)), path])
            if far_s is None or np.isin([far_s - 3, far_s + 3], delays_s).all():
                break
            more_scores, more_s = self._scores(far_s, _FAR_REACH_S)
            delays_s, firsts = np.unique(np.append(delays_s, more_s), return_index=True)
            scores = np.hstack((scores, more_scores))[:, firsts]
            path = cheapest_path(scores, delays_s, gaps_s)
        return delays_s[path]

    def _gaps_s(self) -> dict[int, int]:
        """The longest gap in the stamps that ends in each block, or in the one before it."""
        at_s = self.track.seconds[np.isfinite(self.values)]
        lengths_s = np.diff(at_s) - 1
        long = np.flatnonzero(lengths_s >= _LEAST_GAP_S)
        long = long[np.argsort(lengths_s[long])]
        blocks = self.starts_s.searchsorted(at_s[long + 1], "right") - 1
        pairs = zip(blocks.tolist(), lengths_s[long].tolist(), strict=True)
        return {block + later: length_s for block, length_s in pairs for later in (0, 1)}

    def _scores(self, centre_s: int, reach_s: int) -> tuple[Floats, Ints]:
        first_s, width = self.starts_s - reach_s - centre_s, BLOCK_S + 2 * reach_s
        # Neighbouring blocks look at much the same seconds, so each is looked up only once.
        edges = np.flatnonzero(np.diff(first_s) > width) + 1
        seconds = seconds_in((part[0], part[-1] + width) for part in np.split(first_s, edges))
        expected = sliding_window_view(self._expected(seconds), width)[
            seconds.searchsorted(first_s)
        ]
        scores = block_scores(self.blocks, expected, float(np.square(self.prediction).mean()))
        return scores, centre_s + np.arange(-reach_s, reach_s + 1)

    def _expected(self, reference_s: Ints) -> Floats:
        rows = self.search.seconds.searchsorted(reference_s).clip(0, len(self.prediction) - 1)
        return np.where(self.search.seconds[rows] == reference_s, self.prediction[rows], 0.0)

    def _far_delay(self, scores: Floats) -> int | None:
        """Where the longest stretch that fits nowhere nearby does fit, as after summer time."""
        energy = np.square(self.blocks).sum(axis=1)
        active = np.flatnonzero(energy > 0.1 * energy.mean())
        usual = np.quantile(scores[active], 0.9)
        start, stop, _ = worst_stretch(0.4 * usual - scores[active])
        if stop - start < _LEAST_LOST_BLOCKS:
            return None
        first_s, last_s = self.starts_s[active[[start, stop - 1]]]
        inside = (self.track.seconds >= first_s) & (self.track.seconds < last_s + BLOCK_S)
        lost = np.where(inside, self.values, np.nan)
        for rough_s, _ in self.search.rough(self.track, lost, self.found.kind)[:1]:
            there = self.search.near(self.track, lost, rough_s)
            if there.match.is_clear and there.match.fit > LEAST_FAR_FIT * inside.mean():
                return round(there.delay_s)
        return None

    def stretches(self, delays_s: Ints, steady_s: int) -> tuple[Stretch, ...]:
        edges = [0, *(np.flatnonzero(np.abs(np.diff(delays_s)) > 1) + 1).tolist(), len(delays_s)]
        middles_s, seconds = self.starts_s + BLOCK_S // 2, self.track.seconds
        bounds = [int(seconds[0])]
        for block, following in pairwise(edges[1:]):
            latest_s = int(middles_s[(block + following - 1) // 2])
            bounds += self._place_jump(
                int(self.starts_s[block]), delays_s[block - 1 : block + 1], bounds[-1], latest_s
            )
        bounds.append(int(seconds[-1]))
        stretches = []
        for (start, stop), first_s, last_s in zip(
            pairwise(edges), bounds[::2], bounds[1::2], strict=True
        ):
            if first_s < last_s:
                own_s, own_delays_s = middles_s[start:stop], delays_s[start:stop]
                inside = (own_s > first_s + 1) & (own_s < last_s - 1)
                at_s = np.concatenate(([first_s], own_s[inside], [last_s]))
                extra_s = np.rint(np.interp(at_s, own_s, own_delays_s)).astype(np.int64) - steady_s
                stretches.append(Stretch(at_s, extra_s))
        return tuple(stretches)

    def _place_jump(self, near_s: int, delays_s: Ints, first_s: int, last_s: int) -> list[int]:
        """The last second before a jump and the first after it."""
        step_s, seconds = int(delays_s[1] - delays_s[0]), self.track.seconds
        # Counted in readings, so that both sides of a break are looked at.
        rows = np.flatnonzero(np.isfinite(self.values) & (seconds >= first_s) & (seconds <= last_s))
        place, reach = int(seconds[rows].searchsorted(near_s)), _JUMP_WITHIN_S + abs(step_s)
        rows = rows[max(place - reach, 0) : place + reach]
        if len(rows) < 2:
            return [max(near_s - 1, first_s), max(near_s, first_s + 1)]
        at_s, signal = seconds[rows], self.signal[rows]
        before, after = (self._expected(at_s - delay_s) for delay_s in delays_s)
        early, mixed, late = (
            np.cumsum(np.square(signal - one)) for one in (before, (before + after) / 2, after)
        )
        costs = (early + late[-1] - late)[:-1]  # of a jump just after each row
        doubt = _DOUBT * costs.min() / len(rows)
        # A clock that was set forward, or set during a break, leaves a gap at the very place.
        gaps_s = np.where(costs <= costs.min() + doubt, np.diff(at_s) - 1, 0)
        if gaps_s.max() >= max(0.8 * min(abs(step_s), BLOCK_S), 2):
            cut = int(gaps_s.argmax())
            return [int(at_s[cut]), int(at_s[cut + 1])]
        if step_s < 0:
            # One that was set back stamps some seconds twice, and their mean is no reading.
            ends = at_s.searchsorted(at_s[:-1] - step_s).clip(0, len(rows) - 2)
            twice = early[:-1] + mixed[ends] - mixed[:-1] + late[-1] - late[ends]
            if twice.min() < costs.min() + doubt:
                cut = int(twice.argmin())
                return [int(at_s[cut]), int(at_s[ends[cut] + 1])]
        cut = int(costs.argmin())
        return [int(at_s[cut]), int(at_s[cut + 1])]
