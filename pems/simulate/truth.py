"""The true factors, summed from the engine's own rates and not from any reading."""

from pems.model.arrays import ModeCodes
from pems.model.channels import POLLUTANT_RATES
from pems.model.modes import OPERATING_MODES
from pems.simulate.engine import EngineState

_SHARES = {"idle": 0.11, "moving": 0.15, "working": 0.74}


def true_factors(state: EngineState, modes: ModeCodes) -> dict[tuple[str, str, str], float]:
    """By (mode, pollutant, unit). There are composites only if every mode occurs."""
    steps = {mode.label: modes == mode for mode in OPERATING_MODES if (modes == mode).any()}
    steps["all"] = modes >= 0
    hourly = {
        pollutant: {mode: 3600 * float(state.rates[name][at].mean()) for mode, at in steps.items()}
        for pollutant, name in POLLUTANT_RATES.items()
        if name in state.rates
    }
    fuel = hourly["fuel"]
    factors: dict[tuple[str, str, str], float] = {}
    for pollutant, g_per_h in hourly.items():
        g_per_kg = {mode: 1000 * g_per_h[mode] / fuel[mode] for mode in steps}
        if set(_SHARES) <= set(steps):
            g_per_h = g_per_h | dict.fromkeys(
                ("composite", "composite_fuel_weighted"), _mix(g_per_h)
            )
            g_per_kg["composite"] = _mix(g_per_kg)
            g_per_kg["composite_fuel_weighted"] = 1000 * g_per_h["composite"] / _mix(fuel)
        factors |= {(mode, pollutant, "g/h"): value for mode, value in g_per_h.items()}
        if pollutant != "fuel":
            factors |= {(mode, pollutant, "g/kg"): value for mode, value in g_per_kg.items()}
    return factors


def _mix(by_mode: dict[str, float]) -> float:
    return sum(share * by_mode[mode] for mode, share in _SHARES.items())
