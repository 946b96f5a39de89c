"""All that the signals say of one channel's delay: where it fits best, and whether it moves."""

from dataclasses import dataclass, replace

import numpy as np

from pems.analysis.align.moving import find_stretches
from pems.analysis.align.records import Course, DelayPath, Stretch
from pems.analysis.align.search import LEAST_FAR_FIT, Found, Search
from pems.analysis.align.steady import steadied
from pems.analysis.series.track import Track
from pems.model.arrays import Floats
from pems.signal.arrays import lasting
from pems.signal.correlation import CLOSE_FIT, changes
from pems.signal.delay_path import LocalFits, local_fits

CREEP_EVIDENCE = 3.0  # times what a clear peak needs, since a path has more freedom
CREEP_GAIN = 1.03  # of the fit, by following a path
_PASSES = 4
_PART_S, _MOST_PARTS = 600, 8
_LEAST_OVER_S = 180


@dataclass(frozen=True)
class Survey:
    single: Found  # with one delay for the whole run
    best: Found  # along the path, if there is one
    stretches: tuple[Stretch, ...]  # none if the delay holds
    local: LocalFits | None


def survey(search: Search, track: Track, name: str, values: Floats, centre_s: int) -> Survey:
    single = search.anywhere(track, values, centre_s)
    result = _survey_from(search, track, name, values, single)
    if single.centre_s == centre_s:
        return result
    # A jump halves the near peak, and a far round of the same work may then beat it.
    near = _survey_from(search, track, name, values, search.near(track, values, centre_s))
    return near if near.stretches and near.best.match.beats(result.best.match) else result


def _survey_from(search: Search, track: Track, name: str, values: Floats, single: Found) -> Survey:
    result = Survey(single, single, (), None)
    if single.match.weights:
        result = replace(result, local=_local(search, track, values, single))
    close = single.match.is_clear and single.match.fit >= CLOSE_FIT
    holds = close and result.local and result.local.is_steady
    if holds and not _both_have_time_over(search, track, values, round(single.delay_s)):
        return result
    alone = replace(track, values={name: values}, flags={name: track.flags[name]}, modes=None)
    seed, seed_values = (single, values) if close else _best_part(search, track, values, single)
    seed_track = track
    # The first path rests on a part of the run, or on a blurred peak; the next ones on all of it.
    for _ in range(_PASSES if seed.match.weights else 0):
        prediction = _prediction(search, seed_track, seed_values, seed)
        path = find_stretches(search, track, values, seed, prediction)
        if path is None:
            break
        stretches, steady_s = path
        seed_track = steadied(alone, DelayPath(0, None, stretches))
        seed_values = seed_track.values[name]
        seed = search.near(seed_track, seed_values, steady_s)
        if not seed.match.weights:
            break
        if _is_better(seed, search.near(track, values, single.centre_s, seed.kind), stretches):
            settled = seed.match.fit < CREEP_GAIN * result.best.match.fit and bool(result.stretches)
            result = Survey(single, seed, stretches, _local(search, seed_track, seed_values, seed))
            if settled:
                break
    return result


def _best_part(search: Search, track: Track, values: Floats, whole: Found) -> tuple[Found, Floats]:
    """A delay that moves fast blurs the run's peak, but may still be clear over ten minutes."""
    best = whole, values
    if whole.match.is_clear:
        return best
    energy = np.add.reduceat(np.square(changes(values)), np.arange(0, len(values), _PART_S))
    for part in np.argsort(-energy)[:_MOST_PARTS]:
        only = np.where(np.arange(len(values)) // _PART_S == part, values, np.nan)
        found = search.near(track, only, whole.centre_s)
        if (
            found.match.evidence > max(best[0].match.evidence, 0)
            and found.match.fit > whole.match.fit
        ):
            best = found, only
    return best


def _prediction(search: Search, track: Track, values: Floats, found: Found) -> Floats:
    if found.match.fit >= CLOSE_FIT:
        return search.prediction(found)
    return search.learned_prediction(track, values, found)


def _both_have_time_over(search: Search, track: Track, values: Floats, delay_s: int) -> bool:
    """After a long jump, each stream has a part that lies beside nothing of the other."""
    alone = np.isnan(track.shifted(values, search.recorded_s, delay_s))
    unmatched = np.count_nonzero(np.isfinite(values)) - np.count_nonzero(~alone)
    return bool(unmatched >= _LEAST_OVER_S and lasting(alone, _LEAST_OVER_S).any())


def _is_better(found: Found, single: Found, stretches: tuple[Stretch, ...]) -> bool:
    """A jump has paid its cost already, and may concern only a few minutes of a long run."""
    match, other = found.match, single.match
    gain, evidence = (1.0, 1.0) if len(stretches) > 1 else (CREEP_GAIN, CREEP_EVIDENCE)
    enough = match.fit >= max(LEAST_FAR_FIT, gain * other.fit)
    return match.is_sure and enough and match.beats(other, evidence)


def _local(search: Search, track: Track, values: Floats, found: Found) -> LocalFits:
    whole_s = round(found.delay_s)
    local = local_fits(
        search.signal(track, values, whole_s), _prediction(search, track, values, found)
    )
    # A learned prediction has taken up the fraction of a second.
    fraction_s = found.delay_s - whole_s if found.match.fit >= CLOSE_FIT else 0.0
    return replace(local, offsets_s=local.offsets_s - fraction_s)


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
