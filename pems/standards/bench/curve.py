"""Curves over engine speed, and the test speeds that the full-load curve gives."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.bench.columns import CURVE_KEYS, BenchColumns, open_columns
from pems.standards.bench.work import power_kw

END_TOLERANCE_RPM = 25.0  # a measured sweep never starts exactly at idle
MAPPING_RPM_PER_S = (7.0, 9.0)  # A.4.2
_STEP_RPM = 0.02


@dataclass(frozen=True)
class Curve:
    """Straight between its points, and level beyond its ends."""

    source: str
    rpm: Floats
    values: Floats
    rpm_per_s: float | None = None  # of the sweep, if the file has its times

    def at(self, rpm: Floats | float) -> Floats:
        return np.asarray(np.interp(rpm, self.rpm, self.values))

    def check_covers(self, low_rpm: float, high_rpm: float, notes: Notes) -> None:
        first, last = self.rpm[0], self.rpm[-1]
        short_rpm = max(first - low_rpm, high_rpm - last)
        if short_rpm > END_TOLERANCE_RPM:
            raise InputError(
                f"{self.source}: the curve runs from {first:.0f} to {last:.0f} rpm, but is needed "
                f"from {low_rpm:.0f} to {high_rpm:.0f} rpm. Extend it, or check the idle speed."
            )
        if short_rpm >= 1:
            notes.assume(
                "curve_extended",
                f"{self.source} stays level for {short_rpm:.0f} rpm beyond its end",
            )


@dataclass(frozen=True)
class Speeds:
    """What the full-load curve says of the engine; speeds are in rpm."""

    n_idle: float
    n_lo: float
    n_pref: float
    n_hi: float
    n_95h: float
    max_torque_nm: float
    max_power_kw: float


def read_curve(path: Path, key: str, notes: Notes, sheet: str | None = None) -> Curve:
    """The column `key` over speed. Rows may come in any order."""
    columns = open_columns(path, ("rpm", key, CURVE_KEYS[key]), notes, sheet)
    if columns.quantity(key) is None:
        key = CURVE_KEYS[key]
    rpm, values = columns.required("rpm"), columns.required(key)
    columns.refuse_blank(rpm, "speed")
    columns.refuse_blank(values, columns.headers[key])
    speeds, position, counts = np.unique(rpm, return_inverse=True, return_counts=True)
    if len(speeds) < 2:
        raise InputError(f"{path}: a curve needs at least two speeds. Add the other rows.")
    if len(speeds) < len(rpm):
        notes.remark("curve_rows_averaged", f"{path.name}: rows with the same speed are averaged.")
    return Curve(str(path), speeds, np.bincount(position, values) / counts, _sweep(columns, rpm))


def _sweep(columns: BenchColumns, rpm: Floats) -> float | None:
    """Without the ends, where the engine waits."""
    if (found := columns.locate(("time", "t", "时间"), "s", assume=False)) is None:
        return None
    time_s = columns.table.numbers(found[0], strict=False) * found[1]
    sweeping = np.isfinite(time_s) & (
        np.abs(rpm - (rpm.min() + rpm.max()) / 2) < 0.48 * np.ptp(rpm)
    )
    if len(np.unique(time_s[sweeping])) < 2:
        return None
    return abs(float(np.polyfit(time_s[sweeping], rpm[sweeping], 1)[0]))


def find_speeds(full_load: Curve, idle_rpm: float, notes: Notes) -> Speeds:
    first, last = full_load.rpm[[0, -1]]
    rpm = np.union1d(np.arange(first, last, _STEP_RPM), full_load.rpm)
    power = power_kw(rpm, full_load.at(rpm))
    if power.max() <= 0:
        raise InputError(f"{full_load.source}: no torque is above 0. Give the full-load curve.")
    share = power / power.max()
    if share[0] > 0.55:
        raise InputError(
            f"{full_load.source}: the curve starts at {share[0]:.0%} of maximum power, so n_lo "
            "(55 %) is not on it. Map the engine from idle."
        )
    if share[-1] > 0.70 + 1e-4:
        raise InputError(
            f"{full_load.source}: the curve ends at {share[-1]:.0%} of maximum power, so n_hi "
            "(70 %) is not on it. Map the engine further up the governor line."
        )
    n_lo = float(rpm[share >= 0.55][0])
    n_hi, n_95h = (float(rpm[share >= level][-1]) for level in (0.70, 0.95))
    if idle_rpm >= n_lo:
        raise InputError(
            f"{full_load.source}: idle, {idle_rpm:g} rpm, is not below n_lo, {n_lo:.0f} rpm. "
            "Check the idle speed."
        )
    full_load.check_covers(idle_rpm, n_hi, notes)
    n_pref = _preferred_speed(full_load, idle_rpm, n_95h)
    return Speeds(
        idle_rpm, n_lo, n_pref, n_hi, n_95h, float(full_load.values.max()), float(power.max())
    )


def _preferred_speed(full_load: Curve, idle_rpm: float, n_95h: float) -> float:
    """Where the integral of torque from idle reaches 51 % of that up to n_95h."""
    rpm = np.linspace(idle_rpm, n_95h, int((n_95h - idle_rpm) / _STEP_RPM) + 2)
    integral = np.cumsum(full_load.at((rpm[1:] + rpm[:-1]) / 2))
    return float(np.interp(0.51 * integral[-1], integral, rpm[1:]))
