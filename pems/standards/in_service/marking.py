"""Working and non-working events: Regulation (EU) 2017/655, Appendix 4."""

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.signal.arrays import episode_mask, episodes, lasting
from pems.standards.in_service.windows import TIE

WORKING_SHARE = 0.10  # of the reference power
D0_S, D1_S, D2_S, D3_S = 120, 120, 600, 240
CATALYST_WARM_C = 523 - 273.15


def working_events(power_kw: Floats, max_power_kw: float, exhaust_temp_c: Floats | None) -> Bools:
    """`exhaust_temp_c` is None for an engine without NOx after-treatment. NaN counts as cold."""
    working = power_kw >= WORKING_SHARE * max_power_kw * (1 - TIE)
    working = drop_short_work(fill_short_stops(working))
    if exhaust_temp_c is not None:
        working = drop_take_off(working, exhaust_temp_c)
    return extend_work(working)


def fill_short_stops(working: Bools) -> Bools:
    """Step 1."""
    return ~lasting(~working, D0_S)


def drop_short_work(working: Bools) -> Bools:
    """Step 2: only between two stops that are each longer than D1."""
    starts, stops = episodes(~working)
    long = stops - starts > D1_S
    dropped = long[:-1] & long[1:] & (starts[1:] - stops[:-1] < D0_S)
    return working & ~episode_mask(stops[:-1][dropped], starts[1:][dropped], len(working))


def drop_take_off(working: Bools, exhaust_temp_c: Floats) -> Bools:
    """Step 3: after a long stop, until the catalyst is warm or D3 has passed."""
    starts, stops = episodes(~working)
    resumed = stops[stops - starts > D2_S]
    warm = np.append(np.flatnonzero(exhaust_temp_c >= CATALYST_WARM_C * (1 - TIE)), len(working))
    until = np.minimum(warm[np.searchsorted(warm, resumed)], resumed + D3_S)
    return working & ~episode_mask(resumed, until, len(working))


def extend_work(working: Bools) -> Bools:
    """Step 4: the first D1 of a stop that follows work."""
    starts, stops = episodes(working)
    return episode_mask(starts, stops + D1_S, len(working))
