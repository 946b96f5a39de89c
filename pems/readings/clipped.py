"""Readings that pile up on the top of a sensor's range. The truth there is higher."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import CHANNELS
from pems.readings.holds import BOOSTED_KPA
from pems.readings.witnesses import GAS_FLOWS
from pems.signal.arrays import quantiles

LEAST_READINGS = 10
LEAST_LEVELS = 15  # with fewer different values, the top is one step among others
PILE = 4.0  # times as many readings as on any of the next levels down
UPPER_SHARE = 0.25  # of the range, in which the density of readings is taken
MOST_EXCESS = 0.3  # of the top; an estimate beyond this has nothing to rest on


@dataclass(frozen=True)
class Ceiling:
    where: Bools
    top: float
    excess: float  # a rough mean of the true values above the top, in the channel's unit


def find_ceiling(name: str, values: Floats) -> Ceiling | None:
    """Speed, torque and fuel have true ceilings, and so has O2, in air. They are not judged."""
    channel = CHANNELS[name]
    is_gas = channel.group == "gas" and channel.stem not in ("o2", "o2_in")
    if not (is_gas or name in ("map_kpa", *GAS_FLOWS)):
        return None
    top = float(np.fmax.reduce(values, initial=0.0))
    where = values >= top * (1 - 1e-9)
    count = np.count_nonzero(where)
    if count < LEAST_READINGS or top <= (BOOSTED_KPA if name == "map_kpa" else 0):
        return None
    rest = values[~where & np.isfinite(values)]
    levels, counts = np.unique(rest, return_counts=True)
    if len(levels) < LEAST_LEVELS or count < PILE * counts[-3:].max():
        return None
    band = UPPER_SHARE * (top - quantiles(rest, 0.02)[0])
    upper = rest[rest > top - band]
    # A steady full load in a tidy record is reached in one step, not through varying readings.
    if len(upper) < LEAST_READINGS or np.mean(np.diff(upper) == 0) > 0.6:
        return None
    # The readings are taken to go on above the top as densely as they lie just below it.
    return Ceiling(where, top, min(count / len(upper) * band / 2, MOST_EXCESS * top))
