"""Seconds in which the analyser draws air while the engine runs: zeroing, or a fallen probe."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pems.model.arrays import Bools, FlagBits, Floats, Ints
from pems.model.channels import AIR_CO2_PCT, CHANNELS, ENGINE_RUNNING_RPM, GASES
from pems.model.flags import Flag
from pems.signal.arrays import episode_mask, episodes, quantiles, sums_between, windows

SHORTEST_S = 4
OVERRUN_KMH = 15.0  # faster than this, a coasting engine really does pump clean air
LONGEST_FALL_S = 40
LONGEST_RECOVERY_S = 40
SETTLED_STEP = 0.02  # of the distance from the reading in air, each second
SETTLED_FALL = 0.05
LONGEST_UNSEEN_CUT_S = 12
LEAST_UNSEEN_CUTS = 5
SHORTEST_READING_S = 9
PURE_AIR_CO2_PCT = 0.3

_IN_AIR = {name: gas.in_air for name, gas in GASES.items() if gas.in_air is not None}
_OFF_SAMPLE = (Flag.ZEROING | Flag.CALIBRATING).value


@dataclass(frozen=True)
class AirSpell:
    """A time in air. What each gas settled to is worked out only if someone asks."""

    second: int  # its last
    gases: dict[str, Floats]

    def reading(self, name: str) -> "Settled | None":
        """None if the gas did not settle."""
        if name not in self.gases or self._froze:
            return None
        found = _settled(self.gases[name], GASES[name].steady)
        return found if np.isfinite(found.value + found.error) else None

    @cached_property
    def _froze(self) -> bool:
        return _froze_on_the_way(self.gases)


class Settled(NamedTuple):
    value: float
    error: float  # the standard error


def ambient_air(
    gases: dict[str, Floats],
    co2_flags: FlagBits,
    rpm: Floats | None,
    speed_kmh: Floats | None,
    fuel_cut: Bools | None = None,
) -> Bools:
    """Air in the cell, with the fall before it and the recovery after it.

    `rpm`, `speed_kmh` and `fuel_cut` are lined up with the gases.
    """
    in_air = gases["co2_pct"] < AIR_CO2_PCT
    suspect = in_air.copy()
    if rpm is not None:
        suspect &= ~(rpm < ENGINE_RUNNING_RPM)
    if speed_kmh is not None:
        suspect &= ~(speed_kmh > OVERRUN_KMH)
    if fuel_cut is not None:
        suspect &= ~fuel_cut
    reported = (co2_flags & _OFF_SAMPLE) > 0
    starts, stops = episodes(in_air | reported)
    real = sums_between(suspect | reported, starts, stops) >= SHORTEST_S
    starts, stops = starts[real], stops[real]
    distances = {
        name: np.abs(gases[name] - level) for name, level in _IN_AIR.items() if name in gases
    }
    fall = _climb_s(distances["co2_pct"], starts - 1, -np.arange(LONGEST_FALL_S + 1), SETTLED_FALL)
    onwards = np.arange(LONGEST_RECOVERY_S + 1)
    recovery = np.max([_climb_s(d, stops, onwards, SETTLED_STEP) for d in distances.values()], 0)
    return episode_mask(starts - fall - 1, stops + recovery + 1, len(in_air))


def unseen_fuel_cuts(co2_pct: Floats, engine: dict[str, Floats]) -> Bools:
    """Brief air, again and again, each time with the same change of speed or boost."""
    starts, stops = episodes(co2_pct < AIR_CO2_PCT)
    brief = stops - starts <= LONGEST_UNSEEN_CUT_S
    starts, stops = starts[brief], stops[brief]
    if len(starts) >= LEAST_UNSEEN_CUTS:
        for name, values in engine.items():
            fall = windows(values, starts, np.array([-6])) - windows(values, stops, np.array([-2]))
            if abs(quantiles(fall[:, 0], 0.5)[0]) > (CHANNELS[name].clear_swing or np.inf) / 3:
                return episode_mask(starts, stops, len(co2_pct))
    return np.zeros(len(co2_pct), bool)


def air_spells(seconds: Ints, gases: dict[str, Floats], removed: Bools) -> list[AirSpell]:
    """What the analyser read in each of the spells that `ambient_air` found."""
    spells = []
    starts, stops = episodes(removed & (gases["co2_pct"] < PURE_AIR_CO2_PCT))
    stops = stops - 2  # a quicker gas may be on its way back already
    long = stops - starts >= SHORTEST_READING_S
    for start, stop in zip(starts[long].tolist(), stops[long].tolist(), strict=True):
        read = {name: values[start:stop] for name, values in gases.items() if name in GASES}
        spells.append(AirSpell(int(seconds[stop]), read))
    return spells


def _froze_on_the_way(read: dict[str, Floats]) -> bool:
    """Whether every gas stands still straight after a large step. A settling cell slows first."""
    steps = np.array([np.abs(np.diff(values)) / GASES[n].steady for n, values in read.items()])
    largest = np.fmax.reduce(steps, axis=0)
    moved = np.flatnonzero(largest > 0)
    return not len(moved) or bool(moved[-1] < len(largest) - 3 and largest[moved[-1]] > 0.6)


def _settled(values: Floats, steady: float) -> Settled:
    """Where a reading is heading; NaN if a slow cell is far from there."""
    third = min(len(values) // 3, 20)
    thirds = values[-3 * third :].reshape(3, -1)
    first, second, last = thirds.mean(axis=1).tolist()
    error = float(np.abs(np.diff(thirds[1:].ravel())).mean() / np.sqrt(third))
    if abs(last - second) <= steady / 2:
        return Settled(last, error)
    ratio = (last - second) / (second - first) if second != first else np.nan
    if not 0 < ratio < 0.5:
        return Settled(np.nan, np.nan)
    return Settled(last + (last - second) * ratio / (1 - ratio), error / (1 - ratio) ** 2)


def _climb_s(distance: Floats, origins: Ints, offsets: Ints, settled_step: float) -> Ints:
    """For how many seconds a reading keeps moving away from air."""
    path = windows(distance, origins, offsets)
    climbing = np.diff(path, axis=1) > settled_step * path[:, 1:]
    # A slow cell may not have started yet, so the first two seconds cannot end the climb.
    climbing[:, :2] |= climbing[:, 1:3].any(axis=1, keepdims=True)
    return np.asarray(np.logical_and.accumulate(climbing, axis=1).sum(axis=1), np.int64)
