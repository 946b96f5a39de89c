"""What the type approval says of the engine. Nothing here is guessed in silence."""

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.model.stages import MAY_HAVE_SCR
from pems.standards.nonroad.limits import LIMITED, find_limits, key_of

SCR_FROM_KW = 56  # below it, no stage has a NOx limit that needs a catalyst
LIKELY_CO2_G_PER_KWH = (400, 1600)
LIKELY_CYCLE_LOAD = (0.1, 1.0)  # mean power over maximum, in a cycle of 20 to 30 minutes
_WHERE = {
    "reference_work_kwh": "the reference cycle's work, from the engine's type approval",
    "reference_co2_g": "the reference cycle's CO2, from the engine's type approval",
    "max_torque_nm": "the peak of the full-load curve",
    "low_speed_rpm": "the lowest speed that gives 50 % of maximum power",
    "high_speed_rpm": "the highest speed that gives 70 % of maximum power",
}


def required(settings: Settings, *keys: str) -> list[float]:
    if missing := [key for key in keys if getattr(settings.in_service, key) is None]:
        listed = "; ".join(f"{key} ({_WHERE[key]})" for key in missing)
        raise InputError(f"run.toml: this rule needs more under [in_service]. Give {listed}.")
    return [getattr(settings.in_service, key) for key in keys]


def max_power_kw(settings: Settings, notes: Notes) -> float:
    if settings.in_service.max_power_kw is not None:
        return settings.in_service.max_power_kw
    if (rated_kw := settings.machine.rated_power_kw) is None:
        raise InputError(
            "run.toml: this rule needs the engine's maximum power. Give max_power_kw under "
            "[in_service], or rated_power_kw under [machine]."
        )
    notes.assume(
        "in_service_max_power", f"maximum power is the rated {rated_kw:g} kW", value=rated_kw
    )
    return rated_kw


def check_references(settings: Settings, power_kw: float, notes: Notes) -> None:
    """Certificates give CO2 in g, kg or g/kWh, and a slip moves every window."""
    work_kwh, co2_g = settings.in_service.reference_work_kwh, settings.in_service.reference_co2_g
    low, high = LIKELY_CO2_G_PER_KWH
    if work_kwh and co2_g and not low <= co2_g / work_kwh <= high:
        raise InputError(
            f"run.toml: reference_co2_g over reference_work_kwh is {co2_g / work_kwh:.4g} g/kWh, "
            "where a diesel gives 600 to 1000. Give the whole cycle's CO2 in grams, and its work "
            "in kWh."
        )
    low_load, high_load = LIKELY_CYCLE_LOAD
    if work_kwh and not low_load * power_kw / 3 <= work_kwh <= high_load * power_kw / 2:
        notes.warn(
            "reference_work_unusual",
            f"A reference work of {work_kwh:g} kWh is unusual for {power_kw:g} kW: a type-approval "
            f"cycle does about {power_kw / 9:.2g} to {power_kw / 4:.2g} kWh. Check both.",
        )


def has_nox_aftertreatment(settings: Settings, power_kw: float, notes: Notes) -> bool:
    if settings.in_service.nox_aftertreatment is not None:
        return settings.in_service.nox_aftertreatment
    likely = settings.machine.standard in MAY_HAVE_SCR and power_kw >= SCR_FROM_KW
    notes.assume(
        "in_service_aftertreatment",
        f"the engine has {'' if likely else 'no '}NOx after-treatment",
        value=likely,
    )
    return likely


def limits_g_per_kwh(settings: Settings) -> tuple[dict[str, float], list[str]]:
    """The standard's limits under those of `[limits]`, and a phrase if they are unverified."""
    machine = settings.machine
    power_kw = settings.in_service.max_power_kw or machine.rated_power_kw
    table = None
    if machine.standard and power_kw:
        table = find_limits(machine.standard, machine.rated_power_kw or power_kw)
    own = {name: getattr(settings.limits, f"{key_of(name)}_g_per_kwh") for name in LIMITED}
    own = {name: limit for name, limit in own.items() if limit is not None}
    limits = (table.g_per_kwh if table else {}) | own
    if not limits.keys() & {"NOx", "HC+NOx"}:
        raise InputError(
            "run.toml: the engine's NOx limit is not known. Under [machine], give a standard that "
            "covers its rated_power_kw, or give nox_g_per_kwh under [limits]."
        )
    unverified = table is not None and not table.confirmed and table.g_per_kwh.keys() - own.keys()
    return limits, [f"the limits of {table.name}"] if table and unverified else []
