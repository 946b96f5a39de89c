"""Leak, zero and span checks that the logger leads the crew through."""

from dataclasses import dataclass
from statistics import fmean
from typing import Literal, TypeAlias

from pems.acquire.checks import UNFIT, WINDOW_S, Outcome
from pems.acquire.monitor import Monitor
from pems.model.flags import Flag

CheckKind: TypeAlias = Literal["leak", "zero", "span"]

NO_FLOW_S = 15.0
LEAK_PATIENCE_S = 60.0
LEAK_O2_PCT = 0.3  # on a bottle without oxygen: 1.4 % of air
AIR_O2_PCT = 20.95


@dataclass
class GasCheck:
    kind: CheckKind
    started_s: float
    outcome: Outcome
    is_taken: bool = False

    def follow(self, monitor: Monitor, now_s: float) -> bool:
        """Whether to take it now. Unasked, it waits for two steady windows: cells settle slowly."""
        self.outcome = monitor.try_check(self.kind, now_s)
        earlier = monitor.try_check(self.kind, now_s - WINDOW_S)
        return self.outcome.is_ready and earlier.is_ready


@dataclass
class LeakCheck:
    """Passes if a capped probe stops the flow, or if no air joins a bottle's gas."""

    started_s: float
    kind: CheckKind = "leak"
    sealed_s: float | None = None  # when the crew said that the probe is capped or on the bottle
    no_flow_s: float = 0.0
    o2_pct: float | None = None  # on bottle gas only
    is_taken: bool = False

    def follow(self, monitor: Monitor, now_s: float) -> bool | None:
        """The result, once there is one."""
        watch = monitor.watch_of("co2_pct", now_s) or monitor.watch_of("o2_pct", now_s)
        if watch is None or self.sealed_s is None:
            return None
        # A pump that never ran stops the flow too.
        has_flowed = watch.flowing_s >= self.started_s - WINDOW_S
        is_stopped = watch.samples[-1].flags & Flag.LOW_FLOW and not monitor.recorder.pump_is_off
        since_s = max(watch.flowing_s, self.sealed_s)
        self.no_flow_s = max(now_s - since_s, 0) if is_stopped and has_flowed else 0.0
        o2 = watch.between("o2_pct", now_s - WINDOW_S, now_s, UNFIT)
        on_bottle = watch.has_oxygen_cell and o2 and now_s < watch.bottle_until_s
        self.o2_pct = fmean(o2) if on_bottle else None
        if self.no_flow_s >= NO_FLOW_S or (self.o2_pct is not None and self.o2_pct <= LEAK_O2_PCT):
            return True
        return False if now_s - self.sealed_s > LEAK_PATIENCE_S and not self.no_flow_s else None
