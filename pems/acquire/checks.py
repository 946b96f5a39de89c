"""Zero and span checks, taken from the readings just before the crew pressed the key."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from pems.model.channels import CHANNELS, GASES
from pems.model.flags import Flag
from pems.model.language import tr
from pems.model.sections.calibration import Calibration

WINDOW_S = 10.0
FEWEST_READINGS = 5
UNFIT = (Flag.WARMING_UP | Flag.ZEROING).value  # bottle gas may well read as low flow
STEADY_SHARE = 0.01  # of the reading, between the two halves of the window
NEAR_SPAN = 0.2  # further from the bottle than this, it is another gas or a broken cell
PASSING = 0.04  # of the span value; beyond it processing warns of drift too
ABSENT = 0.03  # of the span value: a gas that this bottle does not hold


class Row(NamedTuple):
    """One gas of a check."""

    channel: str
    target: float
    reading: float
    allowed: float  # the deviation that still passes
    is_steady: bool
    fits: bool  # near enough to be this gas at all

    @property
    def passes(self) -> bool:
        return self.is_steady and self.fits and abs(self.reading - self.target) <= self.allowed


@dataclass(frozen=True)
class Outcome:
    """A check that fails is still taken: its deviation is the drift that processing corrects."""

    readings: dict[str, float] = field(default_factory=dict)
    problem: str = ""  # why there are none
    rows: tuple[Row, ...] = ()

    @property
    def is_ready(self) -> bool:
        """Of several analysers, the slowest has settled too."""
        return bool(self.readings) and all(row.is_steady for row in self.rows)

    @property
    def passed(self) -> bool:
        return all(row.passes for row in self.rows if row.channel in self.readings)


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
        return Outcome(problem=tr("too few good readings"))
    if kind == "span" and not bottle.keys() & gases.keys():
        return Outcome(problem=tr("run.toml has no span_gas under [calibration]"))
    rows = tuple(
        _row(kind, name, values, calibration.zero_reading(name), bottle.get(name))
        for name, values in gases.items()
        if kind == "zero" or name in bottle
    )
    readings = {}
    for row in rows:
        channel, zero = CHANNELS[row.channel], calibration.zero_reading(row.channel)
        is_absent = abs(row.reading - zero) < ABSENT * abs(row.target - zero)
        if is_absent and row.channel != "o2_pct":
            continue
        if not row.is_steady:
            return Outcome({}, tr("{gas} was not steady", gas=channel.label), rows)
        if not row.fits:
            read, due = f"{row.reading:.4g} {channel.unit}", f"{row.target:.4g}"
            problem = tr("{gas} read {read}, not {due}", gas=channel.label, read=read, due=due)
            return Outcome({}, problem, rows)
        readings[row.channel] = round(row.reading, 4) + 0.0
    return Outcome(readings, "" if readings else tr("no span gas reached the analyser"), rows)


def _row(kind: str, name: str, values: Sequence[float], zero: float, bottle: float | None) -> Row:
    gas, mean, half = GASES[name], fmean(values), len(values) // 2
    span = math.inf if bottle is None else abs(bottle - zero)
    change = abs(fmean(values[:half]) - fmean(values[half:]))
    is_steady = change <= gas.steady + STEADY_SHARE * abs(mean)
    if kind == "zero" or bottle is None:
        target, furthest = zero, min(gas.near_zero, NEAR_SPAN * span)
        allowed = min(gas.near_zero / 2, PASSING * span)
    else:
        target, furthest, allowed = bottle, NEAR_SPAN * span, PASSING * span
    fits = abs(mean - target) <= furthest
    return Row(name, target, mean, max(allowed, gas.steady), is_steady, fits)
