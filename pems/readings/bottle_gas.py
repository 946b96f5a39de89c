"""Gas that cannot be a diesel's exhaust, and so came from a bottle."""

from collections.abc import Iterable, Mapping

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.signal.arrays import episodes

MOST_CO2_PCT = 17.0  # diesel burnt with no spare air gives 15.5
LEAST_O2_PCT = 1.0  # a diesel always runs lean
BOTTLE_O2_PCT = 3.0  # the most that a slow cell still shows on a bottle
WORKING_O2_PCT = 5.0
SMOKY_CO_PCT, MOST_CO_PCT = 0.4, 2.0  # that a diesel seldom holds, and never
NEAR_BOTTLE = 0.2
SHORTEST_S = 5.0  # a puff of smoke or a spike is over sooner
LONGEST_S = 900.0  # no oxygen for longer is a dead cell
FLUSH_S = 20.0  # for one gas to replace another in the line and the cells


def bottle_gas(
    time_s: Floats, gases: Mapping[str, Floats], bottles: Iterable[Mapping[str, float]]
) -> Bools:
    """Which of one analyser's samples hold bottle gas, or its mixture with what came before.

    `bottles` are what a true analyser reads on each known span gas, by channel.
    """
    found = np.zeros(len(time_s), bool)
    for start_s, end_s in bottle_gas_times(time_s, gases, bottles):
        first, last = np.searchsorted(time_s, (start_s - FLUSH_S, end_s + FLUSH_S), side="right")
        found[first:last] = True
    return found


def bottle_gas_times(
    time_s: Floats, gases: Mapping[str, Floats], bottles: Iterable[Mapping[str, float]]
) -> list[tuple[float, float]]:
    """The first and last time of each stretch of bottle gas. Stretches may overlap."""
    nothing = np.full(len(time_s), np.nan)
    o2 = gases.get("o2_pct", nothing)
    if not (o2 > WORKING_O2_PCT).any():
        o2 = nothing
    times = _stretches(time_s, gases.get("co2_pct", nothing) > MOST_CO2_PCT)
    times += [(a, b) for a, b in _stretches(time_s, o2 < LEAST_O2_PCT) if b - a < LONGEST_S]
    for bottle in bottles:
        near = [
            np.abs(gases[name] - value) <= NEAR_BOTTLE * value
            for name, value in bottle.items()
            if name in gases and value > 0
        ]
        # An engine can give a bottle's CO2 and NO together, but hardly its CO as well.
        co_pct = bottle.get("co_pct", 0) if "co_pct" in gases else 0
        if len(near) >= 2 and co_pct >= SMOKY_CO_PCT:
            may_be_smoke = (o2 > BOTTLE_O2_PCT) & (co_pct < MOST_CO_PCT)
            times += _stretches(time_s, np.all(near, axis=0) & ~may_be_smoke)
    return times


def _stretches(time_s: Floats, holds: Bools) -> list[tuple[float, float]]:
    starts, stops = episodes(holds)
    starts_s, ends_s = time_s[starts], time_s[stops - 1]
    lasting = ends_s - starts_s >= SHORTEST_S
    return list(zip(starts_s[lasting].tolist(), ends_s[lasting].tolist(), strict=True))
