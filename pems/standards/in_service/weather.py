"""The weather in each second, and the humidity corrections of NOx."""

import numpy as np

from pems import physics
from pems.model.arrays import Floats
from pems.model.notes import Notes
from pems.physics.constants import STANDARD_PRESSURE_KPA
from pems.standards.in_service.record import Record

M_PER_FT = 0.3048
NTE_HUMIDITY_G_PER_KG = (7.14, 10.71)
_WATER_PER_AIR_MASS = 18.01528 / 28.96559


def weather(record: Record, name: str) -> Floats:
    """As recorded, or else as typed in run.toml. NaN where it is not known."""
    recorded = record.channel(name)
    return np.where(np.isnan(recorded), record.channel(f"typed_{name}"), recorded)


def altitude_m(record: Record, notes: Notes) -> Floats:
    given_m, pressure_kpa = record.channel("typed_altitude_m"), weather(record, "barometric_kpa")
    if np.isfinite(pressure_kpa[np.isnan(given_m)]).any():
        notes.assume("in_service_altitude", "altitude from pressure, by the standard atmosphere")
    by_pressure_m = 44_330.8 * (1 - (pressure_kpa / STANDARD_PRESSURE_KPA) ** 0.190263)
    return np.where(np.isnan(given_m), by_pressure_m, given_m)


def humidity_factor(record: Record, band_g_per_kg: tuple[float, float] | None = None) -> Floats:
    """40 CFR 1065.670(a), to its reference or to the nearer end of a band. NaN if not known."""
    water = np.asarray(
        physics.air_water_fraction(
            relative_humidity_pct=weather(record, "humidity_pct"),
            temp_c=weather(record, "ambient_temp_c"),
            barometric_kpa=np.nan_to_num(
                weather(record, "barometric_kpa"), nan=record.settings.site.barometric_kpa
            ),
        )
    )
    factor = physics.humidity_corrected_nox(nox=1.0, intake_water_fraction=water)
    if band_g_per_kg is not None:
        low, high = (grams / (grams + 1000 * _WATER_PER_AIR_MASS) for grams in band_g_per_kg)
        factor /= physics.humidity_corrected_nox(
            nox=1.0, intake_water_fraction=water.clip(low, high)
        )
    return np.asarray(factor)


def humidity_corrected(
    record: Record, band_g_per_kg: tuple[float, float] | None = None
) -> tuple[Record, str, list[str]]:
    """The corrected record, a sentence on what was done, and one if it could not be."""
    factor = humidity_factor(record, band_g_per_kg)
    known = np.isfinite(factor)
    if not known.any():
        doubt = (
            "The rule corrects NOx for humidity, which is not known. Give ambient_temp_c and "
            "relative_humidity_pct under [site]."
        )
        return record, "NOx could not be corrected for humidity.", [doubt]
    factor = np.interp(record.seconds, record.seconds[known], factor[known])
    target = "the reference humidity of 40 CFR 1065.670"
    if band_g_per_kg is not None:
        target = "the nearer of {} and {} g/kg, where humidity is outside them".format(
            *band_g_per_kg
        )
    done = f"NOx is corrected to {target}: a mean factor of {factor.mean():.3f}."
    return record.with_nox_times(factor), done, []
