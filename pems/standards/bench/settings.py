"""Everything that `test.toml` can say, with its defaults and allowed ranges."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, field

from pems.config.settings import check_toml, read_toml
from pems.model.errors import InputError, check_format
from pems.model.sections.stream import Section
from pems.standards.bench import FORMAT

Gas: TypeAlias = Literal["co", "co2", "hc", "ch4", "nox"]
Omission: TypeAlias = Literal[
    "start", "full_load_torque", "full_load_speed", "no_load", "idle", "motoring"
]
Kilopascals: TypeAlias = Annotated[float, Meta(ge=45, le=112)]
Celsius: TypeAlias = Annotated[float, Meta(ge=-20, le=200)]
Humidity: TypeAlias = Annotated[float, Meta(ge=0, le=40)]
Ppm: TypeAlias = Annotated[float, Meta(ge=-5, le=20_000)]
Milligrams: TypeAlias = Annotated[float, Meta(ge=-1, le=10_000)]
SampleKg: TypeAlias = Annotated[float, Meta(gt=0, le=50)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=1e7)]
Temperatures: TypeAlias = Celsius | tuple[Celsius, ...]


class Engine(Section, frozen=True, kw_only=True):
    id: str | None = None
    full_load: str
    idle_rpm: Annotated[float, Meta(ge=200, le=2000)]
    motoring: str | tuple[float, float] | None = None
    auxiliary_kw: Annotated[float, Meta(ge=0, le=200)] | str = 0.0
    mapping_rpm_per_s: Annotated[float, Meta(gt=0, le=1000)] | None = None
    aftertreatment: bool | None = None


class Fuel(Section, frozen=True, kw_only=True):
    """Shares are by mass, and carbon is the rest."""

    type: Literal["diesel", "natural-gas", "lpg"] = "diesel"
    hydrogen_pct: Annotated[float, Meta(ge=8, le=26)] | None = None
    oxygen_pct: Annotated[float, Meta(ge=0, le=40)] = 0.0
    nitrogen_pct: Annotated[float, Meta(ge=0, le=30)] = 0.0


class Gases(Section, frozen=True, kw_only=True):
    sampling: Literal["raw", "full-flow"]
    dry: tuple[Gas, ...]
    hc_basis: Literal["carbon", "propane"] | None = None
    methane_response: Annotated[float, Meta(ge=0.8, le=1.5)] | None = None
    delay_s: dict[Gas, Annotated[float, Meta(ge=-30, le=30)]] = field(default_factory=dict)


class Validation(Section, frozen=True, kw_only=True):
    omit: tuple[Omission, ...] | None = None
    omit_first_s: Annotated[int, Meta(ge=5, le=7)] = 6


class Figures(Section, frozen=True, kw_only=True):
    """Replacements for figures that have not been checked against the legal text."""

    cold_weight: Annotated[float, Meta(ge=0, le=0.5)] | None = None
    u: dict[
        Literal["co", "co2", "hc", "nmhc", "ch4", "nox"], Annotated[float, Meta(ge=3e-4, le=3e-3)]
    ] = field(default_factory=dict)
    stoichiometric_factor: Annotated[float, Meta(ge=5, le=20)] | None = None


class Bag(Section, frozen=True, kw_only=True):
    """Mean concentrations over the cycle."""

    co_ppm: Ppm | None = None
    co2_pct: Annotated[float, Meta(ge=0, le=16)] | None = None
    hc_ppm: Ppm | None = None
    ch4_ppm: Ppm | None = None
    nox_ppm: Ppm | None = None


class Tunnel(Section, frozen=True, kw_only=True):
    """The full-flow tunnel: its total, or what its pump or venturi read."""

    total_kg: Annotated[float, Meta(ge=50, le=50_000)] | None = None
    pump_m3_per_rev: Annotated[float, Meta(gt=0, le=5)] | None = None
    pump_revolutions: Positive | None = None
    venturi_kv: Annotated[float, Meta(gt=0, le=10)] | None = None
    inlet_kpa: Kilopascals | None = None
    inlet_temp_c: Celsius | None = None
    dilution_humidity_g_per_kg: Humidity | None = None


class Filter(Section, frozen=True, kw_only=True):
    sampling: Literal["partial-flow", "full-flow"]
    mass_before_mg: Milligrams
    mass_after_mg: Milligrams
    sample_kg: SampleKg
    secondary_air_kg: Annotated[float, Meta(ge=0, le=50)] = 0.0
    dilution_ratio: Annotated[float, Meta(ge=1, le=1000)] | None = None
    before_kpa: Kilopascals | None = None
    after_kpa: Kilopascals | None = None
    room_temp_c: Annotated[float, Meta(ge=10, le=40)] | None = None
    filter_kg_per_m3: Annotated[float, Meta(ge=500, le=5000)] | None = None
    weight_kg_per_m3: Annotated[float, Meta(ge=2000, le=22_000)] = 8000.0
    background_mg: Milligrams | None = None
    background_air_kg: SampleKg | None = None


class Start(Section, frozen=True, kw_only=True):
    """One run through the cycle: `[cold]` or `[hot]`."""

    file: str
    sheet: str | None = None
    sample_rate_hz: Annotated[float, Meta(ge=1, le=1000)] | None = None
    start_s: Annotated[float, Meta(ge=-1e10, le=1e10)] | None = None
    shift_s: Literal["auto"] | Annotated[float, Meta(ge=-30, le=30)] = "auto"
    humidity_g_per_kg: Humidity | None = None
    relative_humidity_pct: Annotated[float, Meta(ge=1, le=100)] | None = None
    intake_temp_c: Annotated[float, Meta(ge=-20, le=50)] | None = None
    barometric_kpa: Kilopascals | None = None
    nox_humidity_factor: Annotated[float, Meta(ge=0.5, le=1.5)] | None = None
    cvs: Tunnel = field(default_factory=Tunnel)
    bag: Bag = field(default_factory=Bag)
    background: Bag = field(default_factory=Bag)
    pm: Filter | None = None


class BenchSettings(Section, frozen=True, kw_only=True):
    format: int = FORMAT
    simulated: bool = False
    cycle: Literal["whtc", "whsc"]
    stage: str | int | None = None
    soak_min: Annotated[float, Meta(ge=0, le=1e4)] | None = None
    soak_temp_c: Temperatures = ()  # of the cell, between the runs
    cold_start_temp_c: Temperatures = ()  # of oil, coolant and aftertreatment
    deterioration: str | None = None
    engine: Engine
    fuel: Fuel = field(default_factory=Fuel)
    gas: Gases | None = None
    validation: Validation = field(default_factory=Validation)
    figures: Figures = field(default_factory=Figures)
    cold: Start | None = None
    hot: Start | None = None


def read_settings(path: Path) -> BenchSettings:
    given = read_toml(path)
    check_format(path, given.get("format", FORMAT), FORMAT)
    settings = check_toml(_choices_in_lower_case(given), BenchSettings, path)
    if settings.hot is None and settings.cold is None:
        raise InputError(f"{path}: there is no [hot] or [cold] run. Add one, with its file.")
    if settings.cycle == "whsc" and settings.cold is not None:
        raise InputError(f"{path}: the WHSC has no cold run. Describe its one run under [hot].")
    return settings


def _choices_in_lower_case(value: Any, key: str = "") -> Any:
    """People write WHTC and NOx."""
    if isinstance(value, dict):
        return {
            name.lower() if key in ("delay_s", "u") else name: _choices_in_lower_case(item, name)
            for name, item in value.items()
        }
    if isinstance(value, list):
        return [_choices_in_lower_case(item, key) for item in value]
    is_choice = isinstance(value, str) and key in ("cycle", "type", "sampling", "dry")
    return value.lower() if is_choice else value
