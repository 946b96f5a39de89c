"""`[pm]`, `[particles]`, `[accuracy]` and `[limits]` in `run.toml`."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from pems.model.channels import PARTICLES_OF_RATE
from pems.model.sections.stream import Section

_RoomKpa: TypeAlias = Annotated[float, Meta(ge=45, le=112)]
_RoomC: TypeAlias = Annotated[float, Meta(ge=0, le=45)]
_Percent: TypeAlias = Annotated[float, Meta(ge=0, le=50)]
_Limit: TypeAlias = Annotated[float, Meta(gt=0, le=100)] | None
_Dilution: TypeAlias = Annotated[float, Meta(ge=1, le=1e6)]
_Amount: TypeAlias = Annotated[float, Meta(ge=0, le=1000)]


class Buoyancy(Section, frozen=True, kw_only=True):
    """The balance room at the two weighings."""

    pressure_before_kpa: _RoomKpa
    pressure_after_kpa: _RoomKpa
    temp_before_c: _RoomC = 22.0
    temp_after_c: _RoomC = 22.0
    relative_humidity_pct: Annotated[float, Meta(ge=0, le=100)] = 45.0
    filter_kg_per_m3: Annotated[float, Meta(ge=500, le=5000)] = 920.0  # PTFE film, PMP ring
    weight_kg_per_m3: Annotated[float, Meta(ge=2000, le=22_000)] = 8000.0


class Pm(Section, frozen=True, kw_only=True):
    source: Literal["auto", "rate"] = "auto"  # auto: weighed filters outrank a recorded rate
    blank_mg: Annotated[float, Meta(ge=-1, le=1)] | None = None
    least_gain_mg: Annotated[float, Meta(ge=0, le=1)] = 0.01
    buoyancy: Buoyancy | None = None


class Particles(Section, frozen=True, kw_only=True):
    """The volume of gas in which real-time instruments count mass or particles."""

    basis: Literal["wet", "dry"] = "wet"
    reference_c: Annotated[float, Meta(ge=-20, le=200)] = 0.0  # at 101.325 kPa
    # For instruments that have not allowed for their own dilution: one ratio, or one by channel.
    dilution_ratio: _Dilution | dict[str, _Dilution] = 1.0

    def __post_init__(self) -> None:
        channels = PARTICLES_OF_RATE.values()
        if isinstance(self.dilution_ratio, dict) and self.dilution_ratio.keys() - channels:
            raise ValueError(f"dilution_ratio can name only {', '.join(channels)}")

    def dilution_of(self, channel: str) -> float:
        ratio = self.dilution_ratio
        return ratio.get(channel, 1.0) if isinstance(ratio, dict) else ratio


class Accuracy(Section, frozen=True, kw_only=True):
    """Bounds on instrument error, each taken to hold 19 times in 20. None is a default."""

    gas: dict[str, _Amount] = field(default_factory=dict)  # in the channel's unit
    resolution: dict[str, _Amount] = field(default_factory=dict)
    reading_pct: _Percent = 2.0
    flow_pct: _Percent | None = None
    fuel_pct: _Percent = 5.0  # of a recorded fuel rate that stands in for CO2
    work_pct: _Percent | None = None
    pm_pct: _Percent = 10.0
    weighing_mg: Annotated[float, Meta(ge=0, le=1)] = 0.005


class OwnLimits(Section, frozen=True, kw_only=True):
    """Limits that replace, or add to, those of the machine's standard."""

    co_g_per_kwh: _Limit = None
    hc_g_per_kwh: _Limit = None
    nox_g_per_kwh: _Limit = None
    hc_nox_g_per_kwh: _Limit = None
    pm_g_per_kwh: _Limit = None
    pn_per_kwh: Annotated[float, Meta(ge=1e9, le=1e16)] | None = None
