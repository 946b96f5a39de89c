"""The work that g/kWh is counted against."""

from dataclasses import dataclass

import numpy as np

from pems import physics
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats
from pems.model.channels import ENGINE_RUNNING_RPM
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.wording import duration
from pems.signal.arrays import lasting, quantiles

POWER_COVERAGE = 0.9  # of valid seconds, for measured work to replace Eq 6
LIKELY_BSFC_G_PER_KWH = (140, 600)  # under load
HIGH_IDLE_TORQUE = 0.07  # of the highest; pumps and fans take less
HIGHEST_IDLE_RPM = 1000.0
SHORTEST_DEAD_S = 60  # of no power under load; less may be fuel that lags behind the torque
_SAMPLE = 2000


@dataclass(frozen=True)
class Work:
    """The denominator of g/kWh: measured power, or else Eq 6's BSFC."""

    power_kw: Floats | None = None
    bsfc_g_per_kwh: float | None = None


def find_work(timeline: Timeline, rates: Rates, valid: Bools, run: Run, notes: Notes) -> Work:
    values, machine = timeline.values, run.settings.machine
    power_kw = values.get("power_kw")
    if power_kw is None and "rpm" in values:
        torque_nm = (
            values["torque_nm"] if "torque_nm" in values else _net_torque_nm(timeline, run, notes)
        )
        if torque_nm is not None:
            power_kw = torque_nm * values["rpm"] * (2 * np.pi / 60_000)
    if power_kw is not None and rates.route != "ratios":
        measured = power_kw[valid]
        if np.isfinite(measured).mean() >= POWER_COVERAGE and (measured > 0).any():
            power_kw = np.maximum(power_kw, 0.0)
            _check_against_fuel(power_kw, values.get("rpm"), rates, valid, notes)
            if "rpm" in values and values.keys() & {"power_kw", "torque_nm"}:
                _check_for_friction(power_kw, values["rpm"], rates, valid, notes)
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


def _net_torque_nm(timeline: Timeline, run: Run, notes: Notes) -> Floats | None:
    """J1939 gives the torque of the pistons, of which friction takes a part."""
    values, reference_nm = timeline.values, run.settings.machine.reference_torque_nm
    if "torque_pct" not in values:
        return None
    if reference_nm is None and "reference_torque_nm" in values:
        reference_nm = quantiles(values["reference_torque_nm"], 0.5)[0]
    if reference_nm is None or np.isnan(reference_nm):
        notes.warn(
            "no_reference_torque",
            "Torque is in per cent of a reference torque that was not recorded, so it gives no "
            "work. Add reference_torque_nm under [machine].",
            grade="good",
        )
        return None
    # Friction is a loss whichever sign it is given, and no engine has none.
    friction_pct = np.abs(values.get("friction_pct", 0.0))
    if not (friction_pct > 0).any():
        notes.warn(
            "no_friction_torque",
            "The per cent torque includes the engine's own friction, which was not recorded. It "
            "would make g/kWh about a fifth too low, and was not used. Record the friction torque.",
            grade="good",
        )
        return None
    return (values["torque_pct"] - friction_pct) * (reference_nm / 100)


def _check_for_friction(
    power_kw: Floats, rpm: Floats, rates: Rates, valid: Bools, notes: Notes
) -> None:
    """An idling engine does next to no work for its fuel, unless friction is counted as work."""
    if "fuel_g_per_s" not in rates.g_per_s:
        return
    rows = np.flatnonzero(valid & np.isfinite(power_kw) & (rpm > ENGINE_RUNNING_RPM))
    rows = rows[:: len(rows) // _SAMPLE + 1]
    power_kw, rpm, fuel = power_kw[rows], rpm[rows], rates.g_per_s["fuel_g_per_s"][rows]
    (low_rpm, high_rpm), (low_fuel, high_fuel) = (quantiles(v, 0.02, 0.98) for v in (rpm, fuel))
    idle = (rpm < min(1.1 * low_rpm, 0.7 * high_rpm)) & (fuel < low_fuel + 0.05 * high_fuel)
    loaded = fuel > high_fuel / 2
    if idle.sum() < 30 or not loaded.any():
        return
    idle_kw_per_rpm = quantiles(power_kw[idle] / rpm[idle], 0.5)[0]
    idle_share = idle_kw_per_rpm / max(quantiles(power_kw / rpm, 0.98)[0], 1e-9)
    as_efficient = power_kw[idle].sum() * fuel[loaded].sum() > (
        0.7 * power_kw[loaded].sum() * fuel[idle].sum()
    )
    if idle_share > HIGH_IDLE_TORQUE and as_efficient:
        share = min(idle_kw_per_rpm * rpm.sum() / power_kw.sum(), 1.0)
        notes.warn(
            "torque_includes_friction",
            f"At idle the torque is still {idle_share:.0%} of its highest, so it seems to be "
            f"indicated torque, which includes friction. g/kWh is then about {share:.0%} too low. "
            'Record net torque, or map that column to "ignore".',
            idle_share=idle_share,
            error=-share,
        )


def _check_against_fuel(
    power_kw: Floats, rpm: Floats | None, rates: Rates, valid: Bools, notes: Notes
) -> None:
    """Torque in per cent, or a hydraulic pump's power, is no measure of the engine's work."""
    if "fuel_g_per_s" not in rates.g_per_s:
        return
    fuel = np.where(valid & np.isfinite(power_kw), rates.g_per_s["fuel_g_per_s"], np.nan)
    loaded = fuel > quantiles(fuel, 0.98)[0] / 2
    fuel_g, work_kwh = fuel[loaded].sum(), power_kw[loaded].sum() / 3600
    low, high = LIKELY_BSFC_G_PER_KWH
    only_idles = rpm is not None and quantiles(rpm[valid], 0.98)[0] < HIGHEST_IDLE_RPM
    if fuel_g < low * work_kwh or (fuel_g > high * work_kwh and not only_idles):
        notes.warn(
            "work_implausible",
            f"At its highest loads the engine does {work_kwh:.3g} kWh on {fuel_g / 1000:.3g} kg of "
            "fuel, where 4 to 5 kWh a kg are usual, so g/kWh is in doubt. Check the unit of "
            'torque or power, or map that column to "ignore".',
            work_kwh=work_kwh,
            fuel_g=fuel_g,
        )
        return
    # Cleaning leaves these zeros if the channel has true ones too, as at idle.
    dead_s = int(np.count_nonzero(loaded & lasting(power_kw == 0, SHORTEST_DEAD_S)))
    if dead_s >= SHORTEST_DEAD_S and not only_idles:
        notes.warn(
            "work_implausible",
            f"For {duration(dead_s)} torque or power reads zero while the fuel shows heavy work, "
            "so g/kWh is too high. Check that signal, and empty those cells if it was lost.",
            seconds=dead_s,
        )
