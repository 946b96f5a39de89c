"""Zero and span drift, corrected between each pair of checks by 40 CFR 1065.672."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from pems import physics
from pems.analysis.clean.air_checks import correct_by_air, zeroed_itself
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import PAUSE_S, Track, spans_of
from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import AIR_CO2_PCT, CHANNELS, GASES
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.calibration import Calibration, Check
from pems.signal.arrays import sums_between

LARGE_DRIFT = 0.04  # of span; 40 CFR 1065.550 allows this much in a result
IMPOSSIBLE_DRIFT = 0.3
FAR_S = 86_400
UNCHECKED_SHARE = 0.05  # of a day's readings, that may lie outside its checks
UNCHECKED_S = 60


@dataclass(frozen=True)
class _Bracket:
    """For each second, the readings that enclose it, and whether it zeroed itself between them."""

    pre: Floats
    post: Floats
    rezeroed: Bools


def correct_drift(sources: Sources, run: Run, notes: Notes) -> Sources:
    checks = _in_order(run)
    first_s, last_s = sources.reference.seconds[[0, -1]]
    if any(np.isfinite(t) and not first_s - FAR_S < t < last_s + FAR_S for t, _ in checks):
        notes.warn(
            "check_far_from_run",
            "A zero or span check lies more than a day from the recording, so the drift correction "
            "may be wrong. Check the time of each [[check]] in run.toml.",
        )
    # Air that the analyser did not report is a fallen probe, unless the readings say otherwise.
    zeroing = Flag.ZEROING
    if zeroed_itself(sources.air_spells, checks, run.settings.calibration):
        zeroing |= Flag.AMBIENT_AIR
    for name in GASES:
        if name in sources.of and any(name in c.zero or name in c.span for _, c in checks):
            track = sources.of[name]
            corrected = track.with_channel(
                name, _corrected(track, name, checks, zeroing, run, notes)
            )
            sources = sources.with_track(track, corrected)
    if not checks and any(name in sources.of for name in GASES):
        notes.assume("no_drift", "no analyser drift (no zero or span checks)")
    return correct_by_air(sources, run, notes)


def spans_enclose(seconds: Ints, run: Run) -> bool:
    """Whether each day of these seconds has a span check before it and another after it."""
    times_s = [time_s for time_s, check in _in_order(run) if check.span]
    return _closed(seconds, times_s) and _closed(-seconds[::-1], [-time_s for time_s in times_s])


def _closed(seconds: Ints, times_s: list[float]) -> bool:
    """Whether a check follows each day of these seconds, or nearly all of it."""
    if np.inf in times_s or not len(seconds):
        return True
    for first, last in spans_of(seconds):
        start, stop = seconds.searchsorted([first, last + 1])
        spare = int(max(UNCHECKED_S, UNCHECKED_SHARE * (stop - start)))
        earliest = seconds[max(stop - 1 - spare, (start + stop) // 2)]
        if not any(earliest <= time_s <= last + PAUSE_S for time_s in times_s):
            return False
    return True


def _in_order(run: Run) -> list[tuple[float, Check]]:
    checks = run.settings.check
    if all(check.time is None for check in checks) and len(checks) <= 2:
        return list(zip((-np.inf, np.inf)[2 - len(checks) :], checks, strict=True))
    zone, timed = ZoneInfo(run.settings.site.timezone), []
    for check in checks:
        if check.time is None:
            raise InputError(
                "run.toml: a [[check]] has no time. Give every check one; only a lone pair, "
                "before and after the run, may go without."
            )
        if isinstance(check.time, datetime):
            timed.append((check.time.replace(tzinfo=check.time.tzinfo or zone).timestamp(), check))
        else:
            timed.append((check.time, check))
    return sorted(timed, key=lambda pair: pair[0])


def _corrected(
    track: Track,
    name: str,
    checks: list[tuple[float, Check]],
    zeroing: Flag,
    run: Run,
    notes: Notes,
) -> Floats:
    calibration, label = run.settings.calibration, CHANNELS[name].label
    zero_gas = calibration.zero_reading(name)
    zeros = [(t, c.zero[name], c.adjusted) for t, c in checks if name in c.zero]
    spans = [(t, c.span[name], c.adjusted) for t, c in checks if name in c.span]
    zeroed = (track.flags[name] & zeroing.value) > 0
    zero = _bracket(track, zeroed, zeros, zero_gas)
    if spans:
        span_gas = _span_gas(track, name, run, notes)
        spans = _on_one_bottle(track, name, checks, calibration, span_gas)
        span = _bracket(track, zeroed, spans, span_gas)
        _check_drift(label, [s[1] for s in spans], [z[1] for z in zeros], span_gas, zero_gas, notes)
    else:  # the gain is taken as true, so span readings move with the zero
        span_gas = zero_gas + 1
        span = _Bracket(zero.pre + 1, zero.post + 1, zero.rezeroed)
    exhaust = track.values.get("co2_pct", track.values[name]) > AIR_CO2_PCT
    if not _closed(track.seconds[exhaust], [time_s for time_s, _, _ in spans or zeros]):
        notes.warn(
            "no_closing_check",
            "No zero and span check follows the end of the day's work, so drift since the last "
            "check is not corrected.",
        )
    rezeroed = zero.rezeroed if zeros else span.rezeroed
    if calibration.auto_zero is not None:
        rezeroed = np.full(len(track.seconds), calibration.auto_zero)
    elif rezeroed.any():
        notes.assume(
            "analyser_zeroed_itself",
            "the analyser re-zeroed itself on air, so only span drift is corrected",
        )
    # A re-zeroed analyser no longer has the offset that the checks saw, only their gain.
    offset = np.where(rezeroed, (zero.pre + zero.post) / 2 - zero_gas, 0.0)
    corrected = physics.drift_corrected(
        reading=track.values[name] + offset,
        reference_zero=zero_gas,
        reference_span=span_gas,
        pre_zero=zero.pre,
        post_zero=zero.post,
        pre_span=span.pre,
        post_span=span.post,
    )
    return np.asarray(corrected)


def _bracket(
    track: Track, zeroed: Bools, readings: list[tuple[float, float, bool]], reference: float
) -> _Bracket:
    """A missing earlier reading is the reference value; a missing later one repeats the earlier."""
    times_s = np.array([time_s for time_s, _, _ in readings])
    pre = [reference, *(reference if adjusted else value for _, value, adjusted in readings)]
    post = [*(value for _, value, _ in readings), pre[-1]]
    edges = np.concatenate(([0], np.searchsorted(track.seconds, times_s), [len(track.seconds)]))
    # Air within two minutes of a check is the check itself.
    rezeroed = sums_between(zeroed, edges[:-1] + 120, edges[1:] - 120) > 0
    lengths = np.diff(edges)
    return _Bracket(np.repeat(pre, lengths), np.repeat(post, lengths), np.repeat(rezeroed, lengths))


def _span_gas(track: Track, name: str, run: Run, notes: Notes) -> float:
    bottles = {key: value for c in run.settings.check for key, value in c.span_gas.items()}
    calibration = run.settings.calibration
    calibration = msgspec.structs.replace(calibration, span_gas=bottles | calibration.span_gas)
    key = "propane_ppm" if name == "hc_ppm" else name
    if key not in calibration.span_gas:
        raise InputError(
            f"run.toml: a [[check]] has a span reading of {name}, but span_gas under [calibration] "
            f"has no {key}. Copy it from the bottle's certificate."
        )
    basis = track.settings.hc_basis or "hexane"
    if name == "hc_ppm" and basis == "hexane" and not run.is_given("calibration", "pef"):
        notes.assume(
            "pef", f"propane equivalency factor {calibration.pef:g}", value=calibration.pef
        )
    return calibration.span_readings(basis)[name]


def _on_one_bottle(
    track: Track,
    name: str,
    checks: list[tuple[float, Check]],
    calibration: Calibration,
    span_gas: float,
) -> list[tuple[float, float, bool]]:
    """Each span reading as it would have been on `span_gas`, if its check had its own bottle."""
    zero_gas, spans = calibration.zero_reading(name), []
    zeros = [(t, c.zero[name]) for t, c in checks if name in c.zero] or [(0.0, zero_gas)]
    for time_s, check in checks:
        if name not in check.span:
            continue
        own = msgspec.structs.replace(calibration, span_gas=check.span_gas)
        bottle = own.span_readings(track.settings.hc_basis).get(name, span_gas)
        reading = check.span[name]
        if bottle not in (span_gas, zero_gas):
            zero = check.zero.get(name, min(zeros, key=lambda z: abs(z[0] - time_s))[1])
            reading = zero + (reading - zero) * (span_gas - zero_gas) / (bottle - zero_gas)
        spans.append((time_s, reading, check.adjusted))
    return spans


def _check_drift(
    label: str,
    spans: list[float],
    zeros: list[float],
    span_gas: float,
    zero_gas: float,
    notes: Notes,
) -> None:
    pairs = [(value, span_gas) for value in spans] + [(value, zero_gas) for value in zeros]
    reading, expected = max(pairs, key=lambda pair: abs(pair[0] - pair[1]))
    scale = abs(span_gas - zero_gas)
    if abs(reading - expected) >= IMPOSSIBLE_DRIFT * scale:
        raise InputError(
            f"run.toml: a {label} check read {reading:g} where {expected:g} was expected, which "
            "is too far off to be drift. Check the reading, its unit and the span gas; for HC, "
            "also hc_basis and pef."
        )
    if abs(reading - expected) > LARGE_DRIFT * scale:
        notes.warn(
            "large_drift",
            f"{label} drifted by {abs(reading - expected) / scale:.1%} of span. It is corrected, "
            f"but more than {LARGE_DRIFT:.0%} means that it needs checking.",
            gas=label,
            share_of_span=abs(reading - expected) / scale,
        )
