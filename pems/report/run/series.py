"""The series that show a run best."""

import numpy as np

from pems.analysis.result import Analysis
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, POLLUTANT_RATES

_SMALL = {"g/s": ("mg/s", 1e3), "#/s": ("10⁹/s", 1e-9)}
_LOAD_SIGNALS = (
    "exhaust_flow_g_per_s", "exhaust_flow_l_per_s", "air_g_per_s", "torque_nm", "power_kw",
    "torque_pct", "fuel_g_per_s", "fuel_l_per_h", "map_kpa", "rpm",
)  # fmt: skip
_FLAT_MAP_KPA = 5.0  # standard deviation; without a turbocharger MAP tells nothing of load


def shown_series(analysis: Analysis) -> list[tuple[str, str, Floats]]:
    """Label, unit and values of engine speed, then of each rate in the seconds that count."""
    values, rates = analysis.timeline.values, analysis.rates.g_per_s
    if analysis.rates.route == "ratios":
        names = [n for n in ("co2_pct", "nox_ppm", "no_ppm", "co_pct", "hc_ppm") if n in values]
        shown = [(CHANNELS[name].label, CHANNELS[name].unit, values[name]) for name in names]
    else:
        carbon = "fuel_g_per_s" if "fuel_g_per_s" in rates else "co2_g_per_s"
        repeats = ("fuel_g_per_s", "co2_g_per_s", "no_g_per_s")
        others = (name for name in POLLUTANT_RATES.values() if name not in repeats)
        shown = []
        for name in dict.fromkeys((carbon, "nox_g_per_s", *others)):
            if name in rates:
                unit, scale = ("g/s", 1.0) if name == carbon else _SMALL[CHANNELS[name].unit]
                shown.append((CHANNELS[name].label, unit, rates[name] * scale))
    counted = [
        (label, unit, np.where(analysis.quality.valid, v, np.nan)) for label, unit, v in shown
    ]
    return ([("engine", "rpm", values["rpm"])] if "rpm" in values else []) + counted


def load_signal(values: dict[str, Floats]) -> str | None:
    """The engine's channel that the gases should follow most closely."""
    for name in _LOAD_SIGNALS:
        if name not in values or not np.isfinite(values[name]).any():
            continue
        if name != "map_kpa" or np.nanstd(values[name]) > _FLAT_MAP_KPA:
            return name
    return None
