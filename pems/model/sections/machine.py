"""`[machine]`, `[site]`, `[fuel]` and `[method]`."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from pems.model.sections.modes import ModeShares
from pems.model.sections.stream import Section
from pems.model.stages import Standard

Route: TypeAlias = Literal[
    "exhaust_flow", "air_flow", "speed_density", "fuel_flow", "rates", "ratios"
]


class Machine(Section, frozen=True, kw_only=True):
    id: str | None = None
    type: str | None = None
    model: str | None = None
    year: Annotated[int, Meta(ge=1900, le=2200)] | None = None
    standard: Standard | None = None
    rated_power_kw: Annotated[float, Meta(gt=0, le=5000)] | None = None
    rated_rpm: Annotated[float, Meta(ge=500, le=8000)] | None = None
    displacement_l: Annotated[float, Meta(ge=0.1, le=150)] | None = None
    compression_ratio: Annotated[float, Meta(ge=6, le=30)] = 18.0
    volumetric_efficiency: Annotated[float, Meta(ge=0.3, le=1.3)] = 0.95
    bsfc_g_per_kwh: Annotated[float, Meta(ge=140, le=800)] | None = None
    reference_torque_nm: Annotated[float, Meta(ge=10, le=30_000)] | None = None


class Site(Section, frozen=True, kw_only=True):
    barometric_kpa: Annotated[float, Meta(ge=45, le=112)] = 101.325
    timezone: str = "UTC"
    ambient_temp_c: Annotated[float, Meta(ge=-50, le=60)] | None = None
    relative_humidity_pct: Annotated[float, Meta(ge=0, le=100)] | None = None
    background_pm_ug_per_m3: Annotated[float, Meta(ge=0, le=1e5)] | None = None
    intake_o2_pct: Annotated[float, Meta(ge=15, le=25)] = 20.95
    air_g_per_mol: Annotated[float, Meta(ge=27, le=30)] = 28.97


class Fuel(Section, frozen=True, kw_only=True):
    """CH(x)O(z)."""

    hydrogen_per_carbon: Annotated[float, Meta(ge=1, le=4)] = 1.857
    oxygen_per_carbon: Annotated[float, Meta(ge=0, le=1)] = 0.0
    g_per_mol_carbon: Annotated[float, Meta(ge=13, le=33)] | None = None
    density_kg_per_l: Annotated[float, Meta(ge=0.4, le=1.1)] = 0.84
    used_l: Annotated[float, Meta(gt=0, le=100_000)] | None = None  # to fill the tank again
    used_kg: Annotated[float, Meta(gt=0, le=100_000)] | None = None

    @property
    def molar_mass_g(self) -> float:
        """For a mole of carbon: as set, or from whole atomic masses like the paper's 13.857."""
        return self.g_per_mol_carbon or 12 + self.hydrogen_per_carbon + 16 * self.oxygen_per_carbon


class Method(Section, frozen=True, kw_only=True):
    route: Literal["auto"] | Route = "auto"
    mode_shares: Literal["paper", "observed"] | ModeShares = "paper"
    nox_humidity_correction: bool = False
    calibrate_volumetric_efficiency: bool = False
