"""A reading that keeps its noise but stops following the engine: a hose off, or a stalled pump."""

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import CHANNELS
from pems.readings.witnesses import FUEL, GAS_FLOWS, WORK, Witnesses
from pems.signal.arrays import episode_mask, episodes, quantiles, sums_between

BLOCK_S = 30
LEAST_BLOCKS = 4  # in which the engine clearly changed
LEAST_SWINGS_S = 3  # in such a block
FLAT = 0.08  # of the range that the reading usually covers in one
LEAN_CO2_PCT = 11.0  # above it lies a petrol engine's CO2, which is flat at any load
LOADED_CO2_PCT = 6.0


def unresponsive(name: str, values: Floats, witnesses: Witnesses) -> Bools:
    found = np.zeros(len(values), bool)
    if name not in ("co2_pct", "map_kpa", *GAS_FLOWS) or len(values) < 3 * LEAST_BLOCKS * BLOCK_S:
        return found
    highest, lowest = (extreme.reduce(_blocks(values), axis=1) for extreme in (np.fmax, np.fmin))
    changing = _blocks(_must_change(name, witnesses) & np.isfinite(values)).sum(axis=1)
    active, covered = changing >= LEAST_SWINGS_S, highest - lowest
    usual, level = quantiles(covered[active], 0.8)[0], quantiles(highest[active], 0.5)[0]
    if not usual > (CHANNELS[name].clear_swing or 0.2 * level):
        return found
    if name == "co2_pct" and level > LEAN_CO2_PCT:
        return found
    starts, stops = episodes(~(covered >= FLAT * usual))
    false = sums_between(active, starts, stops) >= LEAST_BLOCKS
    # It began and ended somewhere in the blocks on either side.
    where = episode_mask((starts[false] - 1) * BLOCK_S, (stops[false] + 1) * BLOCK_S, len(values))
    return where & np.isfinite(values)


def _must_change(name: str, witnesses: Witnesses) -> Bools:
    if name == "co2_pct":
        return witnesses.swings("rpm", "map_kpa", *FUEL, *WORK)
    if name != "map_kpa":
        return witnesses.swings("rpm")
    if not {"rpm", "co2_pct"} <= set(witnesses.names):
        return np.zeros(witnesses.size, bool)
    # A turbocharger does little at low speed or light load.
    rpm = witnesses.values("rpm")
    fast = rpm > 0.75 * quantiles(rpm[::BLOCK_S], 0.95)[0]
    return witnesses.swings("co2_pct") & fast & (witnesses.values("co2_pct") > LOADED_CO2_PCT)


def _blocks(values: Floats | Bools) -> Floats | Bools:
    return values[: len(values) // BLOCK_S * BLOCK_S].reshape(-1, BLOCK_S)
