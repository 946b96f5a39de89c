"""One channel's delay behind its guides: nearby, and then anywhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pems.analysis.align.guides import Guides, Kind
from pems.analysis.series.track import Track, seconds_in
from pems.model.arrays import Bools, Floats, Ints
from pems.signal.correlation import (
    LONGEST_TURBO_LAG_S,
    NO_MATCH,
    Correlator,
    Match,
    changes,
    rough_peaks,
    weighted,
)
from pems.signal.learned import Learner

ENGINE_ADVANTAGE = 2.0  # how much better engine signals must fit to overrule a measured flow
FARTHEST_ZONE_S = 15 * 3600
LEAST_FAR_FIT = 0.08  # twice that of a near peak, as there are many more chances
_SURE_FIT = 0.6
_ROUGH_SHARE = 0.7  # of its true height, the least that a rough peak shows


@dataclass(frozen=True)
class Found:
    match: Match
    centre_s: int
    kind: Kind
    signal: Floats  # its changes, `centre_s` after each of the search's seconds

    @property
    def delay_s(self) -> float:
        return self.centre_s + self.match.delay_s


class Search:
    """Holds the predictors, which every try shares."""

    def __init__(self, guides: Guides, reach_s: int, kinds: list[Kind] | None = None) -> None:
        self._guides, kinds = guides, kinds or guides.kinds()
        self.reach_s, spans = reach_s, guides.sources.reference.spans()
        self.seconds = seconds_in((first - reach_s, last + reach_s) for first, last in spans)
        self.recorded_s = guides.recorded_s()
        self.predictors = {kind: guides.predictors(kind, self.seconds) for kind in kinds}
        self._correlators = {k: Correlator(p, reach_s) for k, p in self.predictors.items()}

    def signal(self, track: Track, values: Floats, delay_s: int) -> Floats:
        return changes(track.shifted(values, self.seconds, delay_s))

    def near(self, track: Track, values: Floats, centre_s: int, only: Kind | None = None) -> Found:
        signal = self.signal(track, values, centre_s)
        if only:
            return Found(self._correlators[only].match(signal), centre_s, only, signal)
        matches = {kind: one.match(signal) for kind, one in self._correlators.items()}
        flow, engine = matches.get("flow", NO_MATCH), matches.get("engine", NO_MATCH)
        # The gas will be multiplied by the flow, so the flow decides unless it says little.
        overruled = engine.is_clear and engine.fit > ENGINE_ADVANTAGE * flow.fit
        # Behind a turbocharger the flow itself lags the fuel a little.
        near = abs(engine.delay_s - flow.delay_s) < LONGEST_TURBO_LAG_S
        overruled |= engine.is_clear and near and engine.fit > max(flow.fit, _SURE_FIT)
        kind = max(matches, key=lambda k: (matches[k].is_clear, matches[k].fit))
        kind = "flow" if flow.is_clear and not overruled else kind
        return Found(matches[kind], centre_s, kind, signal)

    def with_response(self, found: Found) -> float:
        """The delay with a fitted time constant, which for a slow sensor lies after the peak."""
        return found.centre_s + self._correlators[found.kind].match(found.signal, slow=True).delay_s

    def anywhere(self, track: Track, values: Floats, centre_s: int) -> Found:
        """The near peak, unless one beyond the search is clearly better."""
        near = self.near(track, values, centre_s)
        least = max(near.match.fit, LEAST_FAR_FIT)
        rough = self.rough(track, values, near.kind)
        tries = [
            self.near(track, values, delay_s)
            for delay_s, fit in rough
            if abs(delay_s - centre_s) > self.reach_s - 5
            and fit > _ROUGH_SHARE * max(least, rough[0][1])
        ]
        far = max(tries, key=lambda found: found.match.fit, default=near)
        if abs(far.delay_s - near.delay_s) < 2 or far.match.fit < least:
            return near
        # Both tries are judged by the same guides.
        rivals = [self._correlators[far.kind].match(near.signal)] if near.match.is_clear else []
        if not near.match.is_clear:
            rivals = [other.match for other in tries if abs(other.delay_s - far.delay_s) > 2]
        return far if far.match.is_sure and all(map(far.match.beats, rivals)) else near

    def rough(self, track: Track, values: Floats, kind: Kind) -> list[tuple[int, float]]:
        """The best few (delay, fit) at any distance, by the longest day of each stream."""
        own, other = _longest(track.seconds, np.isfinite(values)), _longest(self.seconds, None)
        apart_s = int(track.seconds[own.start] - self.seconds[other.start])
        if abs(apart_s) > FARTHEST_ZONE_S + max(own.stop - own.start, other.stop - other.start):
            return []
        peaks = rough_peaks(changes(values[own]), [p[other] for p in self.predictors[kind]], 3)
        return [(apart_s + rows, fit) for rows, fit in peaks]

    @cached_property
    def _learner(self) -> Learner:
        return self._guides.learner(self.seconds)

    def learned_prediction(self, track: Track, values: Floats, found: Found) -> Floats:
        """For a gas that follows the load loosely, as that of a road vehicle does."""
        return self._learner.prediction(self.signal(track, values, round(found.delay_s)))

    def prediction(self, found: Found) -> Floats:
        """The changes that the guides lead one to expect, in each of the search's seconds."""
        return weighted(self.predictors[found.kind], found.match)


def _longest(seconds: Ints, counted: Bools | None) -> slice:
    edges = np.concatenate(([0], np.flatnonzero(np.diff(seconds) > 1) + 1, [len(seconds)]))
    sizes = np.diff(edges) if counted is None else np.add.reduceat(counted, edges[:-1], dtype=int)
    best = int(sizes.argmax())
    return slice(int(edges[best]), int(edges[best + 1]))
