"""Columns whose values cannot be in the unit that their header gives."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.sections.machine import Site
from pems.vocabulary.headers import Meaning

_USUAL = {name: channel.usual for name, channel in CHANNELS.items() if channel.usual}
_VACUUM_KPA = 15.0  # no running engine's manifold is this empty
_SAMPLE = 20_000


@dataclass(frozen=True)
class Contradiction:
    cause: str
    target: str  # for `columns` in run.toml, if the likeliest explanation is right
    certain: bool
    likely: Meaning | None = None


def find_contradiction(meaning: Meaning, written: Floats, site: Site) -> Contradiction | None:
    """`written` is in the column's own unit, with NaN for codes."""
    if meaning.channel not in _USUAL:
        return None
    sample = np.sort(written[:: len(written) // _SAMPLE + 1])
    # Zero is also what a recorder writes while a sensor is unplugged.
    sample = sample[np.isfinite(sample) & (sample != 0)]
    if not len(sample) or (sample[0] == sample[-1] and _is_out_of_range(meaning, sample[0])):
        return None
    ends = sample[[len(sample) // 20, -1 - len(sample) // 20]]
    seen = f"reads {ends[0]:g} to {ends[1]:g}" if ends[0] < ends[1] else f"reads {ends[0]:g}"
    low, high = ends * meaning.scale + meaning.offset
    if meaning.gauge:
        if low > 0.7 * site.barometric_kpa and (written != 0).all():
            cause = f"{seen} and never falls near zero, so it looks absolute, not gauge"
            return Contradiction(cause, f"map [{meaning.unit}]", certain=False)
        low, high = low + site.barometric_kpa, high + site.barometric_kpa
    if not _fits(meaning.channel, low, high, sample[-1] * meaning.scale):
        if wrong := _other_unit(meaning, sample, ends, seen):
            return wrong
        if meaning.channel == "map_kpa" and not meaning.gauge and low < 45 and high < 450:
            vacuum = low < _VACUUM_KPA or (written == 0).mean() > 0.05
            if np.count_nonzero(np.diff(sample[sample * meaning.scale < 45])) >= 2 or high < 45:
                cause = f"{seen}, too low for a diesel's absolute pressure; it looks like gauge"
                return Contradiction(cause, f"map [{meaning.unit} gauge]", bool(vacuum))
    if meaning.channel == "map_kpa" and not meaning.gauge and (written == 0).mean() > 0.1:
        cause = "is often zero; unless the sensor was off then, it is gauge pressure"
        return Contradiction(cause, f"map [{meaning.unit} gauge]", certain=False)
    return _doubt(meaning, low, high, seen, site)


def _is_out_of_range(meaning: Meaning, value: float) -> bool:
    """One impossible value throughout is a dead sensor, which the analysis leaves out."""
    channel = CHANNELS[meaning.channel]
    inside = channel.low <= value * meaning.scale + meaning.offset <= channel.high
    return not inside and meaning.channel != "co2_pct"


def _fits(channel: str, low: float, high: float, peak: float) -> bool:
    usual = _USUAL[channel]
    return usual.low <= low and high <= usual.high and abs(peak) > usual.least_peak


def _other_unit(meaning: Meaning, sample: Floats, ends: Floats, seen: str) -> Contradiction | None:
    channel = CHANNELS[meaning.channel]
    # One impossible value, however often it comes, is a fault code and not another unit.
    values = sample * meaning.scale + meaning.offset
    wild = values[(values < channel.low) | (values > channel.high)]
    if 0 < len(wild) < len(values) and wild[0] == wild[-1]:
        return None
    for unit in _USUAL[meaning.channel].units:
        other = meaning.in_unit(unit)
        assert other is not None
        low, high = ends * other.scale + other.offset + 100 * meaning.gauge
        # Ambient air's 0.04 % of CO2 is no fraction of 4 %.
        in_air = unit == "mol/mol" and high - low < 1 and meaning.channel == "co2_pct"
        if _fits(meaning.channel, low, high, sample[-1] * other.scale) and not in_air:
            target = f"{channel.stem} [{unit}{' gauge' * meaning.gauge}]"
            cause = f"{seen}, which cannot be {channel.label} in {meaning.unit} but fits {unit}"
            return Contradiction(cause, target, certain=True, likely=other)
    return None


def _doubt(
    meaning: Meaning, low: float, high: float, seen: str, site: Site
) -> Contradiction | None:
    """Values that are possible, but far likelier in another unit."""
    if meaning.channel == "intake_temp_c" and (meaning.scale, meaning.offset) == (1, 0):
        hottest_idle_c = 70 if site.ambient_temp_c is None else site.ambient_temp_c + 45
        if low > hottest_idle_c:
            cause = f"{seen} and never cools down, so it may be in °F, not °C"
            return Contradiction(cause, "intake_temp [°F]", certain=False)
    if meaning.channel == "map_kpa" and not meaning.gauge and 0 < low < 0.6 * site.barometric_kpa:
        cause = f"{seen}, far below the barometer, so it may be gauge pressure"
        return Contradiction(cause, f"map [{meaning.unit} gauge]", certain=False)
    if meaning.channel == "co_pct" and meaning.scale == 1 and low > 0.9 and high > 3:
        return Contradiction(f"{seen}, far above any diesel's CO in %", "co [ppm]", certain=False)
    if meaning.channel == "co_pct" and meaning.scale < 1 and low > 0 and high < 0.5e-4:
        return Contradiction(f"{seen}, far below any diesel's CO in ppm", "co [%]", certain=False)
    return None
