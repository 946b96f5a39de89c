"""The seconds from a cold start until the engine is warm, as EU 2017/655 ends them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pems.model.arrays import Bools, Floats, Ints

WARM_C = 70.0
STEADY_S, LONGEST_S = 300, 1200
STEADY_K, STEADY_IN_FROST_K = 4.0, 10.0  # ±2 K and ±5 K
AIR_COOLED_RANGE = 0.10  # ±5 % of the temperature in °C
COLD_C, COOL_C = 40.0, 60.0  # between them, it is a cold start only if the coolant then warms
SHORTEST_STOP_S = 300
_TIE = 1e-9  # rounding must not decide a value that lies on a limit


def cold_start_seconds(coolant_c: Floats, seconds: Ints, engine_on: Bools) -> Bools:
    """The recording's first second counts as a start, and so does the first after each stop."""
    cold = np.zeros(len(seconds), bool)
    rows = np.flatnonzero(engine_on & np.isfinite(coolant_c))
    for stretch in np.split(rows, 1 + np.flatnonzero(np.diff(seconds[rows]) > SHORTEST_STOP_S)):
        if len(stretch) and coolant_c[stretch[0]] < COOL_C:
            first, stop = stretch[0], min(stretch[0] + LONGEST_S, stretch[-1] + 1)
            warming_c = np.interp(np.arange(first, stop), stretch, coolant_c[stretch])
            if warming_c[0] < COLD_C or warming_c.max() > warming_c[0] + STEADY_K:
                cold[first : first + cold_start_s(warming_c)] = True
    return cold & engine_on


def cold_start_s(coolant_c: Floats, *, frost: bool = False, air_cooled: bool = False) -> int:
    """The seconds until the engine is warm, given the temperature from its start on."""
    coolant_c = coolant_c[:LONGEST_S]
    warm = np.zeros(len(coolant_c), bool) if air_cooled else coolant_c >= WARM_C * (1 - _TIE)
    if len(coolant_c) > STEADY_S:
        past = sliding_window_view(coolant_c, STEADY_S + 1)
        low, high = past.min(axis=1), past.max(axis=1)
        range_k = STEADY_IN_FROST_K if frost else STEADY_K
        allowed = AIR_COOLED_RANGE * (low + high) / 2 if air_cooled else range_k
        warm[STEADY_S:] |= high - low <= allowed * (1 + _TIE)
    return int(warm.argmax()) if warm.any() else len(warm)
