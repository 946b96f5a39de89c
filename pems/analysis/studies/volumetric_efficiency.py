"""The volumetric efficiency at which speed-density burns the fuel that was really used."""

from dataclasses import dataclass, replace
from typing import Literal

import msgspec
import numpy as np

from pems.analysis.quality.valid_seconds import Quality
from pems.analysis.rates.agreement import LARGE_DISAGREEMENT, without_fuel_rate
from pems.analysis.rates.fuel import fuel_density_kg_per_l, recorded_fuel
from pems.analysis.rates.mass_rates import Rates, mass_rates
from pems.analysis.rates.routes import has_fuel_rate, lacking
from pems.analysis.series.timeline import Timeline
from pems.analysis.studies.periods import quotient
from pems.model.arrays import Bools, Floats, ModeCodes
from pems.model.channels import ENGINE_RUNNING_RPM
from pems.model.errors import InputError
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run

LIKELY = (0.6, 1.15)  # with EGR at the low end
GOOD_R2 = 0.9  # as the in-service rules ask of fuel flow
GOOD_COVERAGE = 0.8
_ENOUGH_S = 60


@dataclass(frozen=True)
class Calibration:
    """The line is speed-density's fuel against the recorded rate. A tank gives one point only."""

    source: Literal["tank", "fuel_rate"]
    volumetric_efficiency: float
    efficiency_used: float  # in the fuel and the line below
    reference_kg: float
    speed_density_kg: float
    seconds: int  # that were measured
    coverage: float  # their share of the time that the engine ran
    slope: float
    intercept_g_per_s: float = np.nan
    r2: float = np.nan


def calibrations(
    timeline: Timeline, rates: Rates, codes: ModeCodes, quality: Quality, run: Run, notes: Notes
) -> list[Calibration]:
    """One for each record of the fuel, the tank first."""
    tank_g = _tank_g(run, notes)
    if tank_g is None and not has_fuel_rate(timeline):
        return []
    engine_on = quality.running.copy()
    if "rpm" in timeline.values:
        engine_on |= (codes == Mode.EXCLUDE.value) & (timeline.values["rpm"] >= ENGINE_RUNNING_RPM)
    if tank_g is not None and rates.route != "ratios" and "fuel_g_per_s" in rates.g_per_s:
        burnt_g = _whole_run_g(rates.g_per_s["fuel_g_per_s"], codes, quality.valid, engine_on)
        _compare_with_tank(burnt_g, tank_g, notes)
    fuel = _speed_density_fuel(timeline, rates, run)
    if fuel is None:
        return []
    used, found = run.settings.machine.volumetric_efficiency, []
    measured = quality.valid & np.isfinite(fuel)

    def add(
        source: Literal["tank", "fuel_rate"], true_g: float, own_g: float, *line: float
    ) -> None:
        count = int(np.count_nonzero(measured))
        if count >= _ENOUGH_S and true_g > 0 and own_g > 0:
            totals = used * true_g / own_g, used, true_g / 1000, own_g / 1000
            coverage = quotient(count, int(engine_on.sum()))
            found.append(Calibration(source, *totals, count, coverage, *line))

    if tank_g is not None:
        burnt_g = _whole_run_g(fuel, codes, measured, engine_on)
        add("tank", tank_g, burnt_g, burnt_g / tank_g)
    if has_fuel_rate(timeline):
        recorded = recorded_fuel(timeline, run, notes)
        measured &= np.isfinite(recorded)
        x, y = recorded[measured], fuel[measured]
        add("fuel_rate", float(x.sum()), float(y.sum()), *_line(x, y))
    return found


def with_calibrated_efficiency(run: Run, found: list[Calibration], notes: Notes) -> Run:
    """The run with the first calibration's efficiency, as if `run.toml` had given it."""
    if not found:
        raise InputError(
            f"{run.name}: calibrate_volumetric_efficiency needs the speed-density route with CO2 "
            "or O2, and a recorded fuel rate or used_l under [fuel]. Add them, or remove the line."
        )
    best = found[0]
    value, source = best.volumetric_efficiency, best.source.replace("_", " ")
    if not 0.3 <= value <= 1.3:
        raise InputError(
            f"{run.name}: the {source} gives a volumetric efficiency of {value:.2f}, which no "
            "engine has. Check the fuel and its unit, and displacement_l under [machine]."
        )
    text = f"Volumetric efficiency {value:.3f} was calibrated from the {source}"
    doubts = [
        doubt
        for doubt, holds in (
            (
                f"most engines lie from {LIKELY[0]} to {LIKELY[1]}",
                not LIKELY[0] <= value <= LIKELY[1],
            ),
            (f"r² is only {best.r2:.2f}", best.r2 < GOOD_R2),
            (
                f"only {best.coverage:.0%} of the running time was measured",
                best.coverage < GOOD_COVERAGE,
            ),
        )
        if holds
    ]
    if doubts:
        notes.warn("calibration_in_doubt", f"{text}, but {' and '.join(doubts)}.", value=value)
    else:
        notes.remark("efficiency_calibrated", f"{text}.", value=value)
    machine = msgspec.structs.replace(run.settings.machine, volumetric_efficiency=value)
    given = run.given | {"machine": run.given.get("machine", {}) | {"volumetric_efficiency": value}}
    return replace(
        run, settings=msgspec.structs.replace(run.settings, machine=machine), given=given
    )


def _tank_g(run: Run, notes: Notes) -> float | None:
    fuel = run.settings.fuel
    if fuel.used_kg is not None:
        return 1000 * fuel.used_kg
    return None if fuel.used_l is None else 1000 * fuel.used_l * fuel_density_kg_per_l(run, notes)


def _speed_density_fuel(timeline: Timeline, rates: Rates, run: Run) -> Floats | None:
    if rates.route == "speed_density" and "fuel_g_per_s" not in rates.recorded:
        return rates.g_per_s.get("fuel_g_per_s")
    if lacking("speed_density", timeline, run):
        return None
    found = mass_rates("speed_density", without_fuel_rate(timeline), run, Notes())
    return found.g_per_s.get("fuel_g_per_s")


def _whole_run_g(fuel: Floats, codes: ModeCodes, measured: Bools, engine_on: Bools) -> float:
    """The tank also fed the seconds that were lost. They get their mode's mean, or the run's."""
    counts = np.bincount(codes[measured], minlength=len(Mode))
    grams = np.bincount(codes[measured], fuel[measured], len(Mode))
    means = np.where(counts, grams / np.maximum(counts, 1), quotient(grams.sum(), counts.sum()))
    return float(means @ np.bincount(codes[engine_on], minlength=len(Mode)))


def _compare_with_tank(burnt_g: float, tank_g: float, notes: Notes) -> None:
    ratio = burnt_g / tank_g
    text = f"The run burns {burnt_g / 1000:.3g} kg of fuel, {ratio - 1:+.0%} against the tank."
    if abs(ratio - 1) > LARGE_DISAGREEMENT:
        notes.warn(
            "tank_disagrees",
            f"{text} Unless the engine also ran outside the recording, g/h is off by as much. On "
            "the speed-density route, calibrate_volumetric_efficiency under [method] corrects it.",
            ratio=ratio,
        )
    else:
        notes.remark("tank_agrees", text, ratio=ratio)


def _line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Slope, intercept and r², by least squares."""
    if not len(x) or not np.ptp(x):
        return np.nan, np.nan, np.nan
    dx, dy = x - x.mean(), y - y.mean()
    xx, xy, yy = (float((a * b).sum()) for a, b in ((dx, dx), (dx, dy), (dy, dy)))
    return xy / xx, float(y.mean() - xy / xx * x.mean()), quotient(xy**2, xx * yy)
