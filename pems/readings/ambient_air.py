"""Seconds in which the analyser draws air while the engine runs: zeroing, or a fallen probe."""

import numpy as np

from pems.model.arrays import Bools, FlagBits, Floats, Ints
from pems.model.channels import AIR_CO2_PCT, ENGINE_RUNNING_RPM, GASES
from pems.model.flags import Flag
from pems.signal.arrays import episode_mask, episodes, sums_between, windows

SHORTEST_S = 4
OVERRUN_KMH = 15.0  # faster than this, a coasting engine really does pump clean air
LONGEST_FALL_S = 10
LONGEST_RECOVERY_S = 40
SETTLED_STEP = 0.02  # of the distance from the reading in air, each second

_IN_AIR = {name: gas.in_air for name, gas in GASES.items() if gas.in_air is not None}
_OFF_SAMPLE = (Flag.ZEROING | Flag.CALIBRATING).value


def ambient_air(
    gases: dict[str, Floats], co2_flags: FlagBits, rpm: Floats | None, speed_kmh: Floats | None
) -> Bools:
    """Air in the cell, with the fall before it and the recovery after it.

    `rpm` and `speed_kmh` are lined up with the gases.
    """
    in_air = gases["co2_pct"] < AIR_CO2_PCT
    suspect = in_air.copy()
    if rpm is not None:
        suspect &= ~(rpm < ENGINE_RUNNING_RPM)
    if speed_kmh is not None:
        suspect &= ~(speed_kmh > OVERRUN_KMH)
    reported = (co2_flags & _OFF_SAMPLE) > 0
    starts, stops = episodes(in_air | reported)
    real = sums_between(suspect | reported, starts, stops) >= SHORTEST_S
    starts, stops = starts[real], stops[real]
    distances = {
        name: np.abs(gases[name] - level) for name, level in _IN_AIR.items() if name in gases
    }
    fall = _climb_s(distances["co2_pct"], starts - 1, -np.arange(LONGEST_FALL_S + 1), 0.1)
    onwards = np.arange(LONGEST_RECOVERY_S + 1)
    recovery = np.max([_climb_s(d, stops, onwards, SETTLED_STEP) for d in distances.values()], 0)
    return episode_mask(starts - fall - 1, stops + recovery + 1, len(in_air))


def _climb_s(distance: Floats, origins: Ints, offsets: Ints, settled_step: float) -> Ints:
    """For how many seconds a reading keeps moving away from air."""
    path = windows(distance, origins, offsets)
    climbing = np.diff(path, axis=1) > settled_step * path[:, 1:]
    # A slow cell may not have started yet, so the first two seconds cannot end the climb.
    climbing[:, :2] |= climbing[:, 1:3].any(axis=1, keepdims=True)
    return np.asarray(np.logical_and.accumulate(climbing, axis=1).sum(axis=1), np.int64)
