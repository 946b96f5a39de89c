"""Which span gas each check was made on."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise

from pems.acquire.logbook import Timed
from pems.acquire.replay import Replay
from pems.model.notes import Notes

Bottle = dict[str, float]

ANOTHER_BOTTLE = 0.04  # between sittings; more than an analyser should drift


def recorded_bottle(replay: Replay, check: Timed) -> Bottle:
    """Empty in a journal of format 1, or if run.toml named none at the time."""
    return check.entry.span_gas or replay.bottles[_sitting(replay, check.time_s)]


def true_bottles(replay: Replay, now: Bottle) -> list[Bottle]:
    """For each span check that stands. `now` is what run.toml says today.

    A run.toml that matches no recorded bottle is a correction of the last one.
    """
    recorded = [recorded_bottle(replay, check) for check in replay.logbook.of("span")]
    corrected = corrected_bottle(replay, now)
    return [now if one in ({}, corrected) else one for one in recorded]


def corrected_bottle(replay: Replay, now: Bottle) -> Bottle | None:
    events = list(zip(replay.starts_s, replay.bottles, strict=True))
    events += [(t, entry.span_gas) for t, entry in replay.logbook.of("span") if entry.span_gas]
    known = [bottle for _, bottle in sorted(events, key=lambda event: event[0]) if bottle]
    return known[-1] if known and now and now not in known else None


def report_bottles(
    replay: Replay, now: Bottle, spans: Sequence[tuple[Timed, Mapping[str, float]]], notes: Notes
) -> None:
    """`spans` are the checks that were taken, each with its readings."""
    corrected = corrected_bottle(replay, now) or {}
    for name, value in now.items():
        was = corrected.get(name, value)
        on_it = [r for check, r in spans if recorded_bottle(replay, check) == corrected]
        if was == value or not on_it:
            continue
        text = f"run.toml's span_gas has {name} = {value:g}, and replaces the {was:g} logged"
        readings = [one[name] for one in on_it if name in one]
        if readings and all(abs(one - value) < abs(one - was) for one in readings):
            notes.remark("span_gas_corrected", f"{text}.", gas=name)
        else:
            notes.warn(
                "span_gas_changed",
                f"{text}. That is right for a typing error. For a new bottle, put {was:g} back "
                "until the logger is next started.",
                gas=name,
            )
    others = [c for c, _ in spans if recorded_bottle(replay, c) not in ({}, corrected, now)]
    if others:
        notes.remark(
            "earlier_span_gas",
            "Span checks on another bottle than run.toml's span_gas keep the values that were "
            "logged with them.",
            checks=len(others),
        )
    _report_unrecorded_change(replay, spans, notes)


def _report_unrecorded_change(
    replay: Replay, spans: Sequence[tuple[Timed, Mapping[str, float]]], notes: Notes
) -> None:
    for (earlier, before), (later, after) in pairwise(spans):
        is_restarted = _sitting(replay, earlier.time_s) != _sitting(replay, later.time_s)
        if is_restarted and not recorded_bottle(replay, earlier):
            for name in sorted(before.keys() & after.keys() - {"o2_pct"}):
                if abs(after[name] - before[name]) > ANOTHER_BOTTLE * abs(before[name]):
                    notes.warn(
                        "span_gas_changed",
                        f"Span checks of {name} read {before[name]:g}, and {after[name]:g} after a "
                        "restart, and the journal does not say on which bottle. If it was changed, "
                        "export the run and give each [[check]] its own span_gas.",
                        gas=name,
                    )


def _sitting(replay: Replay, time_s: float) -> int:
    return max(bisect_right(replay.starts_s, time_s) - 1, 0)
