"""The work that g/kWh is counted against."""

from dataclasses import dataclass

import numpy as np

from pems import physics
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats
from pems.model.notes import Notes
from pems.model.run import Run
from pems.signal.arrays import quantiles

POWER_COVERAGE = 0.9  # of valid seconds, for measured work to replace Eq 6
LIKELY_BSFC_G_PER_KWH = (140, 600)  # under load


@dataclass(frozen=True)
class Work:
    """The denominator of g/kWh: measured power, or else Eq 6's BSFC."""

    power_kw: Floats | None = None
    bsfc_g_per_kwh: float | None = None


def find_work(timeline: Timeline, rates: Rates, valid: Bools, run: Run, notes: Notes) -> Work:
    values, machine = timeline.values, run.settings.machine
    power_kw = values.get("power_kw")
    if power_kw is None and "torque_nm" in values and "rpm" in values:
        power_kw = values["torque_nm"] * values["rpm"] * (2 * np.pi / 60_000)
    if power_kw is not None and rates.route != "ratios":
        measured = power_kw[valid]
        if np.isfinite(measured).mean() >= POWER_COVERAGE and (measured > 0).any():
            power_kw = np.maximum(power_kw, 0.0)
            _check_against_fuel(power_kw, rates, valid, notes)
            return Work(power_kw=power_kw)
        notes.warn(
            "power_incomplete",
            "Torque or power is missing or zero too often to give the work done.",
        )
    if machine.bsfc_g_per_kwh is not None:
        return Work(bsfc_g_per_kwh=machine.bsfc_g_per_kwh)
    if machine.rated_power_kw is None:
        notes.warn(
            "no_work",
            "There is no g/kWh without rated_power_kw or bsfc_g_per_kwh under [machine].",
            grade="good",
        )
        return Work()
    bsfc_g_per_kwh = physics.default_bsfc_g_per_kwh(rated_power_kw=machine.rated_power_kw)
    notes.assume("bsfc", f"BSFC {bsfc_g_per_kwh:g} g/kWh", value=bsfc_g_per_kwh)
    return Work(bsfc_g_per_kwh=bsfc_g_per_kwh)


def _check_against_fuel(power_kw: Floats, rates: Rates, valid: Bools, notes: Notes) -> None:
    """Torque in per cent, or a hydraulic pump's power, is no measure of the engine's work."""
    if "fuel_g_per_s" not in rates.g_per_s:
        return
    fuel = np.where(valid & np.isfinite(power_kw), rates.g_per_s["fuel_g_per_s"], np.nan)
    loaded = fuel > quantiles(fuel, 0.98)[0] / 2
    fuel_g, work_kwh = fuel[loaded].sum(), power_kw[loaded].sum() / 3600
    low, high = LIKELY_BSFC_G_PER_KWH
    if not low * work_kwh <= fuel_g <= high * work_kwh:
        notes.warn(
            "work_implausible",
            f"At its highest loads the engine does {work_kwh:.3g} kWh on {fuel_g / 1000:.3g} kg of "
            "fuel, where 4 to 5 kWh a kg are usual, so g/kWh is in doubt. Check the unit of "
            'torque or power, or map that column to "ignore".',
            work_kwh=work_kwh,
            fuel_g=fuel_g,
        )
