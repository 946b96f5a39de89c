"""Corrections to concentrations: drift, water and humidity."""

import numpy as np

from pems.physics.constants import DIESEL_HYDROGEN_PER_CARBON, ZERO_CELSIUS_K, Values


def drift_corrected(
    *,
    reading: Values,
    reference_zero: float,
    reference_span: float,
    pre_zero: Values,
    post_zero: Values,
    pre_span: Values,
    post_span: Values,
) -> Values:
    """Correct a reading for the analyser's drift. Every argument is in the reading's own unit.

    Args:
        reading: What the analyser read on exhaust.
        reference_zero: The true value of the zero gas.
        reference_span: The true value of the span gas.
        pre_zero: The reading on zero gas before.
        post_zero: The reading on zero gas after.
        pre_span: The reading on span gas before.
        post_span: The reading on span gas after.

    Returns:
        The corrected reading, in the same unit.

    Source:
        40 CFR 1065.672, with its example below.

    Examples:
        >>> value = pems.physics.drift_corrected(
        ...     reading=435.5, reference_zero=0, reference_span=1800, pre_zero=0.6,
        ...     post_zero=-5.2, pre_span=1800.5, post_span=1695.8
        ... )
        >>> print(f"{value:.1f}")
        450.2
    """
    zeros = pre_zero + post_zero
    share_of_span = (2 * reading - zeros) / (pre_span + post_span - zeros)
    return reference_zero + (reference_span - reference_zero) * share_of_span


def water_vapour_kpa(*, temp_c: Values) -> Values:
    """Saturation pressure of water vapour over water, from -50 to 100 °C.

    Args:
        temp_c: Temperature, in °C.

    Returns:
        Pressure, in kPa.

    Source:
        40 CFR 1065.645, with its example below.

    Examples:
        >>> value = pems.physics.water_vapour_kpa(temp_c=20)
        >>> print(f"{value:.4f}")
        2.3371
    """
    ratio = (temp_c + ZERO_CELSIUS_K) / 273.16
    exponent: Values = (
        10.79574 * (1 - 1 / ratio)
        - 5.02800 * np.log10(ratio)
        + 1.50475e-4 * (1 - 10 ** (-8.2969 * (ratio - 1)))
        + 0.42873e-3 * (10 ** (4.76955 * (1 - 1 / ratio)) - 1)
        - 0.2138602
    )
    return 10**exponent


def air_water_fraction(
    *, relative_humidity_pct: Values, temp_c: Values, barometric_kpa: Values
) -> Values:
    """Water in moist air, from its relative humidity.

    Args:
        relative_humidity_pct: Relative humidity, in %.
        temp_c: Temperature, in °C.
        barometric_kpa: Pressure of the air at the site, in kPa.

    Returns:
        Moles of water in a mole of moist air.

    Source:
        40 CFR 1065.645, with its example below.

    Examples:
        >>> value = pems.physics.air_water_fraction(
        ...     relative_humidity_pct=50.77, temp_c=20, barometric_kpa=99.98
        ... )
        >>> print(f"{value:.6f}")
        0.011868
    """
    return relative_humidity_pct / 100 * water_vapour_kpa(temp_c=temp_c) / barometric_kpa


def humidity_corrected_nox(*, nox: Values, intake_water_fraction: Values) -> Values:
    """Correct a diesel's NOx to the reference humidity.

    Args:
        nox: A concentration or a rate, in any unit.
        intake_water_fraction: Water in the moist intake air, in mol/mol.

    Returns:
        NOx, in the unit of `nox`.

    Source:
        40 CFR 1065.670(a), with its example below.

    Examples:
        >>> value = pems.physics.humidity_corrected_nox(nox=700.5, intake_water_fraction=0.022)
        >>> print(f"{value:.1f}")
        736.2
    """
    return nox * (9.953 * intake_water_fraction + 0.832)


def exhaust_water_fraction(
    *,
    burnt_carbon_fraction: Values,
    measured_wet: bool,
    hydrogen_per_carbon: float = DIESEL_HYDROGEN_PER_CARBON,
    intake_water_fraction: Values = 0.0,
) -> Values:
    """Water in raw exhaust. A wet concentration is the dry one times (1 − this).

    Args:
        burnt_carbon_fraction: CO2 + CO, in mol/mol.
        measured_wet: Whether those two were measured wet.
        hydrogen_per_carbon: The fuel's hydrogen atoms for each carbon atom.
        intake_water_fraction: Water in the moist intake air, in mol/mol.

    Returns:
        Moles of water in a mole of raw exhaust.

    Source:
        Ours: the hydrogen balance of complete burning.

    Examples:
        >>> value = pems.physics.exhaust_water_fraction(
        ...     burnt_carbon_fraction=0.1, measured_wet=True, hydrogen_per_carbon=2
        ... )
        >>> print(f"{value:.3f}")
        0.100
    """
    # Per mole of carbon, x/2 of water forms, and the air taken in exceeds the dry exhaust by x/4.
    humidity = intake_water_fraction / (1 - intake_water_fraction)
    from_carbon = burnt_carbon_fraction * hydrogen_per_carbon * (0.5 + 0.25 * humidity)
    if measured_wet:
        return (from_carbon + humidity) / (1 + humidity)
    return (from_carbon + humidity) / (1 + from_carbon + humidity)
