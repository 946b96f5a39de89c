"""The crew's zero and span keys to `[[check]]` blocks, with the bottle's seconds flagged."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np

from pems.acquire.checks import UNFIT, WINDOW_S, take_check
from pems.acquire.logbook import Logbook
from pems.model.arrays import Floats
from pems.model.channels import GASES
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.model.run import Stream
from pems.model.settings import Settings

FLUSH_S = 20.0  # for one gas to replace another in the line and the cells
LONGEST_S = 900.0  # on each side of the key
SAME_GAS = 0.1  # of the reading
ADJUSTED_WITHIN_S = 120.0  # a zero that starts this soon after a zero check belongs to it


def take_checks(
    logbook: Logbook,
    analysers: list[Stream],
    settings: Settings,
    clock: Callable[[float], str],
    notes: Notes,
) -> list[dict[str, Any]]:
    """Also sets CALIBRATING in each analyser's status, for as long as it had the gas."""
    taken: list[tuple[float, str, dict[str, float], bool]] = []
    for time_s, entry in logbook.of("zero", "span"):
        readings: dict[str, float] = {}
        problems, zeroed = [], False
        for stream in analysers:
            window = _window(stream, time_s)
            lists = {name: values.tolist() for name, values in window.items()}
            outcome = take_check(entry.type, lists, settings.calibration, stream.settings.hc_basis)
            readings = outcome.readings | readings
            problems.append(outcome.problem)
            zeroed |= entry.type == "zero" and _zeroes_after(stream, time_s)
            # Refused span gas is still not exhaust, while a refused zero most likely is.
            if window and (outcome.readings or entry.type == "span"):
                _flag_gas(stream, time_s, window)
        if not readings:
            cause = next(filter(None, problems), "no analyser was recorded")
            also = " The readings around it are left out." if entry.type == "span" else ""
            notes.warn(
                "check_not_used",
                f"The {entry.type} check at {clock(time_s)} was not used: {cause}.{also}",
                kind=entry.type,
                time_s=time_s,
            )
            continue
        taken.append((time_s, entry.type, readings, zeroed))
    return [
        {"time": datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds"), kind: readings}
        | ({"adjusted": True} if zeroed else {})
        for time_s, kind, readings, zeroed in taken
    ]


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
