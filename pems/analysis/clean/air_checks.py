"""Air is a zero gas, and a span gas for O2: each spell in it is a check that nobody planned."""

from collections.abc import Sequence

import numpy as np

from pems.analysis.series.sources import Sources
from pems.model.arrays import Floats, Ints
from pems.model.channels import BEFORE_CATALYST, CHANNELS, GASES
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.calibration import Calibration, Check
from pems.readings.ambient_air import AirSpell
from pems.signal.arrays import rough_quantiles

REGULAR_SHARE = 0.05  # of the time between spells, by which a timer may vary
SHORTEST_PERIOD_S = 120
O2_OFF_PCT = 0.6  # damp air reads up to this much lower than dry
MOST_O2_SHARE = 0.3  # further off, the cell is spent or the gas was not air
MOST_ZERO = 4.0  # times `near_zero`; more is no drift
_NOT_ZERO_IN_AIR = ("co2_pct", "o2_pct", *BEFORE_CATALYST)


def zeroed_itself(
    spells: Sequence[AirSpell], checks: list[tuple[float, Check]], calibration: Calibration
) -> bool:
    """Whether unreported air was the analyser zeroing itself, and not a fallen probe.

    It was if the air reads true where the checks say that the zero was off. If they cannot tell,
    it was if the spells come by a timer.
    """
    if not spells:
        return False
    times_s = np.array([spell.second for spell in spells], float)
    to_true = to_checks = 0.0
    for name, gas in GASES.items():
        zeros = [(t, c.zero[name], c.adjusted) for t, c in checks if name in c.zero]
        if name in _NOT_ZERO_IN_AIR or all(abs(zero) < gas.steady / 2 for _, zero, _ in zeros):
            continue
        read = np.array([one.value if (one := s.reading(name)) else np.nan for s in spells])
        low, high = _zero_between_checks(times_s, zeros, calibration.zero_reading(name))
        to_true += np.nansum(np.abs(read)) / gas.steady
        to_checks += np.nansum(np.abs(read - read.clip(low, high))) / gas.steady
    if to_checks > 2 * to_true + 1:
        return True
    return to_true <= len(spells) and _by_a_timer(times_s)


def _zero_between_checks(
    times_s: Floats, zeros: list[tuple[float, float, bool]], reference: float
) -> tuple[Floats, Floats]:
    """The least and the most that an untouched zero is likely to be at each time."""
    at_s = np.array([time_s for time_s, _, _ in zeros])
    pre = np.array([reference, *(reference if adjusted else z for _, z, adjusted in zeros)])
    post = np.array([*(zero for _, zero, _ in zeros), pre[-1]])
    place = at_s.searchsorted(times_s)
    return np.minimum(pre, post)[place], np.maximum(pre, post)[place]


def _by_a_timer(times_s: Floats) -> bool:
    periods_s = np.diff(times_s)
    periods_s = np.sort(periods_s[periods_s > SHORTEST_PERIOD_S])
    if len(periods_s) < 2:
        return False
    return bool((np.diff(periods_s) < REGULAR_SHARE * periods_s[1:]).mean() >= 0.5)


def correct_by_air(sources: Sources, run: Run, notes: Notes) -> Sources:
    """Correct each gas that has no check of its own by what it read in air, if that is off."""
    checked = {name for check in run.settings.check for name in (*check.zero, *check.span)}
    track = sources.of.get("co2_pct")
    if track is None or not sources.air_spells:
        return sources
    corrected = track
    for name in GASES:
        if name not in track.values or name in (*checked, "co2_pct", *BEFORE_CATALYST):
            continue
        found = {spell.second: one for spell in sources.air_spells if (one := spell.reading(name))}
        times_s, settled = np.array(list(found), float), found.values()
        is_o2 = name == "o2_pct"
        true, least = (
            (run.settings.site.intake_o2_pct, O2_OFF_PCT) if is_o2 else (0, GASES[name].steady)
        )
        if all(abs(value - true) <= least + 2 * error for value, error in settled):
            continue
        read = np.array([one.value for one in settled])
        correct = _spanned if is_o2 else _zeroed
        values = correct(name, track.seconds, track.values[name], times_s, read, run, notes)
        corrected = corrected.with_channel(name, values)
    return sources.with_track(track, corrected)


def _zeroed(
    name: str, seconds: Ints, values: Floats, times_s: Floats, read: Floats, run: Run, notes: Notes
) -> Floats:
    gas, channel = GASES[name], CHANNELS[name]
    present, worst = np.isfinite(values), max(read, key=abs)
    if not present.any():
        return values
    offset = _through(seconds, times_s, read)
    if run.settings.calibration.auto_zero:
        # Each reading is then what had built up since the spell before.
        offset = read[times_s.searchsorted(seconds).clip(0, len(read) - 1)] / 2
    mean, mean_offset = values[present].mean(), offset[present].mean()
    share = mean_offset / (mean - mean_offset) if mean > mean_offset else np.inf
    size = f"{share:+.0%}" if np.isfinite(share) else "more than all"
    text = f"In air {channel.label} read up to {worst:.3g} {channel.unit}, where it should read 0. "
    # An offset above what the engine gives at its cleanest is gas left in the line, not a zero.
    believed = abs(worst) <= MOST_ZERO * gas.near_zero
    believed &= rough_quantiles(values - offset, 0.1)[0] > -2 * gas.steady
    text += (
        f"Its zero was corrected by those spells; without that it would be off by {size}."
        if believed
        else f"That is too much to correct as drift, and its factors may be off by {size}."
    )
    notes.warn(
        "zero_off_in_air",
        f"{text} Make zero and span checks, and enter them as [[check]].",
        channel=name,
        reading=worst,
        corrected=bool(believed),
    )
    return values - offset if believed else values


def _spanned(
    name: str, seconds: Ints, values: Floats, times_s: Floats, read: Floats, run: Run, notes: Notes
) -> Floats:
    air_pct = run.settings.site.intake_o2_pct
    is_air = np.abs(read / air_pct - 1) < MOST_O2_SHARE
    times_s, read = times_s[is_air], read[is_air]
    if not len(read) or (np.abs(read - air_pct) <= O2_OFF_PCT).all():
        return values
    worst = read[np.abs(read - air_pct).argmax()]
    notes.warn(
        "oxygen_off_in_air",
        f"In air O2 read {worst:.1f} %, not {air_pct:g} %, so the cell is "
        f"{worst / air_pct - 1:+.0%} off. Its readings were scaled by those spells. Calibrate or "
        "replace the cell.",
        channel=name,
        reading=worst,
    )
    return np.asarray(values * air_pct / np.interp(seconds, times_s, read))


def _through(seconds: Ints, times_s: Floats, read: Floats) -> Floats:
    """Straight between the spells. Beyond them their trend goes on a while, but not past zero."""
    offset = np.interp(seconds, times_s, read)
    length_s = times_s[-1] - times_s[0]
    if length_s < 600:
        return np.asarray(offset)
    slope = (read[-1] - read[0]) / length_s
    beyond_s = (seconds - seconds.clip(times_s[0], times_s[-1])).clip(-length_s, length_s)
    extended = offset + slope * beyond_s
    return np.asarray(np.where(extended * offset > 0, extended, 0.0))
