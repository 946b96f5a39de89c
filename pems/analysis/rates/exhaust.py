"""The exhaust's composition as Eqs 1–4 want it: dry mole fractions, with HC as hexane."""

from dataclasses import dataclass

import numpy as np

from pems import physics
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GASES
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Run
from pems.physics.constants import Values

_HEXANE_PER_READING = {"hexane": 1.0, "propane": 3 / 6, "carbon": 1 / 6}


@dataclass(frozen=True)
class Exhaust:
    fractions: dict[str, Floats]  # by channel, for the gases measured
    o2: Floats  # measured, or implied by the others
    water: Floats  # of the raw exhaust
    nox_humidity_factor: float

    def fraction(self, name: str) -> Values:
        return self.fractions.get(name, 0.0)

    @property
    def no(self) -> Values:
        return self.fractions.get("no_ppm", self.fraction("nox_ppm"))


def dry_exhaust(timeline: Timeline, run: Run, notes: Notes) -> Exhaust:
    fuel = run.settings.fuel
    fractions = {
        name: timeline.values[name] * (1e-2 if CHANNELS[name].unit == "%" else 1e-6)
        for name in GASES
        if name in timeline.values
    }
    if "hc_ppm" in fractions:
        basis = timeline.settings["hc_ppm"].hc_basis
        fractions["hc_ppm"] *= _HEXANE_PER_READING[basis or "hexane"]
        if basis is None:
            notes.assume("hc_basis", "HC is read as hexane")
    if timeline.settings["co2_pct"].gas_basis is None:
        notes.assume("gas_basis", "gases are dry")
    wet = {name for name in fractions if timeline.settings[name].gas_basis == "wet"}
    intake_water = _intake_water(run)
    water = np.asarray(
        physics.exhaust_water_fraction(
            burnt_carbon_fraction=fractions["co2_pct"] + fractions.get("co_pct", 0.0),
            measured_wet="co2_pct" in wet,
            hydrogen_per_carbon=fuel.hydrogen_per_carbon,
            intake_water_fraction=intake_water or 0.0,
        )
    )
    for name in wet:
        fractions[name] /= 1 - water
    o2 = fractions.get("o2_pct")
    if o2 is None:
        o2 = implied_o2(fractions, run)
    return Exhaust(fractions, o2, water, _nox_humidity_factor(run, intake_water))


def implied_o2(fractions: dict[str, Floats], run: Run) -> Floats:
    return np.asarray(
        physics.expected_o2_fraction(
            co2_fraction=fractions["co2_pct"],
            co_fraction=fractions.get("co_pct", 0.0),
            hc_fraction=fractions.get("hc_ppm", 0.0),
            no_fraction=fractions.get("no_ppm", fractions.get("nox_ppm", 0.0)),
            hydrogen_per_carbon=run.settings.fuel.hydrogen_per_carbon,
            oxygen_per_carbon=run.settings.fuel.oxygen_per_carbon,
            intake_o2_fraction=run.settings.site.intake_o2_pct / 100,
        )
    )


def _intake_water(run: Run) -> float | None:
    site = run.settings.site
    if site.relative_humidity_pct is None or site.ambient_temp_c is None:
        return None
    return float(
        physics.air_water_fraction(
            relative_humidity_pct=site.relative_humidity_pct,
            temp_c=site.ambient_temp_c,
            barometric_kpa=site.barometric_kpa,
        )
    )


def _nox_humidity_factor(run: Run, intake_water: float | None) -> float:
    if not run.settings.method.nox_humidity_correction:
        return 1.0
    if intake_water is None:
        raise InputError(
            "run.toml: nox_humidity_correction needs the weather. Give ambient_temp_c and "
            "relative_humidity_pct under [site]."
        )
    return float(physics.humidity_corrected_nox(nox=1.0, intake_water_fraction=intake_water))
