"""The channels whose delays are settled, as predictors of those whose delays are not."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pems.analysis.align.records import Delay
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track
from pems.model.arrays import Floats, Ints
from pems.readings.ambient_air import ambient_air
from pems.signal.correlation import changes, throttle_and_droop, without_turbo_lag

FLOWS = ("exhaust_flow_g_per_s", "exhaust_flow_l_per_s", "air_g_per_s")
LOADS = (
    "torque_nm", "torque_pct", "power_kw", "fuel_g_per_s", "fuel_l_per_h", "co2_g_per_s",
)  # fmt: skip
ENGINE_SIGNALS = ("rpm", *FLOWS, "map_kpa", *LOADS)
LOAD_GASES = ("co2_pct", "o2_pct", "o2_in_pct")  # these follow the fuel, whatever a catalyst does

Kind: TypeAlias = Literal["flow", "engine", "gas"]


@dataclass(frozen=True)
class Guides:
    sources: Sources
    delays: dict[str, Delay]

    def kinds(self) -> list[Kind]:
        """Other gases guide only where there is no flow and no engine signal."""
        has = self.delays.keys()
        kinds: list[Kind] = ["flow"] if has & set(FLOWS) else []
        if has & {"rpm", "map_kpa", *LOADS}:
            kinds.append("engine")
        return kinds or (["gas"] if has & set(LOAD_GASES) else [])

    def predictors(self, kind: Kind, seconds: Ints) -> list[Floats]:
        """Their changes in these seconds of the reference clock."""
        if kind != "engine":
            return self._changes(FLOWS if kind == "flow" else LOAD_GASES, seconds)
        rpm = self.aligned("rpm", seconds)
        speed = [] if rpm is None else throttle_and_droop(rpm)
        loads = self._changes(LOADS, seconds)
        if (map_kpa := self.aligned("map_kpa", seconds)) is not None:
            loads.append(without_turbo_lag(changes(map_kpa), speed))
        return speed + loads

    def recorded_s(self) -> Ints:
        """The seconds of the reference clock in which the first guide has a reading."""
        name = next(name for name in (*ENGINE_SIGNALS, *LOAD_GASES) if name in self.delays)
        track = self.sources.of[name]
        return track.seconds[np.isfinite(track.values[name])] - round(self.delays[name].seconds)

    def aligned(self, name: str, seconds: Ints) -> Floats | None:
        if name not in self.delays:
            return None
        return self.sources.of[name].values_at(name, seconds, self.delays[name].seconds)

    def without_air(self, track: Track, delay_s: int) -> Floats:
        """Zero, but NaN during zeroing, whose huge steps have nothing to do with the engine."""
        if "co2_pct" not in track.values:
            return np.zeros(len(track.seconds))
        rpm, speed = (self.aligned(name, track.seconds - delay_s) for name in ("rpm", "speed_kmh"))
        return np.where(ambient_air(track.values, track.flags["co2_pct"], rpm, speed), np.nan, 0.0)

    def _changes(self, names: tuple[str, ...], seconds: Ints) -> list[Floats]:
        signals = (self.aligned(name, seconds) for name in names)
        return [changes(signal) for signal in signals if signal is not None]
