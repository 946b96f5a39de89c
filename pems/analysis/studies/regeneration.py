"""The seconds in which a particle filter burns off its soot."""

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.signal.arrays import episode_mask, episodes, lasting, quantiles

BURNING_C = 500.0  # soot burns in oxygen from about here
SHORTEST_S = 300
LONGEST_DIP_S = 60
HOTTER_K = 100.0
_ENOUGH_S = 60


def regeneration_from_temperature(exhaust_c: Floats, fuel: Floats, engine_on: Bools) -> Bools:
    """Long spells of hot exhaust that the load does not explain.

    Full load is as hot. So a spell counts only if the rest of the run is much cooler at the
    spell's own fuel rate, which the fuel injected to heat the filter can only overstate.
    """
    hot = engine_on & (exhaust_c >= BURNING_C)
    if np.count_nonzero(hot) < SHORTEST_S / 2:
        return np.zeros(len(hot), bool)
    starts, stops = episodes(~hot)
    dips = (stops - starts <= LONGEST_DIP_S) & (starts > 0) & (stops < len(hot))
    spells = lasting(hot | episode_mask(starts[dips], stops[dips], len(hot)), SHORTEST_S)
    # Temperature follows load slowly, so minutes are compared and not seconds.
    others = engine_on & ~spells & np.isfinite(exhaust_c + fuel)
    usual_c, usual_fuel = (_minutes(values, others) for values in (exhaust_c, fuel))
    for first, stop in zip(*episodes(spells), strict=True):
        own_c, own_fuel = (quantiles(values[first:stop], 0.5)[0] for values in (exhaust_c, fuel))
        as_loaded = usual_fuel >= 0.75 * own_fuel
        spells[first:stop] = own_c >= quantiles(usual_c[as_loaded], 0.75)[0] + HOTTER_K
    return spells & engine_on


def _minutes(values: Floats, where: Bools) -> Floats:
    kept = values[where]
    return np.asarray(
        kept[: len(kept) // _ENOUGH_S * _ENOUGH_S].reshape(-1, _ENOUGH_S).mean(axis=1)
    )
