"""The channels whose delays are settled, as predictors of those whose delays are not."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pems.analysis.align.records import Delay
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track
from pems.model.arrays import Floats, Ints
from pems.model.channels import CHANNELS
from pems.readings.ambient_air import ambient_air
from pems.readings.witnesses import GAS_FLOWS
from pems.signal.correlation import changes, throttle_and_droop, without_turbo_lag
from pems.signal.learned import Learner

LOADS = (
    "torque_nm", "torque_pct", "power_kw", "fuel_g_per_s", "fuel_l_per_h", "co2_g_per_s",
)  # fmt: skip
ENGINE_SIGNALS = ("rpm", *GAS_FLOWS, "map_kpa", *LOADS)
LOAD_GASES = ("co2_pct", "o2_pct", "o2_in_pct")  # these follow the fuel, whatever a catalyst does

Kind: TypeAlias = Literal["flow", "engine", "gas"]


@dataclass(frozen=True)
class Guides:
    sources: Sources
    delays: dict[str, Delay]

    def kinds(self) -> list[Kind]:
        has = self.delays.keys()
        kinds: list[Kind] = ["flow"] if has & set(GAS_FLOWS) else []
        if has & {"rpm", "map_kpa", *LOADS}:
            kinds.append("engine")
        return [*kinds, "gas"] if has & set(LOAD_GASES) else kinds

    def predictors(self, kind: Kind, seconds: Ints) -> list[Floats]:
        """Their changes in these seconds of the reference clock."""
        if kind == "flow":
            return self._changes(GAS_FLOWS, seconds)
        if kind == "gas":
            name = next(name for name in LOAD_GASES if name in self.delays)
            track, delay_s = self.sources.of[name], self.delays[name].seconds
            exhaust = track.values[name] + self.without_air(track, round(delay_s))
            return [changes(track.with_channel(name, exhaust).values_at(name, seconds, delay_s))]
        rpm = self.aligned("rpm", seconds)
        speed = [] if rpm is None else throttle_and_droop(rpm)
        loads = self._changes(LOADS, seconds)
        if (map_kpa := self.aligned("map_kpa", seconds)) is not None:
            loads.append(without_turbo_lag(changes(map_kpa), speed))
        return speed + loads

    def learner(self, seconds: Ints) -> Learner:
        """Recorded rates stay out: they were computed from the gases, and share their faults."""
        names = [name for name in (*ENGINE_SIGNALS, "speed_kmh") if CHANNELS[name].group != "rate"]
        levels = {name: self.aligned(name, seconds) for name in names}
        known = {name: level for name, level in levels.items() if level is not None}
        steps = [changes(level) for name, level in known.items() if name != "rpm"]
        steps += throttle_and_droop(known["rpm"]) if "rpm" in known else []
        if self.delays.keys() & set(LOAD_GASES):
            steps += self.predictors("gas", seconds)
        return Learner(list(known.values()), steps or self.predictors("engine", seconds))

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
