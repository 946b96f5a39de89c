"""Eqs 1–4: from engine signals and dry mole fractions to mass rates.

Arrays or numbers in, the same out; NaN in gives NaN out. HC is counted as hexane.
"""

from pems.physics.constants import (
    CO2_G_PER_MOL,
    DIESEL_G_PER_MOL_CARBON,
    DIESEL_HYDROGEN_PER_CARBON,
    GAS_CONSTANT_J_PER_MOL_K,
    HEXANE_CARBONS,
    INERT_AIR_G_PER_MOL,
    INTAKE_O2_FRACTION,
    O2_G_PER_MOL,
    STANDARD_PRESSURE_KPA,
    ZERO_CELSIUS_K,
    Values,
)


def intake_air_mol_per_s(
    *,
    map_kpa: Values,
    barometric_kpa: Values,
    compression_ratio: float,
    displacement_l: float,
    rpm: Values,
    intake_temp_c: Values,
    volumetric_efficiency: float = 0.95,
) -> Values:
    """Air flow of a four-stroke engine, by speed-density. Recirculated exhaust counts as air.

    Args:
        map_kpa: Absolute manifold pressure, in kPa.
        barometric_kpa: Pressure of the air at the site, in kPa.
        compression_ratio: Of the engine.
        displacement_l: Swept volume of all cylinders, in L.
        rpm: Engine speed, in revolutions a minute.
        intake_temp_c: Air temperature in the manifold, in °C.
        volumetric_efficiency: The share of the swept volume that is filled.

    Returns:
        Intake air, in mol/s.

    Source:
        Ma, Zhang et al. (2019), Eq 3.

    Examples:
        >>> value = pems.physics.intake_air_mol_per_s(
        ...     map_kpa=180, barometric_kpa=95.6, compression_ratio=18, displacement_l=5.123,
        ...     rpm=2000, intake_temp_c=50
        ... )
        >>> print(f"{value:.3f}")
        5.274
    """
    fresh_charge_kpa = map_kpa - barometric_kpa / compression_ratio
    swept_l_per_s = displacement_l * rpm / 120 * volumetric_efficiency
    intake_temp_k = intake_temp_c + ZERO_CELSIUS_K
    return fresh_charge_kpa * swept_l_per_s / (GAS_CONSTANT_J_PER_MOL_K * intake_temp_k)


def carbon_fraction(
    *, co2_fraction: Values, co_fraction: Values = 0.0, hc_fraction: Values = 0.0
) -> Values:
    """Carbon in the exhaust, from its three carbon gases.

    Args:
        co2_fraction: CO2 in the dry exhaust, in mol/mol.
        co_fraction: CO, likewise.
        hc_fraction: HC as hexane, likewise.

    Returns:
        Moles of carbon in a mole of exhaust.

    Source:
        Ma, Zhang et al. (2019), the sum in Eq 1.

    Examples:
        >>> value = pems.physics.carbon_fraction(co2_fraction=0.075, hc_fraction=0.001)
        >>> print(f"{value:.3f}")
        0.081
    """
    return co_fraction + co2_fraction + HEXANE_CARBONS * hc_fraction


def _bound_oxygen(co2: Values, co: Values, hc: Values, no: Values, x: float, z: float) -> Values:
    """Oxygen atoms taken from the air and no longer O2, for each mole of dry exhaust."""
    carbon = carbon_fraction(co2_fraction=co2, co_fraction=co, hc_fraction=hc)
    return co + 2 * co2 + no - 7 * hc - (z - 0.5 * x) * carbon


def dry_exhaust_mol_per_s(
    *,
    air_mol_per_s: Values,
    o2_fraction: Values,
    co2_fraction: Values,
    co_fraction: Values = 0.0,
    hc_fraction: Values = 0.0,
    no_fraction: Values = 0.0,
    hydrogen_per_carbon: float = DIESEL_HYDROGEN_PER_CARBON,
    oxygen_per_carbon: float = 0.0,
    intake_o2_fraction: float = INTAKE_O2_FRACTION,
) -> Values:
    """Dry exhaust flow, from the intake air by the oxygen balance.

    Args:
        air_mol_per_s: Dry intake air, in mol/s.
        o2_fraction: O2 in the dry exhaust, in mol/mol.
        co2_fraction: CO2 in the dry exhaust, in mol/mol.
        co_fraction: CO, likewise.
        hc_fraction: HC as hexane, likewise.
        no_fraction: NO, likewise.
        hydrogen_per_carbon: The fuel's hydrogen atoms for each carbon atom.
        oxygen_per_carbon: The fuel's oxygen atoms for each carbon atom.
        intake_o2_fraction: O2 in the dry intake air, in mol/mol.

    Returns:
        Dry exhaust, in mol/s.

    Source:
        Ma, Zhang et al. (2019), Eq 2.

    Examples:
        >>> value = pems.physics.dry_exhaust_mol_per_s(
        ...     air_mol_per_s=5.27409, o2_fraction=0.105, co2_fraction=0.075, co_fraction=3e-4,
        ...     hc_fraction=20e-6, no_fraction=620e-6
        ... )
        >>> print(f"{value:.3f}")
        5.130
    """
    bound = _bound_oxygen(
        co2_fraction, co_fraction, hc_fraction, no_fraction, hydrogen_per_carbon, oxygen_per_carbon
    )
    return 2 * air_mol_per_s * intake_o2_fraction / (2 * o2_fraction + bound)


def expected_o2_fraction(
    *,
    co2_fraction: Values,
    co_fraction: Values = 0.0,
    hc_fraction: Values = 0.0,
    no_fraction: Values = 0.0,
    hydrogen_per_carbon: float = DIESEL_HYDROGEN_PER_CARBON,
    oxygen_per_carbon: float = 0.0,
    intake_o2_fraction: float = INTAKE_O2_FRACTION,
) -> Values:
    """The O2 that the other gases imply.

    Args:
        co2_fraction: CO2 in the dry exhaust, in mol/mol.
        co_fraction: CO, likewise.
        hc_fraction: HC as hexane, likewise.
        no_fraction: NO, likewise.
        hydrogen_per_carbon: The fuel's hydrogen atoms for each carbon atom.
        oxygen_per_carbon: The fuel's oxygen atoms for each carbon atom.
        intake_o2_fraction: O2 in the dry intake air, in mol/mol.

    Returns:
        O2 in the dry exhaust, in mol/mol.

    Source:
        Ours: Eq 2 solved together with the nitrogen balance.

    Examples:
        >>> value = pems.physics.expected_o2_fraction(co2_fraction=0)
        >>> print(f"{value:.4f}")
        0.2095
    """
    bound = _bound_oxygen(
        co2_fraction, co_fraction, hc_fraction, no_fraction, hydrogen_per_carbon, oxygen_per_carbon
    )
    products = co2_fraction + co_fraction + hc_fraction + no_fraction / 2
    return intake_o2_fraction * (1 - products) - (1 - intake_o2_fraction) * bound / 2


def co2_fraction_from_o2(
    *,
    o2_fraction: Values,
    measured_wet: bool,
    hydrogen_per_carbon: float = DIESEL_HYDROGEN_PER_CARBON,
    oxygen_per_carbon: float = 0.0,
    intake_o2_fraction: float = INTAKE_O2_FRACTION,
    intake_water_fraction: float = 0.0,
) -> Values:
    """The CO2 that the O2 implies, if the fuel burns completely.

    Args:
        o2_fraction: O2 in the exhaust, in mol/mol.
        measured_wet: Whether it was measured wet, as an engine's own sensor does.
        hydrogen_per_carbon: The fuel's hydrogen atoms for each carbon atom.
        oxygen_per_carbon: The fuel's oxygen atoms for each carbon atom.
        intake_o2_fraction: O2 in the dry intake air, in mol/mol.
        intake_water_fraction: Water in the moist intake air, in mol/mol.

    Returns:
        CO2 in the dry exhaust, in mol/mol.

    Source:
        Ours: the oxygen, hydrogen and nitrogen balances of complete burning.

    Examples:
        >>> value = pems.physics.co2_fraction_from_o2(o2_fraction=0.10, measured_wet=False)
        >>> print(f"{value:.4f}")
        0.0801
    """
    # For a mole of dry exhaust with y of CO2, the air was 1 + y * shrinkage.
    shrinkage = hydrogen_per_carbon / 4 - oxygen_per_carbon / 2
    o2_per_co2 = 1 + shrinkage * (1 - intake_o2_fraction)
    if not measured_wet:
        return (intake_o2_fraction - o2_fraction) / o2_per_co2
    humidity = intake_water_fraction / (1 - intake_water_fraction)
    water_per_co2 = hydrogen_per_carbon / 2 + humidity * shrinkage
    return (intake_o2_fraction - o2_fraction * (1 + humidity)) / (
        o2_per_co2 + o2_fraction * water_per_co2
    )


def gas_m3_per_s(*, mol_per_s: Values, temp_c: float) -> Values:
    """The volume flow of an ideal gas at 101.325 kPa.

    Args:
        mol_per_s: The flow, in mol/s.
        temp_c: The temperature to which the volume is referred, in °C.

    Returns:
        The flow, in m³/s.

    Source:
        The ideal gas law.

    Examples:
        >>> value = pems.physics.gas_m3_per_s(mol_per_s=1000, temp_c=0)
        >>> print(f"{value:.2f}")
        22.41
    """
    temp_k = temp_c + ZERO_CELSIUS_K
    return mol_per_s * (GAS_CONSTANT_J_PER_MOL_K * temp_k / (1000 * STANDARD_PRESSURE_KPA))


def fuel_g_per_s(
    *,
    exhaust_mol_per_s: Values,
    co2_fraction: Values,
    co_fraction: Values = 0.0,
    hc_fraction: Values = 0.0,
    fuel_g_per_mol_carbon: float = DIESEL_G_PER_MOL_CARBON,
) -> Values:
    """Fuel rate, from the carbon in the exhaust.

    Args:
        exhaust_mol_per_s: Dry exhaust flow, in mol/s.
        co2_fraction: CO2 in the dry exhaust, in mol/mol.
        co_fraction: CO, likewise.
        hc_fraction: HC as hexane, likewise.
        fuel_g_per_mol_carbon: The fuel's mass for each mole of carbon, in g/mol.

    Returns:
        Fuel, in g/s.

    Source:
        Ma, Zhang et al. (2019), Eq 1.

    Examples:
        >>> value = pems.physics.fuel_g_per_s(exhaust_mol_per_s=5, co2_fraction=0.08)
        >>> print(f"{value:.3f}")
        5.543
    """
    carbon = carbon_fraction(
        co2_fraction=co2_fraction, co_fraction=co_fraction, hc_fraction=hc_fraction
    )
    return exhaust_mol_per_s * carbon * fuel_g_per_mol_carbon


def pollutant_g_per_s(*, exhaust_mol_per_s: Values, fraction: Values, g_per_mol: float) -> Values:
    """A gas's mass rate. Flow and fraction must both be dry, or both wet.

    Args:
        exhaust_mol_per_s: Exhaust flow, in mol/s.
        fraction: The gas in the exhaust, in mol/mol.
        g_per_mol: Its molar mass, in g/mol.

    Returns:
        The gas, in g/s.

    Source:
        Ma, Zhang et al. (2019), Eq 4.

    Examples:
        >>> value = pems.physics.pollutant_g_per_s(
        ...     exhaust_mol_per_s=5, fraction=600e-6, g_per_mol=30.01
        ... )
        >>> print(f"{value:.3f}")
        0.090
    """
    return exhaust_mol_per_s * fraction * g_per_mol


def dry_exhaust_g_per_mol(*, co2_fraction: Values, o2_fraction: Values) -> Values:
    """Molar mass of dry exhaust. CO and NO are counted as nitrogen, which weighs nearly the same.

    Args:
        co2_fraction: CO2 in the dry exhaust, in mol/mol.
        o2_fraction: O2 in the dry exhaust, in mol/mol.

    Returns:
        Molar mass, in g/mol.

    Source:
        Ours: the mean molar mass of CO2, O2, and nitrogen with its argon.

    Examples:
        >>> value = pems.physics.dry_exhaust_g_per_mol(co2_fraction=0.1, o2_fraction=0.05)
        >>> print(f"{value:.2f}")
        29.94
    """
    inert = 1 - co2_fraction - o2_fraction
    return CO2_G_PER_MOL * co2_fraction + O2_G_PER_MOL * o2_fraction + INERT_AIR_G_PER_MOL * inert
