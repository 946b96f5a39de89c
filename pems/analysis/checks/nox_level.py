"""NO that changes its level during a run, as when a range is switched or a cell fades."""

import numpy as np

from pems.analysis.quality.error_size import grade_of_error
from pems.analysis.result import Analysis
from pems.model.channels import POLLUTANT_RATES
from pems.model.notes import Notes
from pems.model.stages import MAY_HAVE_CATALYST, OFTEN_HAS_EGR
from pems.signal.level_shift import LEAST_SAMPLES, block_effects, lowest_stretch, sample_in_blocks

SHIFTED = 0.6  # of the higher level
SHIFTED_WITH_EGR = 0.3  # a valve that opens once the engine is warm can halve NO
FUEL_STEP, RPM_STEP = 1.25, 150.0  # a factor and a difference, within which conditions are equal


def check_nox_level(analysis: Analysis, notes: Notes) -> None:
    """Without a catalyst, equal speed and load give about the same NO for each gram of fuel."""
    standard, rates = analysis.run.settings.machine.standard, analysis.rates.g_per_s
    name = next((name for name in ("NO", "NOx") if POLLUTANT_RATES[name] in rates), None)
    if standard in (None, *MAY_HAVE_CATALYST) or name is None or "fuel_g_per_s" not in rates:
        return
    if analysis.rates.route == "ratios" or not (sample := sample_in_blocks(analysis.quality.valid)):
        return
    rows, blocks = sample
    gas, fuel = rates[POLLUTANT_RATES[name]][rows], rates["fuel_g_per_s"][rows]
    used = (gas > 0) & (fuel > 0)
    if used.sum() < 4 * LEAST_SAMPLES:
        return
    cells = np.log(fuel[used]) // np.log(FUEL_STEP)
    if (rpm := analysis.timeline.values.get("rpm")) is not None:
        cells += 1000 * (np.nan_to_num(rpm[rows[used]]) // RPM_STEP)
    effects = block_effects(np.log(gas[used] / fuel[used]), cells, blocks[used], blocks[-1] + 1)
    most = SHIFTED_WITH_EGR if standard in OFTEN_HAS_EGR else SHIFTED
    found = [
        (one[0][blocks], one[1] ** sign)
        for sign in (1, -1)
        if (one := lowest_stretch(sign * effects, most))
    ]
    if not found:
        return
    inside, times = max(found, key=lambda one: abs(np.log(one[1])))
    seconds = analysis.timeline.seconds
    first, last = (seconds[rows[inside][[0, -1]]] - seconds[0]).tolist()
    error = np.nansum(gas) / np.nansum(np.where(inside, gas / times, gas)) - 1
    error_if_rest = (1 + error) / times - 1
    notes.warn(
        "nox_level_shifts",
        f"From about minute {first / 60:.0f} to {last / 60:.0f} of the run, {name} is {times:.2g} "
        "times as high as at other times under the same conditions. If that time is wrong, the "
        f"run's {name} is off by about {error:+.0%}; if the rest is, by {error_if_rest:+.0%}. "
        "Check the analyser's range and cell, and mark the wrong time exclude.",
        grade="unreliable"
        if grade_of_error(min(error, error_if_rest, key=abs)) == "unreliable"
        else "caution",
        start_s=first,
        end_s=last,
        times=times,
        error=error,
        error_if_rest=error_if_rest,
    )
