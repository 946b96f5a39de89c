"""`[in_service]`."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from pems.model.sections.stream import Section

Rule: TypeAlias = Literal["eu-2017-655", "hj-1014", "us-nte", "us-two-bin"]

_Percent: TypeAlias = Annotated[float, Meta(ge=1, le=100)]
_Rpm: TypeAlias = Annotated[float, Meta(ge=300, le=8000)]


class Hj1014(Section, frozen=True, kw_only=True):
    """The figures of HJ 1014 that are recalled. None keeps ours, which is shown as unverified."""

    limit_multiple: Annotated[float, Meta(ge=1, le=10)] | None = None
    passing_windows_pct: _Percent | None = None
    least_valid_windows_pct: _Percent | None = None
    method: Literal["windows", "cumulative"] | None = None
    mark_events: bool | None = None
    nox_humidity_correction: bool | None = None
    least_ambient_temp_c: Annotated[float, Meta(ge=-50, le=30)] | None = None


class InService(Section, frozen=True, kw_only=True):
    rule: Rule | None = None  # with it, `pems batch` evaluates the run too
    reference_work_kwh: Annotated[float, Meta(gt=0, le=2500)] | None = None
    reference_co2_g: Annotated[float, Meta(gt=0, le=2e6)] | None = None
    max_power_kw: Annotated[float, Meta(gt=0, le=5000)] | None = None
    nox_aftertreatment: bool | None = None  # None: by the machine's standard and power
    oxidation_catalyst: bool = False
    air_cooled: bool = False  # coolant_temp_c then holds the engine's reference temperature
    hc_by_fid: bool | None = None  # None: only if HC is read as carbon
    altitude_m: Annotated[float, Meta(ge=-450, le=6000)] | None = None
    # For weather that was read only twice. `[site]` holds the readings at the start.
    end_ambient_temp_c: Annotated[float, Meta(ge=-50, le=60)] | None = None
    end_barometric_kpa: Annotated[float, Meta(ge=45, le=112)] | None = None
    # The not-to-exceed zone, from the full-load curve.
    max_torque_nm: Annotated[float, Meta(ge=5, le=30_000)] | None = None
    low_speed_rpm: _Rpm | None = None
    high_speed_rpm: _Rpm | None = None
    certified_co2_g_per_hp_h: Annotated[float, Meta(ge=250, le=1500)] | None = None
    hj_1014: Hj1014 = Hj1014()
