"""Eqs 5–7: from mass rates to emission factors."""

from collections.abc import Sequence

from pems.physics.constants import Values


def fuel_factor_g_per_kg(*, pollutant_g: Values, fuel_g: Values) -> Values:
    """Emission factor by fuel, from totals or from mean rates over the same seconds.

    Args:
        pollutant_g: The pollutant, in g or g/s.
        fuel_g: The fuel, in the same unit.

    Returns:
        The factor, in g/kg.

    Source:
        Ma, Zhang et al. (2019), Eq 5.

    Examples:
        >>> value = pems.physics.fuel_factor_g_per_kg(pollutant_g=0.06, fuel_g=2)
        >>> print(f"{value:.1f}")
        30.0
    """
    return 1000 * pollutant_g / fuel_g


def power_factor_g_per_kwh(*, factor_g_per_kg: Values, bsfc_g_per_kwh: float) -> Values:
    """Emission factor by work, from that by fuel.

    Args:
        factor_g_per_kg: The factor by fuel, in g/kg.
        bsfc_g_per_kwh: Brake-specific fuel consumption, in g/kWh.

    Returns:
        The factor, in g/kWh.

    Source:
        Ma, Zhang et al. (2019), Eq 6.

    Examples:
        >>> value = pems.physics.power_factor_g_per_kwh(factor_g_per_kg=30, bsfc_g_per_kwh=220)
        >>> print(f"{value:.1f}")
        6.6
    """
    return factor_g_per_kg * bsfc_g_per_kwh / 1000


def default_bsfc_g_per_kwh(*, rated_power_kw: float) -> float:
    """The brake-specific fuel consumption that is assumed where none is known.

    Args:
        rated_power_kw: The engine's rated power, in kW.

    Returns:
        Fuel for each unit of work, in g/kWh.

    Source:
        Ma, Zhang et al. (2019), the text of Eq 6.

    Examples:
        >>> value = pems.physics.default_bsfc_g_per_kwh(rated_power_kw=137)
        >>> print(f"{value:.1f}")
        223.4
    """
    return 248.4 if rated_power_kw < 75 else 223.4


def composite(*, modal_values: Sequence[Values], time_shares: Sequence[float]) -> Values:
    """The modes' values, weighted by their shares of time.

    Args:
        modal_values: A value for each mode, all in one unit. A mode with no share may be NaN.
        time_shares: A fraction for each mode. They should add up to 1.

    Returns:
        The composite, in the unit of the values.

    Source:
        Ma, Zhang et al. (2019), Eq 7.

    Examples:
        >>> value = pems.physics.composite(
        ...     modal_values=[50, 20, 10], time_shares=[0.11, 0.15, 0.74]
        ... )
        >>> print(f"{value:.1f}")
        15.9
    """
    pairs = zip(modal_values, time_shares, strict=True)
    return sum((value * share for value, share in pairs if share), start=0.0)
