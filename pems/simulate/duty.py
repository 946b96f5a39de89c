"""What the operator does: throttle, load and travel through the day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pems.model.arrays import Floats, ModeCodes
from pems.model.modes import Mode
from pems.simulate.signals import STEPS_PER_S, lagged, wander

Activity: TypeAlias = Literal[
    "idle",
    "high_idle",
    "travel",
    "dig",
    "breaker",
    "light_dig",
    "pass",
    "transfer",
    "supply",
    "light_supply",
]
Plan: TypeAlias = Sequence[tuple[Activity, int]]  # each with its seconds

MODE_OF: dict[Activity, Mode] = {
    "idle": Mode.IDLE,
    "high_idle": Mode.IDLE,
    "travel": Mode.MOVING,
    "dig": Mode.WORKING,
    "breaker": Mode.WORKING,
    "light_dig": Mode.WORKING,
    "pass": Mode.WORKING,  # across a field
    "transfer": Mode.MOVING,  # with the implement raised
    "supply": Mode.WORKING,  # of a generator
    "light_supply": Mode.WORKING,
}

# The phases of one cycle: (shortest s, longest s, lowest load, highest load).
_CYCLES = {
    "dig": ((4, 8, 0.65, 0.9), (3, 6, 0.5, 0.75), (2, 4, 0.2, 0.35), (3, 6, 0.3, 0.5)),
    "breaker": ((8, 25, 0.52, 0.62), (2, 7, 0.15, 0.3)),
    "travel": ((15, 50, 0.48, 0.62),),
    "light_dig": ((4, 8, 0.12, 0.2), (3, 6, 0.06, 0.12), (2, 4, 0.03, 0.05), (3, 6, 0.05, 0.1)),
    "pass": ((10, 40, 0.6, 0.75),),
    "transfer": ((10, 40, 0.12, 0.2),),
    "supply": ((60, 200, 0.4, 0.7),),
    "light_supply": ((60, 200, 0.09, 0.11),),
}
_PACE = {"travel": 1.0, "pass": 2.0, "transfer": 2.5}  # times an excavator's


@dataclass(frozen=True)
class Duty:
    throttle: Floats  # 0 at low idle, 1 at rated speed
    load: Floats  # of rated torque
    speed_kmh: Floats
    modes: ModeCodes


def plan_day(rng: np.random.Generator, duration_s: int, *, breaker: bool) -> Plan:
    """Spells of work between waits and moves; even a short run meets every mode."""
    scale = min(1.0, duration_s / 2400)
    plan: list[tuple[Activity, int]] = []
    spells, left_s = _spells(rng, "breaker" if breaker else "dig"), duration_s
    while left_s > 0:
        activity, length_s = next(spells)
        plan.append((activity, min(left_s, max(10, round(length_s * scale)))))
        left_s -= plan[-1][1]
    return plan


def _spells(rng: np.random.Generator, work: Activity) -> Iterator[tuple[Activity, float]]:
    yield "idle", rng.uniform(240, 360)
    while True:
        yield "travel", rng.uniform(90, 240)
        yield work, rng.uniform(400, 900)
        if rng.random() < 0.3:
            yield "high_idle", rng.uniform(40, 120)
        if rng.random() < 0.7:
            yield "idle", rng.uniform(120, 330)
            if rng.random() < 0.4:
                yield work, rng.uniform(300, 700)


def perform(rng: np.random.Generator, plan: Plan) -> Duty:
    steps = [seconds * STEPS_PER_S for _, seconds in plan]
    activities = [activity for activity, _ in plan]
    load = np.concatenate([_load(rng, a, n) for a, n in zip(activities, steps, strict=True)])
    load *= 1 + 0.07 * wander(rng, len(load), 300) + 0.04 * wander(rng, len(load), 2)
    working_throttle = rng.uniform(0.8, 0.95)
    throttle = np.repeat([0.0 if a == "idle" else working_throttle for a in activities], steps)
    speed_kmh = np.repeat([rng.uniform(2.5, 4.5) * _PACE.get(a, 0) for a in activities], steps)
    return Duty(
        throttle=lagged(throttle, 0.6),
        load=lagged(load.clip(0, 1), 0.4),
        speed_kmh=lagged(speed_kmh, 1.0),
        modes=np.repeat([MODE_OF[activity] for activity in activities], steps).astype(np.int8),
    )


def _load(rng: np.random.Generator, activity: Activity, steps: int) -> Floats:
    if activity not in _CYCLES:
        return np.full(steps, 0.03)  # the pumps never quite unload
    shortest_s, longest_s, lowest, highest = np.array(_CYCLES[activity]).T
    shape = (int(steps / STEPS_PER_S / shortest_s.sum()) + 2, len(lowest))
    lengths = np.ceil(rng.uniform(shortest_s, longest_s, shape) * STEPS_PER_S).astype(int)
    return np.repeat(rng.uniform(lowest, highest, shape), lengths.ravel())[:steps]
