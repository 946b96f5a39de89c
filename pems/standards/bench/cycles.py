"""The WHTC and the WHSC, and their reference speed and torque for one engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from pathlib import Path

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.bench.curve import MAPPING_RPM_PER_S, Curve, Speeds, find_speeds, read_curve
from pems.standards.bench.work import power_kw, work_kwh
from pems.standards.quantities import check_range

CYCLES = ("whtc", "whsc")
MOTORING_SHARE = -0.40
RAMP_S = 20
# Speed in %, torque in %, seconds including the ramp that leads in.
WHSC_MODES = (
    (0, 0, 210), (55, 100, 50), (55, 25, 250), (55, 70, 75), (35, 100, 50), (25, 25, 200),
    (45, 70, 75), (45, 25, 150), (55, 50, 125), (75, 100, 50), (35, 50, 200), (35, 25, 250),
    (0, 0, 210),
)  # fmt: skip

# None for -40 % of full load, a measured curve, or torque at idle and at 100 % speed.
Motoring = Path | Sequence[float] | None


@dataclass(frozen=True)
class Reference:
    """One value for each second, from second 1."""

    cycle: str
    speeds: Speeds
    speed_pct: Floats
    torque_pct: Floats  # NaN while motoring
    rpm: Floats
    torque_nm: Floats

    @cached_property
    def time_s(self) -> Floats:
        return np.arange(1.0, len(self.rpm) + 1)

    @cached_property
    def motoring(self) -> Bools:
        return np.isnan(self.torque_pct)

    @cached_property
    def power_kw(self) -> Floats:
        return power_kw(self.rpm, self.torque_nm)

    @cached_property
    def work_kwh(self) -> float:
        return work_kwh(self.time_s, self.power_kw)


def whtc_pct() -> tuple[Floats, Floats]:
    """Normalised speed and torque from Table B.1 of DB11/ 964-2013; motoring is NaN."""
    lines = (files("pems.standards.bench") / "whtc.csv").read_text("ascii").splitlines()
    table = np.genfromtxt(lines[1:], delimiter=",")
    return table[:, 1], table[:, 2]


def reference_rpm(speed_pct: Floats, speeds: Speeds) -> Floats:
    centre = 0.45 * speeds.n_lo + 0.45 * speeds.n_pref + 0.1 * speeds.n_hi
    return speed_pct / 100 * (centre - speeds.n_idle) * 2.0327 + speeds.n_idle


def reference_torque_nm(torque_pct: Floats, rpm: Floats, full_load: Curve) -> Floats:
    return torque_pct / 100 * np.maximum(full_load.at(rpm), 0)


def reference_cycle(
    cycle: str, full_load: Curve, idle_rpm: float, motoring: Motoring, notes: Notes
) -> Reference:
    check_range("The idle speed", idle_rpm, 200, 2000, "rpm")
    speeds = find_speeds(full_load, idle_rpm, notes)
    low, high = MAPPING_RPM_PER_S
    if full_load.rpm_per_s is not None and not low <= round(full_load.rpm_per_s, 6) <= high:
        notes.warn(
            "mapping_rate",
            f"The full-load curve was swept at {full_load.rpm_per_s:.3g} rpm/s, where A.4.2 asks "
            "for 8 ± 1. Map the engine again.",
        )
    if cycle == "whsc":
        reference = _whsc(full_load, speeds)
    else:
        reference = _whtc(full_load, speeds, motoring, notes)
    loaded = reference.rpm[reference.torque_pct > 0]
    full_load.check_covers(idle_rpm, float(loaded.max()), notes)
    return reference


def _whtc(full_load: Curve, speeds: Speeds, motoring: Motoring, notes: Notes) -> Reference:
    speed_pct, torque_pct = whtc_pct()
    rpm = reference_rpm(speed_pct, speeds)
    torque_nm = reference_torque_nm(torque_pct, rpm, full_load)
    motored = np.isnan(torque_pct)
    torque_nm[motored] = _motoring_nm(rpm[motored], full_load, speeds, motoring, notes)
    return Reference("whtc", speeds, speed_pct, torque_pct, rpm, torque_nm)


def _motoring_nm(
    rpm: Floats, full_load: Curve, speeds: Speeds, motoring: Motoring, notes: Notes
) -> Floats:
    """Negative, whichever sign the laboratory writes drag with."""
    if motoring is None:
        notes.assume("motoring_torque", "motoring torque is -40 % of full load")
        return MOTORING_SHARE * np.maximum(full_load.at(rpm), 0)
    if isinstance(motoring, Path):
        curve = read_curve(motoring, "motoring_nm", notes)
        if len(curve.rpm) == 2:  # A.5.3's line, from idle to n_pref, goes on beyond its ends
            ends = np.array([min(rpm.min(), curve.rpm[0]), max(rpm.max(), curve.rpm[1])])
            curve = Curve(
                curve.source, ends, np.polyval(np.polyfit(curve.rpm, curve.values, 1), ends)
            )
        curve.check_covers(float(rpm.min()), float(rpm.max()), notes)
    elif len(motoring) == 2:
        ends = reference_rpm(np.array([0.0, 100.0]), speeds)
        curve = Curve("Motoring torque", ends, np.array(motoring, dtype=float))
        notes.remark(
            "motoring_line", f"The motoring line runs from {ends[0]:.0f} to {ends[1]:.0f} rpm."
        )
    else:
        raise InputError("A motoring line needs two torques: at idle and at 100 % speed.")
    drag_nm = np.abs(curve.values).max()
    if curve.values.min() < 0 < curve.values.max() or not drag_nm < 0.9 * speeds.max_torque_nm:
        raise InputError(
            f"{curve.source}: {curve.values.min():g} to {curve.values.max():g} N·m cannot be this "
            "engine's drag. Give the torque needed to motor it, all with one sign."
        )
    return -np.abs(curve.at(rpm))


def _whsc(full_load: Curve, speeds: Speeds) -> Reference:
    mode_speed_pct, mode_torque_pct, seconds = np.array(WHSC_MODES, dtype=float).T
    ends_s = np.cumsum(seconds)
    corners_s = np.column_stack([ends_s - seconds + RAMP_S, ends_s]).ravel()
    time_s = np.arange(1, ends_s[-1] + 1)

    def ramped(by_mode: Floats) -> Floats:
        return np.interp(time_s, corners_s, np.repeat(by_mode, 2))

    speed_pct = ramped(mode_speed_pct)
    rpm = reference_rpm(speed_pct, speeds)
    mode_nm = reference_torque_nm(mode_torque_pct, reference_rpm(mode_speed_pct, speeds), full_load)
    # The dynamometer ramps N·m, not per cent, and cannot be asked for more than full load.
    most_nm = np.maximum(full_load.at(rpm), 1e-9)
    torque_nm = np.minimum(ramped(mode_nm), most_nm)
    return Reference(
        "whsc", speeds, speed_pct, (100 * torque_nm / most_nm).round(9), rpm, torque_nm
    )
