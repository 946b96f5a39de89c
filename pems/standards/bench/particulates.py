"""Grams of PM over one run, from a partial-flow or a full-flow filter."""

import numpy as np

from pems.model.errors import InputError
from pems.standards.bench import equations
from pems.standards.bench.gases import tunnel_dilution_factor
from pems.standards.bench.sample import Sample
from pems.standards.bench.settings import Filter


def pm_mass_g(sample: Sample, pm: Filter) -> float:
    """The filter's gain per kg of sample, times all the exhaust at the sample's dilution."""
    sample.rests_on("the PM mass equations")
    _check(sample, pm)
    mg_per_kg = _gain_mg(sample, pm) / (pm.sample_kg - pm.secondary_air_kg)
    if pm.sampling == "partial-flow":
        return mg_per_kg * _equivalent_diluted_kg(sample, pm) / 1000
    sample.tunnel_kg_per_s()
    if pm.background_mg is not None and pm.background_air_kg is not None:
        mg_per_kg = equations.less_background(
            mg_per_kg, pm.background_mg / pm.background_air_kg, tunnel_dilution_factor(sample)
        )
    return mg_per_kg * sample.steps["tunnel_kg"] / 1000


def _check(sample: Sample, pm: Filter) -> None:
    if pm.secondary_air_kg >= pm.sample_kg:
        raise sample.refuse(
            "secondary_air_kg is not below sample_kg",
            "Give as sample_kg all that passed the filter, the secondary air included.",
        )
    if (pm.background_mg is None) != (pm.background_air_kg is None):
        raise sample.refuse(
            "the PM background is half given", "Give both background_mg and background_air_kg."
        )
    if pm.sampling == "partial-flow" and (pm.background_mg is not None or pm.secondary_air_kg):
        raise sample.refuse(
            "a PM background and secondary air belong to full-flow sampling", "Remove them."
        )
    if pm.sampling == "full-flow" and pm.dilution_ratio is not None:
        raise sample.refuse("dilution_ratio belongs to partial-flow sampling", "Remove it.")


def _gain_mg(sample: Sample, pm: Filter) -> float:
    before_mg, after_mg = pm.mass_before_mg, pm.mass_after_mg
    if pm.before_kpa is not None and pm.after_kpa is not None and pm.room_temp_c is not None:
        if pm.filter_kg_per_m3 is None:
            sample.notes.assume(
                "filter_density", f"the filter's density is {equations.FILTER_KG_PER_M3:g} kg/m³"
            )
        before_mg, after_mg = (
            equations.buoyancy_corrected_mg(
                mass_mg,
                kpa=kpa,
                temp_c=pm.room_temp_c,
                filter_kg_per_m3=pm.filter_kg_per_m3 or equations.FILTER_KG_PER_M3,
                weight_kg_per_m3=pm.weight_kg_per_m3,
            )
            for mass_mg, kpa in ((before_mg, pm.before_kpa), (after_mg, pm.after_kpa))
        )
    elif (pm.before_kpa, pm.after_kpa, pm.room_temp_c, pm.filter_kg_per_m3) == (None,) * 4:
        sample.notes.assume(
            "buoyancy_corrected", "the filter masses are already corrected for buoyancy"
        )
    else:
        raise sample.refuse(
            "the buoyancy correction is half given", "Give before_kpa, after_kpa and room_temp_c."
        )
    sample.steps["filter_gain_mg"] = after_mg - before_mg
    return after_mg - before_mg


def _equivalent_diluted_kg(sample: Sample, pm: Filter) -> float:
    """m_edf."""
    exhaust, record = sample.exhaust_kg_per_s(), sample.record
    if pm.dilution_ratio is not None:
        total_kg = pm.dilution_ratio * sample.steps["exhaust_kg"]
    else:
        purpose = "without dilution_ratio, partial-flow PM"
        diluted = sample.need("diluted_kg_per_s", purpose)
        air = sample.need("dilution_air_kg_per_s", purpose)
        flowing = exhaust > 0
        for index in np.flatnonzero(flowing & (diluted <= air))[:1]:
            raise InputError(
                f"{record.path}: at second {record.time_s[index]:g} of the cycle the diluted flow "
                "is not above the dilution air, so no exhaust was sampled. Check both columns."
            )
        ratio = equations.dilution_ratio(diluted=diluted[flowing], dilution_air=air[flowing])
        total_kg = float(exhaust[flowing] * ratio @ record.step_s[flowing])
    sample.steps["equivalent_diluted_kg"] = total_kg
    return total_kg
