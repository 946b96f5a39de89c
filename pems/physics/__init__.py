"""The method's equations as pure functions of numbers or NumPy arrays.

Arguments are keywords that name their unit; a `fraction` is in mol/mol. See `pems manual method`.
"""

from pems.physics.balance import (
    carbon_fraction,
    co2_fraction_from_o2,
    dry_exhaust_g_per_mol,
    dry_exhaust_mol_per_s,
    expected_o2_fraction,
    fuel_g_per_s,
    gas_m3_per_s,
    intake_air_mol_per_s,
    pollutant_g_per_s,
)
from pems.physics.corrections import (
    air_water_fraction,
    drift_corrected,
    exhaust_water_fraction,
    humidity_corrected_nox,
    water_vapour_kpa,
)
from pems.physics.factors import (
    composite,
    default_bsfc_g_per_kwh,
    fuel_factor_g_per_kg,
    power_factor_g_per_kwh,
)
from pems.physics.particulate import (
    air_density_kg_per_m3,
    buoyancy_corrected_mg,
    exhaust_pm_mg_per_m3,
    pm_g_per_s,
)

__all__ = [
    "air_density_kg_per_m3",
    "air_water_fraction",
    "buoyancy_corrected_mg",
    "carbon_fraction",
    "co2_fraction_from_o2",
    "composite",
    "default_bsfc_g_per_kwh",
    "drift_corrected",
    "dry_exhaust_g_per_mol",
    "dry_exhaust_mol_per_s",
    "exhaust_pm_mg_per_m3",
    "exhaust_water_fraction",
    "expected_o2_fraction",
    "fuel_factor_g_per_kg",
    "fuel_g_per_s",
    "gas_m3_per_s",
    "humidity_corrected_nox",
    "intake_air_mol_per_s",
    "pm_g_per_s",
    "pollutant_g_per_s",
    "power_factor_g_per_kwh",
    "water_vapour_kpa",
]
