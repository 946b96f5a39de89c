"""All that the signals say of one channel's delay: where it fits best, and whether it moves."""

from dataclasses import dataclass, replace

import numpy as np

from pems.analysis.align.moving import find_stretches
from pems.analysis.align.records import Course, DelayPath, Stretch
from pems.analysis.align.search import Found, Search
from pems.analysis.align.steady import steadied
from pems.analysis.series.track import Track
from pems.model.arrays import Floats
from pems.signal.arrays import lasting
from pems.signal.delay_path import LocalFits, local_fits

PATH_EVIDENCE = 3.0  # times what a clear peak needs, since a path has more freedom
LEAST_GAIN = 1.03  # of the fit, by following a path
LEAST_PATH_FIT = 0.12
_LEAST_OVER_S = 180


@dataclass(frozen=True)
class Survey:
    single: Found  # with one delay for the whole run
    best: Found  # along the path, if there is one
    stretches: tuple[Stretch, ...]  # none if the delay holds
    local: LocalFits | None


def survey(search: Search, track: Track, name: str, values: Floats, centre_s: int) -> Survey:
    single = search.anywhere(track, values, centre_s)
    if not single.match.weights:
        return Survey(single, single, (), None)
    result = Survey(single, single, (), _local(search, track, values, single))
    holds = single.match.is_clear and result.local and result.local.is_steady
    if holds and not _both_have_time_over(search, track, values, round(single.delay_s)):
        return result
    alone = replace(track, values={name: values}, flags={name: track.flags[name]}, modes=None)
    # The first path rests on weights from a blurred peak, and the second on sharp ones.
    for _ in range(2):
        path = find_stretches(search, track, values, result.best)
        if path is None:
            break
        stretches, steady_s = path
        moved = steadied(alone, DelayPath(0, None, stretches))
        found = search.near(moved, moved.values[name], steady_s)
        if not _is_better(found, search.near(track, values, single.centre_s, found.kind)):
            break
        result = Survey(single, found, stretches, _local(search, moved, moved.values[name], found))
    return result


def _both_have_time_over(search: Search, track: Track, values: Floats, delay_s: int) -> bool:
    """After a long jump, each stream has a part that lies beside nothing of the other."""
    alone = np.isnan(track.shifted(values, search.recorded_s, delay_s))
    unmatched = np.count_nonzero(np.isfinite(values)) - np.count_nonzero(~alone)
    return bool(unmatched >= _LEAST_OVER_S and lasting(alone, _LEAST_OVER_S).any())


def _is_better(found: Found, single: Found) -> bool:
    match, other = found.match, single.match
    enough = match.fit >= max(LEAST_PATH_FIT, LEAST_GAIN * other.fit)
    return match.is_clear and enough and match.beats(other, PATH_EVIDENCE)


def _local(search: Search, track: Track, values: Floats, found: Found) -> LocalFits:
    whole_s = round(found.delay_s)
    local = local_fits(search.signal(track, values, whole_s), search.prediction(found))
    return replace(local, offsets_s=local.offsets_s + whole_s - found.delay_s)


def course_of(result: Survey, search: Search, used_s: float, *, followed: bool) -> Course:
    """For the report: the delay that is used, beside what each few minutes give."""
    ends_s = search.seconds[[search.reach_s, -1 - search.reach_s]].astype(float)
    time_s, extra_s = ends_s, np.zeros(2)
    if result.stretches:
        at_s, extra = DelayPath(0, None, result.stretches).knots()
        time_s, extra_s = (
            np.maximum.accumulate(at_s - extra - result.best.delay_s),
            extra.astype(float),
        )
    local_s = delays_s = np.zeros(0)
    if result.local and result.best.match.is_clear:
        local_s = (
            search.seconds[result.local.rows.astype(int).clip(0, len(search.seconds) - 1)] * 1.0
        )
        delays_s = (
            result.best.delay_s + result.local.offsets_s + np.interp(local_s, time_s, extra_s)
        )
    if not followed:
        time_s, extra_s = ends_s, np.zeros(2)
    corners = np.ones(len(time_s), bool)
    corners[1:-1] = (extra_s[1:-1] != extra_s[:-2]) | (extra_s[1:-1] != extra_s[2:])
    return Course(time_s[corners], used_s + extra_s[corners], local_s, delays_s)
