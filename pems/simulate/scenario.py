"""Everything that can be chosen about a simulated run."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from pems.simulate.duty import Plan

START_S = datetime.fromisoformat("2026-06-15T08:30:00+08:00").timestamp()
TIMEZONE = "Asia/Shanghai"
BAROMETRIC_KPA = 95.6
BACKGROUND_PM_UG_PER_M3 = 80.0


def _by_gas(optical: float, no: float, o2: float) -> dict[str, float]:
    return {"co_pct": optical, "co2_pct": optical, "hc_ppm": optical, "no_ppm": no, "o2_pct": o2}


QUICK_RESPONSE_S = _by_gas(0.5, 0.5, 0.5)


@dataclass(frozen=True)
class Scenario:
    machine: int = 3  # the row of the paper's Table 1
    duration_s: int = 2 * 3600
    seed: int = 0
    plan: Plan | None = None  # replaces the random day and its duration
    transport_s: dict[str, float] = field(default_factory=lambda: _by_gas(6.0, 7.5, 7.0))
    response_s: dict[str, float] = field(default_factory=lambda: _by_gas(1.0, 3.5, 3.0))
    clock_offset_s: float = 0.0  # of the analyser's recorder
    noise: bool = True  # with coarse resolution
    drift: bool = True
    zeroing: bool = True
    faults: bool = True  # dropouts, duplicates, freezes and spikes
    marks: bool = True
    ground_speed: bool = False
    steps: Literal["abrupt", "gentle"] = "abrupt"  # of throttle and load: within 1 s, or over 4 s

    def delays_s(self) -> dict[str, float]:
        """The effective delay of each gas."""
        return {
            name: transport_s + self.response_s[name] + self.clock_offset_s
            for name, transport_s in self.transport_s.items()
        }
