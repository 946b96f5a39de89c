"""When the engine counts as warm: Regulation (EU) 2017/655, Appendix 3, and HJ 1014 alike."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pems.model.arrays import Bools, Floats
from pems.model.notes import Notes
from pems.standards.in_service.record import Record
from pems.standards.in_service.weather import weather
from pems.standards.in_service.windows import TIE

WARM_C = 70.0
STEADY_S, LATEST_S = 300, 1200
STEADY_RANGE_K, STEADY_RANGE_IN_FROST_K = 4.0, 10.0  # ±2 K and ±5 K
AIR_COOLED_RANGE = 0.10  # ±5 % of the temperature in °C


def cold_start_s(coolant_c: Floats, *, frost: bool = False, air_cooled: bool = False) -> int:
    """The seconds to drop, given the temperature from the engine's start on."""
    coolant_c = coolant_c[:LATEST_S]
    warm = np.zeros(len(coolant_c), bool) if air_cooled else coolant_c >= WARM_C * (1 - TIE)
    if len(coolant_c) > STEADY_S:
        past = sliding_window_view(coolant_c, STEADY_S + 1)
        low, high = past.min(axis=1), past.max(axis=1)
        range_k = STEADY_RANGE_IN_FROST_K if frost else STEADY_RANGE_K
        allowed = AIR_COOLED_RANGE * (low + high) / 2 if air_cooled else range_k
        warm[STEADY_S:] |= high - low <= allowed * (1 + TIE)
    return int(warm.argmax()) if warm.any() else len(warm)


def cold_starts(record: Record, notes: Notes, *, frost_rule: bool) -> Bools:
    """The seconds to drop from the start of each operating sequence."""
    cold = np.zeros(len(record.seconds), bool)
    coolant_c, ambient_c = record.channel("coolant_temp_c"), weather(record, "ambient_temp_c")
    for part in record.sequences:
        if np.isnan(coolant_c[part]).all():
            notes.assume(
                "in_service_cold_start",
                "the first 20 min are a cold start (no coolant temperature)",
            )
        length_s = cold_start_s(
            coolant_c[part],
            frost=frost_rule and bool(ambient_c[part.start] <= 0),
            air_cooled=record.settings.in_service.air_cooled,
        )
        cold[part.start : part.start + length_s] = True
    return cold
