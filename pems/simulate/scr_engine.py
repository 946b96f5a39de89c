"""A simulated engine with an SCR catalyst, as its own sensors report it on the J1939 bus.

The fuel is burnt atom by atom, so the truth owes nothing to the equations that it tests. The
figures are typical of a 130 kW engine and describe no real one.
"""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats, ModeCodes
from pems.simulate.duty import perform, plan_day
from pems.simulate.signals import STEPS_PER_S, lagged, wander

RATED_POWER_KW, IDLE_RPM, RATED_RPM = 130.0, 850.0, 2000.0
DISPLACEMENT_L, VOLUMETRIC_EFFICIENCY, REFERENCE_TORQUE_NM = 5.9, 0.88, 900.0
BAROMETRIC_KPA, AMBIENT_C = 100.0, 15.0

_INDICATED_G_PER_KWH = 185.0
_HYDROGEN_PER_CARBON, _FUEL_KG_PER_L = 1.86, 0.84
_AIR_G_PER_MOL, _AIR_O2 = 28.96, 0.2095
_WATER_PER_AIR = 0.006  # mol/mol: 35 % relative humidity
_INLET_READY_S = 60
_OUTLET_READY_C = 150.0  # a sensor is heated only once no water can condense on it
_REGENERATION_FUEL_G_PER_MOL = 0.25  # of air; it burns in the exhaust and does no work


@dataclass(frozen=True)
class ScrRun:
    time_s: Floats  # since the engine started
    channels: dict[str, Floats]  # as on the bus: wet, and NaN while a sensor is not ready
    modes: ModeCodes
    rates: dict[str, Floats]  # true: fuel_g_per_s, nox_g_per_s, nox_in_g_per_s and power_kw

    @property
    def truth(self) -> dict[str, float]:
        """Over the time that the tailpipe sensor reports, but for fuel and `nox_whole_run`."""
        seen = np.isfinite(self.channels["nox_ppm"])
        mean = {name: float(rate[seen].mean()) for name, rate in self.rates.items()}
        return {
            "nox_g_per_h": 3600 * mean["nox_g_per_s"],
            "nox_g_per_kg": 1000 * mean["nox_g_per_s"] / mean["fuel_g_per_s"],
            "nox_g_per_kwh": 3600 * mean["nox_g_per_s"] / mean["power_kw"],
            "conversion": 1 - mean["nox_g_per_s"] / mean["nox_in_g_per_s"],
            "fuel_g_per_h": 3600 * float(self.rates["fuel_g_per_s"].mean()),
            "nox_whole_run_g_per_h": 3600 * float(self.rates["nox_g_per_s"].mean()),
            "silent_s": int(np.count_nonzero(~seen)) / STEPS_PER_S,
        }


def simulate_scr(
    seed: int = 0,
    duration_s: int = 1800,
    *,
    cold: bool = True,
    regeneration_s: tuple[float, float] | None = None,
) -> ScrRun:
    """An excavator's day from engine start, at 5 Hz. A cold run needs ten minutes or more."""
    rng = np.random.default_rng(seed)
    duty = perform(rng, plan_day(rng, duration_s, breaker=False))
    time_s = np.arange(len(duty.load)) / STEPS_PER_S
    first_s, last_s = regeneration_s or (0, 0)
    regenerating = (time_s >= first_s) & (time_s < last_s)

    rpm = IDLE_RPM + (RATED_RPM - IDLE_RPM) * duty.throttle - 60 * duty.load
    kw_per_nm = rpm * 2 * np.pi / 60_000
    net_nm = duty.load * RATED_POWER_KW * 60_000 / (2 * np.pi * RATED_RPM)
    friction_nm = 40 + 0.03 * rpm
    map_kpa = BAROMETRIC_KPA + lagged(duty.throttle * (15 + 120 * duty.load), 1.2)
    intake_c = AMBIENT_C + 10 + lagged(0.15 * (map_kpa - BAROMETRIC_KPA), 30)
    swept_l_per_s = VOLUMETRIC_EFFICIENCY * DISPLACEMENT_L * rpm / 120
    air = (map_kpa - BAROMETRIC_KPA / 18) * swept_l_per_s / (8.314 * (intake_c + 273.15))
    fuel = (net_nm + friction_nm) * kw_per_nm * _INDICATED_G_PER_KWH / 3600
    fuel += _REGENERATION_FUEL_G_PER_MOL * air * regenerating

    # In mol/s. Each carbon atom takes one O2, and four hydrogen atoms take another.
    carbon = fuel / (12.011 + 1.008 * _HYDROGEN_PER_CARBON)
    o2 = _AIR_O2 * air - carbon * (1 + _HYDROGEN_PER_CARBON / 4)
    exhaust = air * (1 + _WATER_PER_AIR) + carbon * _HYDROGEN_PER_CARBON / 4
    exhaust_g_per_s = air * (_AIR_G_PER_MOL + 18.015 * _WATER_PER_AIR) + fuel

    exhaust_c = _warming(125 + 330 * duty.load + 330 * regenerating, 45, cold)
    catalyst_c = _warming(exhaust_c, 70, cold)
    conversion = 0.93 / (1 + np.exp((200 - catalyst_c) / 14))
    conversion *= 1 - 0.4 * ((catalyst_c - 450) / 150).clip(0, 1)  # the ammonia burns
    nox_in = fuel / 1000 * (36 - 14 * duty.load) * (1 + 0.05 * wander(rng, len(fuel), 60))
    nox = nox_in * (1 - conversion)
    heat_c = np.cumsum(0.03 + 0.02 * fuel) / STEPS_PER_S
    coolant_c = np.minimum((AMBIENT_C if cold else 85) + heat_c, 85)

    def sensor(true: Floats, noise: float, ready: Bools) -> Floats:
        return np.where(ready, lagged(true, 0.4) + rng.normal(0, noise, len(true)), np.nan)

    inlet_ready = time_s >= _INLET_READY_S * cold
    outlet_ready = np.maximum.accumulate(catalyst_c >= _OUTLET_READY_C) | (not cold)
    steady = np.ones(len(time_s))
    channels = {
        "rpm": rpm + rng.normal(0, 3, len(rpm)),
        "torque_pct": np.round(100 * (net_nm + friction_nm) / REFERENCE_TORQUE_NM),
        "friction_pct": np.round(100 * friction_nm / REFERENCE_TORQUE_NM),
        "reference_torque_nm": REFERENCE_TORQUE_NM * steady,
        "fuel_l_per_h": fuel * 3.6 / _FUEL_KG_PER_L,
        "exhaust_flow_g_per_s": exhaust_g_per_s * (1 + rng.normal(0, 0.01, len(air))),
        "air_g_per_s": air * _AIR_G_PER_MOL * (1 + rng.normal(0, 0.01, len(air))),
        "map_kpa": map_kpa,
        "intake_temp_c": intake_c,
        "barometric_kpa": BAROMETRIC_KPA * steady,
        "exhaust_temp_c": exhaust_c,
        "coolant_temp_c": coolant_c,
        "speed_kmh": duty.speed_kmh,
        "regenerating": regenerating.astype(float),
        "nox_in_ppm": sensor(1e6 * nox_in / 46.006 / exhaust, 3, inlet_ready),
        "o2_in_pct": sensor(100 * o2 / exhaust, 0.03, inlet_ready),
        "nox_ppm": sensor(1e6 * nox / 46.006 / exhaust, 1.5, outlet_ready),
        "o2_pct": sensor(100 * o2 / exhaust, 0.03, outlet_ready),
    }
    rates = {"fuel_g_per_s": fuel, "nox_g_per_s": nox, "nox_in_g_per_s": nox_in}
    return ScrRun(time_s, channels, duty.modes, rates | {"power_kw": net_nm * kw_per_nm})


def _warming(towards_c: Floats, time_constant_s: float, cold: bool) -> Floats:
    """A part that follows a temperature slowly, from the air's if the engine starts cold."""
    return lagged(np.append(AMBIENT_C if cold else 250.0, towards_c[1:]), time_constant_s)
