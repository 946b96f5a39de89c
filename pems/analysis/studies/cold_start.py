"""The seconds from a cold start until the engine is warm, as EU 2017/655 ends them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pems.model.arrays import Bools, Floats, Ints

WARM_C = 70.0
STEADY_K, STEADY_S = 4.0, 300
LONGEST_S = 1200
COLD_C, COOL_C = 40.0, 60.0  # between them, it is a cold start only if the coolant then warms
SHORTEST_STOP_S = 300


def cold_start_seconds(coolant_c: Floats, seconds: Ints, engine_on: Bools) -> Bools:
    """The recording's first second counts as a start, and so does the first after each stop."""
    cold = np.zeros(len(seconds), bool)
    rows = np.flatnonzero(engine_on & np.isfinite(coolant_c))
    for stretch in np.split(rows, 1 + np.flatnonzero(np.diff(seconds[rows]) > SHORTEST_STOP_S)):
        if len(stretch) and coolant_c[stretch[0]] < COOL_C:
            first, stop = stretch[0], min(stretch[0] + LONGEST_S, stretch[-1] + 1)
            warming_c = np.interp(np.arange(first, stop), stretch, coolant_c[stretch])
            if warming_c[0] < COLD_C or warming_c.max() > warming_c[0] + STEADY_K:
                cold[first : first + _seconds_until_warm(warming_c)] = True
    return cold & engine_on


def _seconds_until_warm(coolant_c: Floats) -> int:
    warm = np.append(coolant_c >= WARM_C, True)
    if len(coolant_c) > STEADY_S:
        ranges_k = np.ptp(sliding_window_view(coolant_c, STEADY_S + 1), axis=1)
        warm[STEADY_S:-1] |= ranges_k <= STEADY_K + 1e-9
    return int(warm.argmax())
