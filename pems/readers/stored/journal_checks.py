"""The crew's zero and span keys to `[[check]]` blocks, with the bottle's seconds flagged."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np
from msgspec.structs import replace

from pems.acquire.checks import UNFIT, WINDOW_S, Outcome, take_check
from pems.acquire.replay import Replay
from pems.model.arrays import Floats
from pems.model.channels import GASES
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.model.run import Stream
from pems.model.sections.calibration import Calibration
from pems.model.settings import Settings
from pems.readers.stored.journal_bottles import recorded_bottle, report_bottles, true_bottles
from pems.readings.bottle_gas import FLUSH_S, bottle_gas

RETESTED_WITHIN_S = 1800.0
LONGEST_S = 900.0  # on each side of the key
SAME_GAS = 0.1  # of the reading
ADJUSTED_WITHIN_S = 120.0  # a zero that starts this soon after a zero check belongs to it


def take_checks(
    replay: Replay,
    analysers: list[Stream],
    settings: Settings,
    clock: Callable[[float], str],
    notes: Notes,
) -> list[dict[str, Any]]:
    """Also sets CALIBRATING in each analyser's status, for as long as it had no exhaust."""
    span_gas = settings.calibration.span_gas
    bottles = iter(true_bottles(replay, span_gas))
    checks, spans = [], []
    for keyed in replay.logbook.of("zero", "span"):
        time_s, kind = keyed.time_s, keyed.entry.type
        bottle = next(bottles) if kind == "span" else span_gas
        calibration = replace(settings.calibration, span_gas=bottle)
        readings, cause = _take(kind, time_s, analysers, calibration)
        if not readings:
            also = " The readings around it are left out." if kind == "span" else ""
            notes.warn(
                "check_not_used",
                f"The {kind} check at {clock(time_s)} was not used: {cause}.{also}",
                kind=kind,
                time_s=time_s,
            )
            continue
        time = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds")
        check: dict[str, Any] = {"time": time, kind: readings}
        if kind == "span":
            spans.append((keyed, readings))
        elif any(_zeroes_after(stream, time_s) for stream in analysers):
            check["adjusted"] = True
        checks.append(check | ({"span_gas": bottle} if bottle != span_gas else {}))
    report_bottles(replay, span_gas, spans, notes)
    _report_leak(replay, clock, notes)
    for stream in analysers:
        _flag_other_gas(stream, replay, settings.calibration, clock, notes)
    return checks


def _take(
    kind: str, time_s: float, analysers: list[Stream], calibration: Calibration
) -> tuple[dict[str, float], str]:
    """The readings of one check, or why there are none."""
    readings: dict[str, float] = {}
    problems = []
    for stream in analysers:
        window = _window(stream, time_s)
        outcome = _outcome(kind, window, stream, calibration)
        readings = outcome.readings | readings
        problems.append(outcome.problem)
        # Refused span gas is still not exhaust, while a refused zero most likely is.
        if window and (outcome.readings or kind == "span"):
            _flag_gas(stream, time_s, window)
    return readings, next(filter(None, problems), "no analyser was recorded")


def _outcome(
    kind: str, window: dict[str, Floats], stream: Stream, calibration: Calibration
) -> Outcome:
    lists = {name: values.tolist() for name, values in window.items()}
    return take_check(kind, lists, calibration, stream.settings.hc_basis)


def _report_leak(replay: Replay, clock: Callable[[float], str], notes: Notes) -> None:
    """A failure that a new test soon put right spoilt nothing."""
    tests = replay.logbook.of("leak")
    for time_s, entry in tests:
        passes_s = [t for t, later in tests if t > time_s and later.text == "pass"]
        if entry.text == "fail" and min(passes_s, default=np.inf) > time_s + RETESTED_WITHIN_S:
            notes.warn(
                "leak_check_failed",
                f"The leak check at {clock(time_s)} failed, and none passed soon after. Air in the "
                "sample lowers every g/h.",
                time_s=time_s,
            )


def _flag_other_gas(
    stream: Stream,
    replay: Replay,
    calibration: Calibration,
    clock: Callable[[float], str],
    notes: Notes,
) -> None:
    """The time of each guided check, and bottle gas whatever was keyed."""
    assert stream.status is not None
    for start_s, end_s in replay.logbook.guided_checks():
        stream.status[_rows(stream, start_s, end_s + FLUSH_S)] |= Flag.CALIBRATING.value
    was_unflagged = stream.status == 0
    for keyed in replay.logbook.ever:
        if keyed.entry.type == "span" and keyed not in replay.logbook.entries:
            bottle = recorded_bottle(replay, keyed) or calibration.span_gas
            window, then = _window(stream, keyed.time_s), replace(calibration, span_gas=bottle)
            if _outcome("span", window, stream, then).readings:  # and so it was no slip of the key
                _flag_gas(stream, keyed.time_s, window)
    known = [calibration.span_gas, *replay.bottles]
    bottles = [
        replace(calibration, span_gas=one).span_readings(stream.settings.hc_basis)
        for position, one in enumerate(known)
        if one not in known[:position]
    ]
    stream.status[bottle_gas(stream.time_s, stream.channels, bottles)] |= Flag.CALIBRATING.value
    unexplained_s = stream.time_s[was_unflagged & (stream.status != 0)]
    seconds = len(np.unique(unexplained_s.astype(int)))
    if seconds > FLUSH_S:
        notes.remark(
            "bottle_gas_left_out",
            f"{stream.name}: {seconds} s of span gas with no check, first at "
            f"{clock(unexplained_s[0])}, cannot be exhaust and are left out.",
            instrument=stream.name,
            seconds=seconds,
        )


def _rows(stream: Stream, start_s: float, end_s: float) -> slice:
    first, last = np.searchsorted(stream.time_s, (start_s, end_s), side="right")
    return slice(int(first), int(last))


def _window(stream: Stream, time_s: float) -> dict[str, Floats]:
    assert stream.status is not None
    rows = _rows(stream, time_s - WINDOW_S, time_s)
    fit = stream.status[rows] & UNFIT == 0
    window = {name: values[rows][fit] for name, values in stream.channels.items() if name in GASES}
    return {name: v[np.isfinite(v)] for name, v in window.items() if np.isfinite(v).any()}


def _zeroes_after(stream: Stream, time_s: float) -> bool:
    assert stream.status is not None
    return bool(
        (
            stream.status[_rows(stream, time_s, time_s + ADJUSTED_WITHIN_S)] & Flag.ZEROING.value
        ).any()
    )


def _flag_gas(stream: Stream, time_s: float, window: dict[str, Floats]) -> None:
    """From before the readings reached the check's values until after they left them."""
    assert stream.status is not None
    rows = _rows(stream, time_s - LONGEST_S, time_s + LONGEST_S)
    times_s = stream.time_s[rows]
    differs = np.zeros(len(times_s), bool)
    for name, values in window.items():
        level = float(values[-1])
        allowed = 5 * GASES[name].steady + SAME_GAS * abs(level)
        differs |= np.abs(stream.channels[name][rows] - level) > allowed
    differs[1:-1] &= differs[:-2] | differs[2:]  # one stray reading does not end it
    before_s, after_s = times_s[differs & (times_s < time_s)], times_s[differs & (times_s > time_s)]
    start_s = before_s[-1] if len(before_s) else times_s[0]
    end_s = after_s[0] if len(after_s) else times_s[-1]
    stream.status[_rows(stream, start_s - FLUSH_S, end_s + FLUSH_S)] |= Flag.CALIBRATING.value
