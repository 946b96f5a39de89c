"""What the user is told about clocks and delays."""

from datetime import tzinfo
from itertools import pairwise

import numpy as np

from pems.analysis.align.records import DelayPath
from pems.analysis.series.track import Track
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.moments import moment
from pems.model.notes import Notes
from pems.model.wording import some

LEAST_CREEP_S = 3  # less is followed too, but is no fault of the crew's equipment
_FEW_JUMPS = 3


def note_path(
    track: Track, name: str, path: DelayPath, steady_s: float, zone: tzinfo, notes: Notes
) -> None:
    jumps, subject = _jumps(path), _subject(track, name)
    if jumps:
        # A clock that is set leaves a gap in its own stamps, or some seconds twice.
        smooth = any(b.at_s[0] - a.at_s[-1] == 1 for a, b in pairwise(path.stretches))
        other_clock = smooth and path.channels is None
        advice = (
            " Its own stamps run on evenly, so it may be the engine recorder's clock that was "
            "set: check the times of later marks and filters."
        )
        notes.warn(
            "delay_jumps",
            f"The delay of {subject} jumps {_listed(jumps, zone)}, as when a clock is set. The "
            f"readings were moved to match.{advice if other_clock else ''}",
            grade="caution" if other_clock or len(jumps) > _FEW_JUMPS else "good",
            stream=track.name,
            channel=name,
            times_s=[at_s for at_s, _ in jumps],
            steps_s=[step_s for _, step_s in jumps],
        )
    widest = max(path.stretches, key=lambda stretch: int(np.ptp(stretch.extra_s))).extra_s
    ends = sorted((int(widest.argmin()), int(widest.argmax())))
    from_s, to_s = (round(steady_s + float(widest[end])) for end in ends)
    fields = {"stream": track.name, "channel": name, "from_s": from_s, "to_s": to_s}
    text = f"The delay of {subject} creeps from {from_s} s to {to_s} s, and was followed."
    if abs(to_s - from_s) >= LEAST_CREEP_S:
        cause = "Two clocks run at different rates, or the sample flow changes, as a filter clogs."
        notes.warn("delay_creeps", f"{text} {cause}", grade="good", **fields)
    elif not jumps:
        notes.remark("delay_followed", text, **fields)


def warn_reference_jumps(reference: Track, path: DelayPath, zone: tzinfo, notes: Notes) -> None:
    jumps = _jumps(path)
    notes.warn(
        "clock_set_forward",
        f"The clock of {reference.name} was set forward {_listed(jumps, zone)}: the other stream "
        "runs on through that gap. Its later rows were moved back, so all times in the results "
        "follow that clock as it was at the start.",
        stream=reference.name,
        times_s=[at_s for at_s, _ in jumps],
        steps_s=[step_s for _, step_s in jumps],
    )


def warn_path_not_followed(
    track: Track, name: str, path: DelayPath, steady_s: float, used_s: float, notes: Notes
) -> None:
    extra_s = path.knots()[1]
    low_s, high_s = (round(steady_s + float(end)) for end in (extra_s.min(), extra_s.max()))
    if high_s - low_s > LEAST_CREEP_S:
        notes.warn(
            "delay_not_steady",
            f"The delay of {_subject(track, name)} moves between {low_s} s and {high_s} s, but "
            f"{used_s:g} s is used throughout, which biases the factors, idle most. It is followed "
            'with delay_s = "auto" and follow_changes = true.',
            stream=track.name,
            channel=name,
            low_s=low_s,
            high_s=high_s,
            used_s=used_s,
        )


def warn_set_delay(track: Track, name: str, set_s: float, found_s: float, notes: Notes) -> None:
    notes.warn(
        "delay_disagrees",
        f"delay_s of {track.name} is {set_s:g} s and was used, but {CHANNELS[name].label} fits the "
        f"other signals clearly better at {found_s:.1f} s. "
        'Unless you are sure, set delay_s = "auto".',
        stream=track.name,
        channel=name,
        used_s=set_s,
        found_s=round(found_s, 1),
    )


def warn_not_found(track: Track, name: str, used_s: float, notes: Notes, *, steady: bool) -> None:
    cause = (
        "The run only idles or holds one load, so there is no delay to find"
        if steady
        else f"No clear delay was found for {_subject(track, name)}, and a wrong one biases every "
        "factor"
    )
    notes.warn(
        "delay_not_found",
        f"{cause}; {used_s:g} s is used. Set delay_s if you know it.",
        channel=name,
        used_s=used_s,
    )


def warn_beyond_search(track: Track, name: str, delay_s: float, notes: Notes) -> None:
    notes.warn(
        "delay_beyond_search",
        f"{_subject(track, name)} fits best at a delay of {delay_s:.0f} s, beyond max_delay_s, and "
        f"that is used. If a clock was that far off, give its [[stream]] clock_offset_s, and "
        "check which clock the marks and filters were timed by.",
        stream=track.name,
        channel=name,
        used_s=round(delay_s, 1),
    )


def refuse_time_zone(track: Track, reference: Track, delay_s: float, within_s: float) -> None:
    """Either clock may be the wrong one, and marks and filters depend on which."""
    hours = round(delay_s / 1800) / 2
    if hours and abs(delay_s - hours * 3600) <= min(within_s, 300):
        raise InputError(
            f"{track.name} matches {reference.name} only at a delay of {delay_s:.0f} s: "
            f"{hours:+g} h, which points to a time zone. Give the [[stream]] whose clock is not "
            f"the site's its own timezone, or give {track.name} "
            f"clock_offset_s = {hours * 3600:.0f}."
        )


def refuse_no_overlap(track: Track, reference: Track) -> None:
    own, other = (max(t.spans(), key=lambda span: span[1] - span[0]) for t in (track, reference))
    hours = (own[0] - other[0]) / 3600
    remedy = (
        f"They start {abs(hours):.1f} h apart, which points to a time zone or a wrong clock: give "
        "the [[stream]] whose clock is not the site's its own timezone"
        if abs(hours) <= 26
        else "Check that both files are of the same day. If a recorder's date was wrong, correct it"
    )
    raise InputError(
        f"The streams do not overlap: {reference.name} covers {_period(other)}, and {track.name} "
        f"covers {_period(own)}. {remedy}, or give {track.name} clock_offset_s: "
        f"{own[0] - other[0]} if both were started together. The delay is then still found."
    )


def _jumps(path: DelayPath) -> list[tuple[int, int]]:
    pairs = pairwise(path.stretches)
    return [(int(b.at_s[0]), int(b.extra_s[0] - a.extra_s[-1])) for a, b in pairs]


def _listed(jumps: list[tuple[int, int]], zone: tzinfo) -> str:
    return some([f"by {step_s:+d} s at {moment(at_s, zone):%H:%M:%S}" for at_s, step_s in jumps])


def _subject(track: Track, name: str) -> str:
    return f"{CHANNELS[name].label} in {track.name}"


def _period(span: tuple[int, int]) -> str:
    first, last = map(moment, span)
    return f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC"
