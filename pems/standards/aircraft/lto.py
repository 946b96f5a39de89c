"""The landing and take-off (LTO) cycle, and characteristic levels from the engines tested."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

# Minutes in each mode (40 CFR 1031.140).
CYCLES_MIN = {
    "subsonic": {"take-off": 0.7, "climb": 2.2, "approach": 4.0, "idle": 26.0},
    "supersonic": {"take-off": 1.2, "climb": 2.0, "descent": 1.2, "approach": 2.3, "idle": 26.0},
    "turboprop": {"take-off": 0.5, "climb": 2.5, "approach": 4.5, "idle": 26.0},
}
# The ICAO databank bears out the coefficients for up to three engines; the rest are unverified.
VERIFIED_ENGINES = 3


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str  # of its level and limit
    total_unit: str | None  # of its LTO total; None if it is judged by its peak
    coefficients: tuple[float, ...]  # for 1 to 10 engines
    spread: float  # k in 1 − k/√i, for more


_HC = (0.6493, 0.7685, 0.8572, 0.8764, 0.8894, 0.8990, 0.9065, 0.9126, 0.9176, 0.9218)
_CO = (0.8147, 0.8777, 0.9246, 0.9347, 0.9416, 0.9467, 0.9506, 0.9538, 0.9565, 0.9587)
_NOX = (0.8627, 0.9094, 0.9441, 0.9516, 0.9567, 0.9605, 0.9634, 0.9658, 0.9677, 0.9694)
_PEAK = (0.7769, 0.8527, 0.9091, 0.9213, 0.9296, 0.9358, 0.9405, 0.9444, 0.9476, 0.9502)
_NVPM = (0.7194, 0.8148, 0.8858, 0.9011, 0.9116, 0.9193, 0.9252, 0.9301, 0.9341, 0.9375)
QUANTITIES = {
    "smoke": Quantity("Smoke", "SN", None, _PEAK, 0.15736),
    "hc": Quantity("HC", "g/kN", "g", _HC, 0.24724),
    "co": Quantity("CO", "g/kN", "g", _CO, 0.13059),
    "nox": Quantity("NOx", "g/kN", "g", _NOX, 0.09678),
    "nvpm_concentration": Quantity("nvPM concentration", "µg/m³", None, _PEAK, 0.15736),
    "nvpm_mass": Quantity("nvPM mass", "mg/kN", "mg", _NVPM, 0.19778),
    "nvpm_number": Quantity("nvPM number", "1/kN", "particles", _NVPM, 0.19778),
}


@dataclass(frozen=True)
class Level:
    lto_total: float | None
    mean: float | None  # per kN, or the peak
    engines: int | None
    coefficient: float | None
    characteristic: float | None
    unverified: bool
    doubt: str | None = None  # why the true level may be higher


def lto_total(
    engine_class: str, fuel_kg_per_s: Mapping[str, float], per_kg: Mapping[str, float] | None = None
) -> float:
    """Σ time · fuel flow · emission index; without indices, the kg of fuel. NaN gives NaN."""
    return sum(
        60 * minutes * fuel_kg_per_s[mode] * (1.0 if per_kg is None else per_kg[mode])
        for mode, minutes in CYCLES_MIN[engine_class].items()
    )


def coefficient(quantity: str, engines: int) -> float:
    known = QUANTITIES[quantity]
    if engines <= len(known.coefficients):
        return known.coefficients[engines - 1]
    return 1 - known.spread / math.sqrt(engines)


def level(
    quantity: str, total: float | None, mean: float | None, engines: int | None, own: float | None
) -> Level:
    """The characteristic level is the engines' mean over a coefficient, the user's `own` if any."""
    if mean is None or not engines:
        return Level(total, mean, engines, None, None, False)
    divisor = own or coefficient(quantity, engines)
    unverified = own is None and engines > VERIFIED_ENGINES
    return Level(total, mean, engines, divisor, mean / divisor, unverified)
