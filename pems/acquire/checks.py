"""Zero and span checks, taken from the readings just before the crew pressed the key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from pems.model.channels import CHANNELS, GASES
from pems.model.flags import Flag
from pems.model.sections.calibration import Calibration

WINDOW_S = 10.0
FEWEST_READINGS = 5
UNFIT = (Flag.WARMING_UP | Flag.ZEROING).value  # bottle gas may well read as low flow
STEADY_SHARE = 0.01  # of the reading, between the two halves of the window
NEAR_SPAN = 0.2  # further from the bottle than this, it is another gas or a broken cell
ABSENT = 0.03  # of the span value: a gas that this bottle does not hold


@dataclass(frozen=True)
class Outcome:
    readings: dict[str, float] = field(default_factory=dict)
    problem: str = ""  # why there are none


def take_check(
    kind: str, window: Mapping[str, Sequence[float]], calibration: Calibration, hc_basis: str | None
) -> Outcome:
    """`window` holds each channel's unflagged readings of the last `WINDOW_S`."""
    bottle = calibration.span_readings(hc_basis)
    # An O2 cell's error on air is one of gain, which a zero alone would correct wrongly.
    gases = {
        name: values
        for name, values in window.items()
        if name in GASES and (name != "o2_pct" or name in bottle)
    }
    if not gases or min(map(len, gases.values())) < FEWEST_READINGS:
        return Outcome(problem="too few good readings")
    if kind == "span" and not bottle.keys() & gases.keys():
        return Outcome(problem="run.toml has no span_gas under [calibration]")
    readings = {}
    for name, values in gases.items():
        mean, half, channel = fmean(values), len(values) // 2, CHANNELS[name]
        steady, near_zero = GASES[name].steady, GASES[name].near_zero
        zero = calibration.zero_reading(name)
        span = abs(bottle.get(name, float("inf")) - zero)
        if kind == "zero":
            due, fits = zero, abs(mean - zero) <= min(near_zero, NEAR_SPAN * span)
        elif name not in bottle or (name != "o2_pct" and abs(mean - zero) < ABSENT * span):
            continue
        else:
            due, fits = bottle[name], abs(mean - bottle[name]) <= NEAR_SPAN * span
        if abs(fmean(values[:half]) - fmean(values[half:])) > steady + STEADY_SHARE * abs(mean):
            return Outcome(problem=f"{channel.label} was not steady")
        if not fits:
            return Outcome(problem=f"{channel.label} read {mean:.4g} {channel.unit}, not {due:.4g}")
        readings[name] = round(mean, 4) + 0.0
    return Outcome(readings, "" if readings else "no span gas reached the analyser")
