"""From a filter's weight to a PM mass rate. Volumes are dry, at 20 °C and 101.325 kPa."""

from pems.physics.constants import STANDARD_L_PER_MOL, ZERO_CELSIUS_K, Values


def air_density_kg_per_m3(
    *, pressure_kpa: Values, temp_c: Values, water_fraction: Values
) -> Values:
    """Density of moist air, as in the room where filters are weighed.

    Args:
        pressure_kpa: Absolute pressure, in kPa.
        temp_c: Temperature, in °C.
        water_fraction: Water in the air, in mol/mol.

    Returns:
        Density, in kg/m³.

    Source:
        40 CFR 1065.690.

    Examples:
        >>> value = pems.physics.air_density_kg_per_m3(
        ...     pressure_kpa=99.98, temp_c=20, water_fraction=0.011868
        ... )
        >>> print(f"{value:.4f}")
        1.1828
    """
    g_per_mol = 28.96559 * (1 - water_fraction) + 18.01528 * water_fraction
    return pressure_kpa * g_per_mol / (8.314472 * (temp_c + ZERO_CELSIUS_K))


def buoyancy_corrected_mg(
    *, mass_mg: Values, air_kg_per_m3: Values, filter_kg_per_m3: float, weight_kg_per_m3: float
) -> Values:
    """Correct a weighing for buoyancy: air lifts a filter more than the calibration weight.

    Args:
        mass_mg: The balance's reading, in mg.
        air_kg_per_m3: Density of the air, in kg/m³.
        filter_kg_per_m3: Density of the filter, in kg/m³.
        weight_kg_per_m3: Density of the calibration weight, in kg/m³.

    Returns:
        The true mass, in mg.

    Source:
        40 CFR 1065.690.

    Examples:
        >>> value = pems.physics.buoyancy_corrected_mg(
        ...     mass_mg=100, air_kg_per_m3=1.18282, filter_kg_per_m3=920, weight_kg_per_m3=8000
        ... )
        >>> print(f"{value:.4f}")
        100.1139
    """
    return mass_mg * (1 - air_kg_per_m3 / weight_kg_per_m3) / (1 - air_kg_per_m3 / filter_kg_per_m3)


def exhaust_pm_mg_per_m3(
    *, gain_mg: Values, sampled_m3: Values, dilution_ratio: Values, background_ug_per_m3: Values = 0
) -> Values:
    """PM in raw exhaust, from a filter's gain, less the PM of the air.

    Args:
        gain_mg: The gain after the blank is taken off, in mg.
        sampled_m3: The volume drawn through the filter, in m³.
        dilution_ratio: Diluted flow over raw exhaust flow.
        background_ug_per_m3: PM in the air, in µg/m³.

    Returns:
        PM, in mg/m³.

    Source:
        Ours: the mass balance of the sampler.

    Examples:
        >>> value = pems.physics.exhaust_pm_mg_per_m3(
        ...     gain_mg=0.5, sampled_m3=0.1, dilution_ratio=8, background_ug_per_m3=80
        ... )
        >>> print(f"{value:.2f}")
        39.36
    """
    return dilution_ratio * (gain_mg / sampled_m3 - background_ug_per_m3 / 1000)


def pm_g_per_s(*, pm_mg_per_m3: Values, exhaust_mol_per_s: Values) -> Values:
    """PM mass rate, from its concentration and the exhaust flow.

    Args:
        pm_mg_per_m3: PM in dry exhaust at 20 °C and 101.325 kPa, in mg/m³.
        exhaust_mol_per_s: Dry exhaust flow, in mol/s.

    Returns:
        PM, in g/s.

    Source:
        Ma, Zhang et al. (2019), Eq 4, for a concentration by volume.

    Examples:
        >>> value = pems.physics.pm_g_per_s(pm_mg_per_m3=40, exhaust_mol_per_s=5)
        >>> print(f"{value:.5f}")
        0.00481
    """
    return pm_mg_per_m3 * exhaust_mol_per_s * (STANDARD_L_PER_MOL / 1e6)
