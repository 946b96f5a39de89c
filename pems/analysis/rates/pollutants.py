"""Eq 4: each pollutant's rate, from its concentration and the exhaust flow."""

import numpy as np

from pems import physics
from pems.analysis.rates.exhaust import Exhaust
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GAS_OF_RATE, GASES, PARTICLES_OF_RATE
from pems.model.notes import Notes
from pems.model.run import Run
from pems.physics import constants
from pems.physics.constants import Values

# A concentration times a volume in m³, to grams or to a count.
_AMOUNT_PER_M3 = {"mg/m³": 1e-3, "#/cm³": 1e6}


def gas_rates(
    flow: Values, exhaust: Exhaust, timeline: Timeline, notes: Notes
) -> dict[str, Floats]:
    fractions = {name: y for name, y in exhaust.fractions.items() if name in timeline.values}
    if "no_ppm" in fractions and "no2_ppm" in fractions:
        fractions.setdefault("nox_ppm", fractions["no_ppm"] + fractions["no2_ppm"])
    rates = {
        rate: _gas_rate(flow, fractions[gas], gas)
        for rate, gas in GAS_OF_RATE.items()
        if gas in fractions
    }
    rates |= nox_from_no(rates, timeline, notes)
    for name in {"no_g_per_s", "nox_g_per_s"} & set(rates):
        rates[name] = rates[name] * exhaust.nox_humidity_factor
    return rates


def nox_before_catalyst(flow: Values, exhaust: Exhaust) -> Floats | None:
    if "nox_in_ppm" not in exhaust.fractions:
        return None
    rate = _gas_rate(flow, exhaust.fractions["nox_in_ppm"], "nox_in_ppm")
    return rate * exhaust.nox_humidity_factor


def _gas_rate(flow: Values, fraction: Floats, gas: str) -> Floats:
    return np.asarray(
        physics.pollutant_g_per_s(
            exhaust_mol_per_s=flow, fraction=fraction, g_per_mol=GASES[gas].g_per_mol
        )
    )


def particle_rates(
    flow: Values, exhaust: Exhaust, timeline: Timeline, run: Run, notes: Notes
) -> dict[str, Floats]:
    """From real-time instruments. A rate that the instrument recorded itself outranks these."""
    values, particles = timeline.values, run.settings.particles
    measured = {
        rate: name
        for rate, name in PARTICLES_OF_RATE.items()
        if name in values and rate not in values
    }
    if not measured:
        return {}
    _state_particle_basis(list(measured.values()), run, notes)
    m3_per_s = physics.gas_m3_per_s(
        mol_per_s=flow / (1 - exhaust.water) if particles.basis == "wet" else flow,
        temp_c=particles.reference_c,
    )
    return {
        rate: values[name]
        * m3_per_s
        * (_AMOUNT_PER_M3[CHANNELS[name].unit] * particles.dilution_of(name))
        for rate, name in measured.items()
    }


def _state_particle_basis(names: list[str], run: Run, notes: Notes) -> None:
    particles, labels = run.settings.particles, ", ".join(CHANNELS[name].label for name in names)
    if not all(run.is_given("particles", key) for key in particles.__struct_fields__):
        diluted = any(particles.dilution_of(name) != 1 for name in names)
        notes.assume(
            "particle_basis",
            f"{labels} per volume of {'diluted' if diluted else 'undiluted'} {particles.basis} "
            f"exhaust at {particles.reference_c:g} °C and 101.325 kPa",
            channels=names,
        )


def nox_from_no(rates: dict[str, Floats], timeline: Timeline, notes: Notes) -> dict[str, Floats]:
    """The NOx rate, if only NO was measured."""
    if "nox_g_per_s" in rates:
        return {}
    if "no_g_per_s" in rates:
        notes.warn(
            "no2_not_measured",
            "NO2 was not measured: NOx is the NO alone, weighed as NO2.",
            grade="good",
        )
        return {"nox_g_per_s": rates["no_g_per_s"] * constants.NO2_PER_NO}
    if "nox_in_ppm" in timeline.values:
        notes.warn(
            "no_tailpipe_nox",
            "NOx was read only before the catalyst, which says nothing of what leaves the "
            "tailpipe, so NOx has no factor. If the engine has no SCR catalyst, map that column "
            "to nox_ppm with columns in run.toml.",
            grade="good",
        )
        return {}
    notes.warn(
        "gas_not_measured",
        "Neither NO nor NOx was measured, so they have no factor.",
        grade="good",
        channel="nox_ppm",
    )
    return {}
