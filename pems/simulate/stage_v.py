"""A Stage V wheel loader with SCR, on an in-service test with a full PEMS.

`python -m pems.simulate.stage_v FOLDER` writes examples/in-service/simulated-loader.
"""

import sys
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from pems.model.arrays import Floats
from pems.model.run import Run, Stream
from pems.model.sections.stream import SourceSettings
from pems.model.settings import Settings
from pems.simulate.scenario import START_S
from pems.writers.export import export_run

MAX_POWER_KW, IDLE_RPM, DELAY_S = 120.0, 800.0, 6
SPAN_GAS = {"co2_pct": 12.0, "co_pct": 0.05, "nox_ppm": 1000.0}
# Minutes, and mean load as a share of maximum power. It repeats for as long as is asked.
_DAY = ((3, 0), (14, 0.4), (1.5, 0), (17, 0.6), (13, 0), (18, 0.5), (5, 0), (12, 0.2), (22, 0.55))


def stage_v_run(
    duration_s: int = 6300, *, nox_gain: float = 1.01, seed: int = 0
) -> tuple[Run, dict[str, Floats]]:
    """The run, and each second's true power and g/s. The NOx cell reads `nox_gain` too high."""
    random = np.random.default_rng(seed)
    plan = np.concatenate([np.full(round(60 * minutes), load) for minutes, load in _DAY])
    time_s = np.arange(duration_s, dtype=float)
    cycles = 2 * np.pi * np.cumsum(random.uniform(0.3, 1.7, duration_s)) / 95
    effort = 1 + 0.4 * np.sin(cycles) + _lagged(random.normal(0, 0.45, duration_s), 3)
    load = _lagged(np.resize(plan, duration_s) * effort, 2).clip(0, 0.95)
    rpm = IDLE_RPM + 1200 * np.tanh(4 * load) + random.normal(0, 4, duration_s)
    power_kw = 2 + (MAX_POWER_KW - 2) * load
    fuel = (195 * power_kw + 1.3 * rpm) / 3600
    exhaust = 0.03 * rpm * (1 + 1.5 * load) + fuel
    exhaust_c = 18 + _lagged(110 + 420 * np.sqrt(load) * 0.75, 110)
    coolant_c = np.minimum(18 + np.cumsum(fuel) * 0.03, 84 + 6 * _lagged(load, 90))
    conversion = 0.965 / (1 + np.exp((215 - exhaust_c) / 14))
    truth = {
        "power_kw": power_kw,
        "CO2": fuel * 44.01 / 13.857,
        "CO": fuel * 0.0015 * (1 + 8 / (1 + np.exp((exhaust_c - 170) / 15))),
        "HC": fuel * 0.0002 * (1 + 3 / (1 + np.exp((exhaust_c - 190) / 15))),
        "NOx": fuel * (0.028 + 0.012 * load) * (1 - conversion),
    }
    mol_per_s = exhaust / 28.95
    true_gases = {
        "co2_pct": (truth["CO2"] / 44.01 / mol_per_s * 1e2, 0.01, 2),
        "co_pct": (truth["CO"] / 28.01 / mol_per_s * 1e2, 1e-4, 4),
        "hc_ppm": (truth["HC"] / 14.363 / mol_per_s * 1e6, 0.5, 1),
        "nox_ppm": (truth["NOx"] / 46.01 / mol_per_s * 1e6 * nox_gain, 0.3, 1),
    }
    gases = {
        name: (values + random.normal(0, noise, duration_s)).round(decimals)
        for name, (values, noise, decimals) in true_gases.items()
    }
    engine = {
        "rpm": rpm.round(),
        "torque_nm": (power_kw * 60_000 / (2 * np.pi * rpm)).round(),
        "fuel_l_per_h": (fuel * 3.6 / 0.84 * random.normal(1, 0.02, duration_s)).round(2),
        "exhaust_flow_g_per_s": exhaust.round(1),
        "exhaust_temp_c": exhaust_c.round(),
        "coolant_temp_c": coolant_c.round(),
    }
    given = _settings(nox_gain)
    wet = SourceSettings(gas_basis="wet", hc_basis="carbon")
    streams = [
        Stream("engine", START_S + time_s, engine, SourceSettings(flow_basis="wet")),
        Stream("gas", START_S + DELAY_S + time_s, gases, wet),
    ]
    return Run("simulated-loader", msgspec.convert(given, Settings), given, streams), truth


def _lagged(values: Floats, time_constant_s: float) -> Floats:
    weights = np.exp(-np.arange(round(8 * time_constant_s)) / time_constant_s)
    return np.convolve(values, weights / weights.sum())[: len(values)]


def _settings(nox_gain: float) -> dict[str, Any]:
    zero = dict.fromkeys((*SPAN_GAS, "hc_ppm"), 0.0)
    span = SPAN_GAS | {"hc_ppm": 150.0}
    # The gain of the run is the mean of those before and after it.
    after = span | {"nox_ppm": round(span["nox_ppm"] * (2 * nox_gain - 1), 1)}
    return {
        "simulated": True,
        "machine": {
            "id": "simulated-loader",
            "type": "wheel loader",
            "standard": "eu-5",
            "rated_power_kw": MAX_POWER_KW,
        },
        "site": {
            "barometric_kpa": 99.5,
            "ambient_temp_c": 18.0,
            "relative_humidity_pct": 45.0,
            "timezone": "Europe/Berlin",
        },
        "in_service": {
            "reference_work_kwh": 12.0,
            "reference_co2_g": 9600.0,
            "max_power_kw": MAX_POWER_KW,
            "nox_aftertreatment": True,
            "oxidation_catalyst": True,
            "max_torque_nm": 700.0,
            "low_speed_rpm": 1000.0,
            "high_speed_rpm": 2300.0,
        },
        "calibration": {"span_gas": SPAN_GAS | {"propane_ppm": 50.0}},
        "check": [{"zero": zero, "span": span}, {"zero": zero, "span": after}],
    }


if __name__ == "__main__":
    export_run(stage_v_run()[0], Path(sys.argv[1]))
