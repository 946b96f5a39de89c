"""Which readings come from sensors in the exhaust pipe, and which may be absent for a while."""

import numpy as np

from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools
from pems.model.channels import BEFORE_CATALYST, CHANNELS, GASES
from pems.model.run import Run
from pems.signal.arrays import lasting

# What a five-gas analyser reads, in the one sample. Every other gas can be absent by itself.
ANALYSER_GASES = ("co2_pct", "co_pct", "hc_ppm", "no_ppm", "no2_ppm", "nox_ppm", "o2_pct")
SHORTEST_SILENCE_S = 60

_ALSO_FROM_SENSORS = ("nox_ppm", "o2_pct", "nh3_ppm")
_ONLY_FROM_ANALYSERS = frozenset(ANALYSER_GASES) - frozenset(_ALSO_FROM_SENSORS)


def is_engine_sensor(name: str, timeline: Timeline, run: Run) -> bool:
    """Such a sensor has no sample line and no drier, so it reads wet."""
    if name not in _ALSO_FROM_SENSORS:
        return name in BEFORE_CATALYST
    if timeline.settings[name].gas_basis == "dry":
        return False
    beside = {one for stream in run.streams if name in stream.channels for one in stream.channels}
    if beside & _ONLY_FROM_ANALYSERS:
        return False
    # Beside a CO2 analyser, a file of gases alone is taken for a second analyser.
    from_engine = any(CHANNELS[one].group in ("engine", "flow") for one in beside)
    return from_engine or "co2_pct" not in timeline.values


def gases_needed_with_co2(timeline: Timeline) -> list[str]:
    """The analyser's gases, less those of a NOx sensor that is silent while CO2 is read."""
    values = timeline.values
    needed = [name for name in GASES if name in ANALYSER_GASES and name in values]
    if "nox_ppm" not in values:
        return needed
    silent = silent_beside("nox_ppm", "co2_pct", timeline)
    if silent.any():
        needed.remove("nox_ppm")
        # One sensor gives both.
        if "o2_pct" in values and np.isnan(values["o2_pct"][silent]).mean() > 0.5:
            needed.remove("o2_pct")
    return needed


def silent_beside(name: str, other: str, timeline: Timeline) -> Bools:
    """The long stretches in which one channel is absent and the other is read."""
    absent = np.isnan(timeline.values[name]) & ~np.isnan(timeline.values[other])
    return lasting(absent, SHORTEST_SILENCE_S)


def o2_channel(timeline: Timeline) -> str | None:
    """The O2 that is read for longest. A catalyst uses next to none, so either side serves."""
    names = [name for name in ("o2_pct", "o2_in_pct") if name in timeline.values]
    return min(names, key=lambda name: np.isnan(timeline.values[name]).sum(), default=None)
