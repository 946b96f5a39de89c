"""The method's constants and defaults, to the digits that the field paper uses."""

from typing import TypeAlias

from pems.model.arrays import Floats
from pems.model.channels import GASES

Values: TypeAlias = Floats | float

GAS_CONSTANT_J_PER_MOL_K = 8.314
ZERO_CELSIUS_K = 273.15
STANDARD_PRESSURE_KPA = 101.325
STANDARD_L_PER_MOL = 24.055  # at 20 °C

CO_G_PER_MOL = GASES["co_pct"].g_per_mol
CO2_G_PER_MOL = GASES["co2_pct"].g_per_mol
HEXANE_G_PER_MOL = GASES["hc_ppm"].g_per_mol
NO_G_PER_MOL = GASES["no_ppm"].g_per_mol
NO2_G_PER_MOL = GASES["no2_ppm"].g_per_mol
O2_G_PER_MOL = GASES["o2_pct"].g_per_mol
WATER_G_PER_MOL = 18.015
INERT_AIR_G_PER_MOL = 28.16  # nitrogen with the air's argon

NO2_PER_NO = NO2_G_PER_MOL / NO_G_PER_MOL
HEXANE_CARBONS = 6
INTAKE_O2_FRACTION = 0.2095
DIESEL_HYDROGEN_PER_CARBON = 1.857
DIESEL_G_PER_MOL_CARBON = 13.857
