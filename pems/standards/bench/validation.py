"""Whether the engine followed the cycle: regressions of actual on reference, and work."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from typing import get_args

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.standards.bench.curve import Speeds
from pems.standards.bench.cycles import Reference
from pems.standards.bench.record import SHIFT_SEARCH_S, Record
from pems.standards.bench.settings import Omission, Start, Validation
from pems.standards.bench.work import power_kw

UNITS = {"speed": "rpm", "torque": "N·m", "power": "kW"}
OMISSIONS: tuple[Omission, ...] = get_args(Omission)
Range = tuple[float | None, float | None]


@dataclass(frozen=True)
class Criterion:
    quantity: str
    statistic: str
    value: float
    low: float | None
    high: float | None

    @property
    def passed(self) -> bool:
        value = round(self.value, 10)
        return (self.low is None or value >= self.low) and (self.high is None or value <= self.high)


@dataclass(frozen=True)
class Regression:
    reference: Floats
    actual: Floats
    kept: Bools
    statistics: dict[str, float]  # see, slope, r2, intercept


@dataclass(frozen=True)
class Fit:
    shift_s: float
    regressions: dict[str, Regression]
    criteria: list[Criterion]
    omitted: dict[str, int]  # points by rule

    @property
    def valid(self) -> bool:
        return all(criterion.passed for criterion in self.criteria)


def tolerances(speeds: Speeds) -> dict[str, dict[str, Range]]:
    def row(see: float, slope: float, r2: float, intercept: float) -> dict[str, Range]:
        return {
            "see": (None, see),
            "slope": (slope, 1.03),
            "r2": (r2, None),
            "intercept": (-intercept, intercept),
        }

    torque, power = speeds.max_torque_nm, speeds.max_power_kw
    return {
        "speed": row(100.0, 0.95, 0.970, 50.0),
        "torque": row(0.13 * torque, 0.83, 0.850, max(20.0, 0.02 * torque)),
        "power": row(0.08 * power, 0.89, 0.910, max(4.0, 0.02 * power)),
    }


def regress(reference: Floats, actual: Floats) -> dict[str, float]:
    """Least squares; the standard error of estimate has n − 2 degrees of freedom."""
    x, y = reference - reference.mean(), actual - actual.mean()
    slope = float(x @ y / (x @ x))
    residual = float(np.square(y - slope * x).sum())
    return {
        "see": (residual / (len(x) - 2)) ** 0.5,
        "slope": slope,
        "r2": 1 - residual / float(y @ y) if np.ptp(actual) > 1e-9 else 0.0,
        "intercept": float(actual.mean() - slope * reference.mean()),
    }


def judge(quantity: str, statistics: dict[str, float], speeds: Speeds) -> list[Criterion]:
    allowed = tolerances(speeds)[quantity]
    return [Criterion(quantity, name, value, *allowed[name]) for name, value in statistics.items()]


def omissions(
    reference: Reference, rpm: Floats, torque_nm: Floats, first_s: int
) -> dict[Omission, tuple[Bools, tuple[str, ...]]]:
    """The points that each rule lets go, and the regressions that it applies to."""
    full_load, no_load = reference.torque_pct == 100, reference.torque_pct == 0
    off_idle = np.abs(torque_nm) > 0.02 * reference.speeds.max_torque_nm
    speed, torque = ("speed", "power"), ("torque", "power")
    return {
        "start": (reference.time_s <= first_s, tuple(UNITS)),
        "full_load_torque": (full_load & (torque_nm < 0.95 * reference.torque_nm), torque),
        "full_load_speed": (full_load & (rpm < 0.95 * reference.rpm), speed),
        "no_load": (no_load & (torque_nm > reference.torque_nm), torque),
        "idle": (no_load & (reference.speed_pct == 0) & off_idle, speed),
        "motoring": (reference.motoring, torque),
    }


def fit_cycle(
    reference: Reference, record: Record, shift_s: float, omit: Collection[str], first_s: int
) -> Fit:
    """A positive shift means that the engine was late."""
    rpm, torque_nm = (record.at(key, reference.time_s + shift_s) for key in ("rpm", "torque_nm"))
    rules = {k: v for k, v in omissions(reference, rpm, torque_nm, first_s).items() if k in omit}
    pairs = {
        "speed": (reference.rpm, rpm),
        "torque": (reference.torque_nm, torque_nm),
        "power": (reference.power_kw, power_kw(rpm, torque_nm)),
    }
    regressions, criteria = {}, []
    for quantity, (wanted, actual) in pairs.items():
        kept = np.ones(len(rpm), dtype=bool)
        for points, quantities in rules.values():
            if quantity in quantities:
                kept &= ~points
        statistics = regress(wanted[kept], actual[kept])
        regressions[quantity] = Regression(wanted, actual, kept, statistics)
        criteria += judge(quantity, statistics, reference.speeds)
    omitted: dict[str, int] = {rule: int(points.sum()) for rule, (points, _) in rules.items()}
    return Fit(shift_s, regressions, criteria, omitted)


def validate(reference: Reference, record: Record, start: Start, options: Validation) -> Fit:
    """The closest valid fit among those allowed, or the closest fit if none is valid.

    The shift and each omission are permissions (A.6.2), so none may be what makes a cycle invalid.
    """
    shifts_s = _shifts_s(record) if start.shift_s == "auto" else [start.shift_s]
    closest = []
    sizes = (len(OMISSIONS), 0, *range(len(OMISSIONS) - 1, 0, -1))
    every_choice = (choice for size in sizes for choice in combinations(OMISSIONS, size))
    for omit in every_choice if options.omit is None else (options.omit,):
        fits = (fit_cycle(reference, record, s, omit, options.omit_first_s) for s in shifts_s)
        closest.append(min(fits, key=_rank))
        if closest[-1].valid:
            return closest[-1]
    return closest[0]


def _shifts_s(record: Record) -> list[float]:
    """Whole samples only: reading between two samples would smooth noise away."""
    sample_s = float(np.median(record.step_s))
    step_s = sample_s * max(round(0.1 / sample_s), 1)
    most = int(SHIFT_SEARCH_S / step_s + 1e-3)
    return sorted((round(n * step_s, 3) for n in range(-most, most + 1)), key=abs)


def _rank(fit: Fit) -> tuple[bool, float]:
    unexplained = sum(1 - regression.statistics["r2"] for regression in fit.regressions.values())
    return not fit.valid, round(unexplained, 9)
