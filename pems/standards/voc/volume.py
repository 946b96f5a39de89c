"""Exhaust volume per unit of work, which turns a concentration into a factor."""

from dataclasses import astuple, dataclass

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.physics.constants import GAS_CONSTANT_J_PER_MOL_K, STANDARD_PRESSURE_KPA, ZERO_CELSIUS_K
from pems.standards.quantities import check_range

WHTC_S = 1800.0
EXHAUST_G_PER_MOL = 28.97  # lean diesel exhaust is within 1 % of air
# 200 g of fuel burnt with no excess air already makes 2.4 m³.
_USUAL_M3_PER_KWH = (2.0, 30.0)


@dataclass(frozen=True)
class Flow:
    exhaust_g_per_min: float | None
    work_kwh: float | None
    cycle_s: float | None
    density_kg_per_m3: float | None
    pressure_kpa: float | None
    temp_c: float | None
    exhaust_g_per_mol: float | None


def exhaust_volume_m3_per_kwh(given: float | None, flow: Flow, notes: Notes) -> float | None:
    """The given volume, or f·t / ρ / W; None if the user gave neither."""
    if all(value is None for value in astuple(flow)):
        return check_volume(given, notes)
    if given is not None:
        raise InputError(
            "Give either --exhaust-m3-per-kwh, or the exhaust flow with its work and density; "
            "not both."
        )
    if flow.exhaust_g_per_min is None or flow.work_kwh is None:
        raise InputError("To work out the volume, give both --exhaust-g-per-min and --work-kwh.")
    check_range("The exhaust flow", flow.exhaust_g_per_min, 1, 1e7, "g/min")
    check_range("The cycle work", flow.work_kwh, 0.001, 1e5, "kWh")
    check_range("The cycle time", flow.cycle_s, 1, 1e6, "s")
    cycle_s = _or_default(flow.cycle_s, WHTC_S, "the cycle lasts {:g} s, as the WHTC does", notes)
    exhaust_kg = flow.exhaust_g_per_min / 1000 * cycle_s / 60
    return check_volume(exhaust_kg / _density_kg_per_m3(flow, notes) / flow.work_kwh, notes)


def _density_kg_per_m3(flow: Flow, notes: Notes) -> float:
    check_range("The density", flow.density_kg_per_m3, 0.1, 5, "kg/m³")
    check_range("The pressure", flow.pressure_kpa, 30, 300, "kPa")
    check_range("The temperature", flow.temp_c, -50, 900, "°C")
    check_range("The molar mass", flow.exhaust_g_per_mol, 20, 40, "g/mol")
    if flow.density_kg_per_m3 is not None:
        if (flow.pressure_kpa, flow.temp_c, flow.exhaust_g_per_mol) != (None, None, None):
            raise InputError("Give either the density, or pressure, temperature and molar mass.")
        return flow.density_kg_per_m3
    state = "concentrations refer to {:g} "
    pressure_kpa = _or_default(flow.pressure_kpa, STANDARD_PRESSURE_KPA, state + "kPa", notes)
    temp_c = _or_default(flow.temp_c, 0.0, state + "°C", notes)
    g_per_mol = _or_default(flow.exhaust_g_per_mol, EXHAUST_G_PER_MOL, "exhaust of {} g/mol", notes)
    return pressure_kpa * g_per_mol / (GAS_CONSTANT_J_PER_MOL_K * (temp_c + ZERO_CELSIUS_K))


def _or_default(value: float | None, default: float, phrase: str, notes: Notes) -> float:
    if value is None:
        notes.assume("exhaust_default", phrase.format(default))
    return default if value is None else value


def check_volume(m3_per_kwh: float | None, notes: Notes) -> float | None:
    check_range("The exhaust volume", m3_per_kwh, 1e-4, 1e4, "m³/kWh")
    low, high = _USUAL_M3_PER_KWH
    if m3_per_kwh is not None and not low <= m3_per_kwh <= high:
        notes.warn(
            "exhaust_volume_implausible",
            f"An exhaust volume of {m3_per_kwh:.4g} m³/kWh is too "
            f"{'low' if m3_per_kwh < low else 'high'} for a diesel's raw exhaust, which is "
            "several m³/kWh. Every factor scales with it: check the flow, its unit and the work.",
            m3_per_kwh=m3_per_kwh,
        )
    return m3_per_kwh
