"""The exhaust's composition as Eqs 1–4 want it: dry mole fractions, with HC as hexane."""

from dataclasses import dataclass

import numpy as np

from pems import physics
from pems.analysis.rates.sensors import is_engine_sensor
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GASES
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Run
from pems.physics.constants import Values
from pems.signal.arrays import quantiles

_HEXANE_PER_READING = {"hexane": 1.0, "propane": 3 / 6, "carbon": 1 / 6}


@dataclass(frozen=True)
class Exhaust:
    fractions: dict[str, Floats]  # by channel, for the gases measured; and always CO2
    o2: Floats  # measured, or implied by the others
    water: Floats  # of the raw exhaust
    nox_humidity_factor: float

    def fraction(self, name: str) -> Values:
        return self.fractions.get(name, 0.0)

    @property
    def no(self) -> Values:
        return _no_in_balance(self.fractions)


def dry_exhaust(timeline: Timeline, run: Run, notes: Notes) -> Exhaust:
    """Where CO2 was measured."""
    fractions = as_read(timeline, notes)
    wet = wet_gases(timeline, run, notes)
    intake = intake_water(timeline, run)
    water = _water(
        fractions["co2_pct"] + fractions.get("co_pct", 0.0), "co2_pct" in wet, intake, run
    )
    for name in wet:
        fractions[name] /= 1 - water
    o2 = fractions.get("o2_pct")
    if o2 is None:
        o2 = implied_o2(fractions, run)
    elif "nox_ppm" in fractions:
        silent = np.isnan(o2) & np.isnan(fractions["nox_ppm"])
        o2 = np.where(silent, implied_o2(fractions, run), o2) if silent.any() else o2
    return Exhaust(fractions, o2, water, _nox_humidity_factor(run, intake))


def dry_exhaust_given_carbon(carbon: Floats, timeline: Timeline, run: Run, notes: Notes) -> Exhaust:
    """Where CO2 was not measured. `carbon` is its dry fraction if all the fuel burns to CO2."""
    fractions = as_read(timeline, notes)
    intake = intake_water(timeline, run)
    water = _water(carbon, False, intake, run)
    for name in wet_gases(timeline, run, notes):
        fractions[name] /= 1 - water
    burnt = {"co2_pct": carbon}
    return Exhaust(
        fractions | burnt, implied_o2(burnt, run), water, _nox_humidity_factor(run, intake)
    )


def as_read(timeline: Timeline, notes: Notes) -> dict[str, Floats]:
    """Mole fractions, each still wet or dry."""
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
    return fractions


def wet_gases(timeline: Timeline, run: Run, notes: Notes) -> list[str]:
    """As each stream says. If it does not, an engine's sensor is wet and an analyser dry."""
    stated = {name: timeline.settings[name].gas_basis for name in GASES if name in timeline.values}
    unstated = [name for name, basis in stated.items() if basis is None]
    sensors = [name for name in unstated if is_engine_sensor(name, timeline, run)]
    if dry := [name for name in unstated if name not in sensors]:
        whole = "co2_pct" in dry or len(dry) == len(stated)
        notes.assume("gas_basis", "gases are dry" if whole else f"{_are(dry)} dry")
    if sensors:
        notes.assume(
            "sensors_read_wet", f"{_are(sensors)} wet, as engine sensors read", channels=sensors
        )
    return [name for name, basis in stated.items() if basis == "wet" or name in sensors]


def _are(names: list[str]) -> str:
    return ", ".join(CHANNELS[name].label for name in names) + (" are" if names[1:] else " is")


def implied_o2(fractions: dict[str, Floats], run: Run) -> Floats:
    return np.asarray(
        physics.expected_o2_fraction(
            co2_fraction=fractions["co2_pct"],
            co_fraction=fractions.get("co_pct", 0.0),
            hc_fraction=fractions.get("hc_ppm", 0.0),
            no_fraction=_no_in_balance(fractions),
            hydrogen_per_carbon=run.settings.fuel.hydrogen_per_carbon,
            oxygen_per_carbon=run.settings.fuel.oxygen_per_carbon,
            intake_o2_fraction=run.settings.site.intake_o2_pct / 100,
        )
    )


def _no_in_balance(fractions: dict[str, Floats]) -> Values:
    """NO holds a thousandth of the oxygen, so a silent NOx sensor need not stop the balance."""
    if "no_ppm" in fractions or "nox_ppm" not in fractions:
        return fractions.get("no_ppm", 0.0)
    return np.where(np.isnan(fractions["nox_ppm"]), 0.0, fractions["nox_ppm"])


def _water(carbon: Values, measured_wet: bool, intake: float | None, run: Run) -> Floats:
    return np.asarray(
        physics.exhaust_water_fraction(
            burnt_carbon_fraction=carbon,
            measured_wet=measured_wet,
            hydrogen_per_carbon=run.settings.fuel.hydrogen_per_carbon,
            intake_water_fraction=intake or 0.0,
        )
    )


def intake_water(timeline: Timeline, run: Run) -> float | None:
    """From the weather under `[site]`, or else from the medians of what was recorded."""
    site = run.settings.site
    weather = []
    for given, name in (
        (site.relative_humidity_pct, "humidity_pct"),
        (site.ambient_temp_c, "ambient_temp_c"),
    ):
        if given is None and name in timeline.values:
            given = quantiles(timeline.values[name], 0.5)[0]
        if given is None or np.isnan(given):
            return None
        weather.append(given)
    return float(
        physics.air_water_fraction(
            relative_humidity_pct=weather[0], temp_c=weather[1], barometric_kpa=site.barometric_kpa
        )
    )


def _nox_humidity_factor(run: Run, intake: float | None) -> float:
    if not run.settings.method.nox_humidity_correction:
        return 1.0
    if intake is None:
        raise InputError(
            "run.toml: nox_humidity_correction needs the weather. Give ambient_temp_c and "
            "relative_humidity_pct under [site]."
        )
    return float(physics.humidity_corrected_nox(nox=1.0, intake_water_fraction=intake))
