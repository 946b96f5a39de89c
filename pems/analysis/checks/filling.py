"""A measured flow against the fuel and the cylinders. g/s taken for kg/h is 3.6 times off."""

import numpy as np

from pems.analysis.result import Analysis
from pems.model.notes import Notes
from pems.signal.arrays import quantiles

AIR_L_PER_MOL = 24.05  # at 20 °C and 101.325 kPa
LIGHT_G_PER_MOL, LOADED_G_PER_MOL = 0.5, 0.75  # of fuel in exhaust: about 3.5 and 5.5 % of CO2
THROTTLED_G_PER_MOL = 1.5  # 11 % of CO2 most of the time: a spark engine, which fills in part
MOST_G_PER_MOL = 3.0  # all the oxygen burns 2.1, and a rich spark engine takes a little more
LEAST_LOADED = 0.5  # a throttle may take more than half at idle, but not under load
MOST_LIGHT = 2.6  # there is little boost at light load; a two-stroke engine stays below this too
LEAST_SAMPLES = 30
_SAMPLE = 1000


def check_filling(analysis: Analysis, notes: Notes) -> None:
    rates, rpm = analysis.rates, analysis.timeline.values.get("rpm")
    litres, fuel = analysis.run.settings.machine.displacement_l, rates.g_per_s.get("fuel_g_per_s")
    if rates.route not in ("air_flow", "exhaust_flow") or "oxygen" in analysis.agreement:
        return  # O2 beside a recorded fuel rate is a better witness, and is compared elsewhere
    if fuel is None or rates.exhaust_mol_per_s is None:
        return
    rows = np.flatnonzero(analysis.quality.valid)
    rows = rows[:: len(rows) // _SAMPLE + 1]
    rows = rows[rates.exhaust_mol_per_s[rows] > 0]
    if "fuel_g_per_s" in rates.recorded and len(rows) >= LEAST_SAMPLES:
        richest = quantiles(fuel[rows] / rates.exhaust_mol_per_s[rows], 0.9)[0]
        if richest > MOST_G_PER_MOL:
            notes.warn(
                "flow_implausible",
                "The measured flow holds too little air to burn the recorded fuel, so g/kg seems "
                "far too low. Check the units of both (g/s taken for kg/h, or the reverse).",
                grade="unreliable",
                fuel_g_per_mol=richest,
            )
            return
    if rpm is None or litres is None:
        return
    rows = rows[rpm[rows] > 0]
    mol_per_s = rates.exhaust_mol_per_s[rows]
    filling = mol_per_s * AIR_L_PER_MOL / (litres * rpm[rows] / 120)
    richness = fuel[rows] / mol_per_s
    if not len(rows) or np.median(richness) > THROTTLED_G_PER_MOL:
        return
    for when, size, chosen, least, most in (
        ("Under load", "low", richness > LOADED_G_PER_MOL, LEAST_LOADED, np.inf),
        ("At light load", "high", richness < LIGHT_G_PER_MOL, 0.0, MOST_LIGHT),
    ):
        if chosen.sum() < LEAST_SAMPLES:
            continue
        if not least <= (times := float(np.median(filling[chosen]))) <= most:
            notes.warn(
                "flow_implausible",
                f"{when}, the measured flow is {times:.2g} times what {litres:g} L take in at that "
                f"speed with no boost, so g/h seems far too {size}. Check the unit of the flow "
                "(kg/h taken for g/s, or the reverse), displacement_l and the engine speed.",
                grade="unreliable",
                times_swept=times,
            )
            return
