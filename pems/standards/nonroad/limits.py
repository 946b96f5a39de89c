"""Limits by standard and rated power, from the data files beside this one."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pems.model.errors import InputError, check_format, suggest
from pems.model.stages import Standard

LIMITS_FORMAT = 1

# Each limit, and the measured pollutants whose sum is set against it.
LIMITED = {
    "CO": ("CO",),
    "HC": ("HC",),
    "NOx": ("NOx",),
    "HC+NOx": ("HC", "NOx"),
    "PM": ("PM2.5",),
}


@dataclass(frozen=True)
class Limits:
    standard: str
    name: str
    band: str
    g_per_kwh: dict[str, float]  # by the keys of LIMITED
    source: str  # the legal text
    confirmed_by: str | None  # the copy in which the figures were seen
    remarks: tuple[str, ...]
    pn_per_kwh: float | None = None
    confirmed_alone: tuple[str, ...] = ()  # limits seen in a source that lacks the others

    @property
    def confirmed(self) -> bool:
        return self.confirmed_by is not None


def has_limits(standard: str) -> bool:
    """Whether the data files hold this stage. The oldest set none, and some are not entered."""
    if standard not in get_args(Standard):
        raise InputError(f"{standard!r} is not a standard. {suggest(standard, get_args(Standard))}")
    return standard in _read(standard.partition("-")[0])["standards"]


def find_limits(standard: str, rated_power_kw: float) -> Limits | None:
    """None if the standard does not cover an engine of this power."""
    if not has_limits(standard):
        return None
    region = _read(standard.partition("-")[0])
    table = region["standards"][standard]
    power_kw = round(rated_power_kw) if table.get("whole_kw") else rated_power_kw
    band = next((band for band in table["bands"] if _holds(band, power_kw)), None)
    if band is None:
        return None
    remarks = []
    if table.get("non_methane") and ("hc_nox" in band or ("hc" in band and standard != "us-1")):
        remarks.append("The limit leaves methane out of HC; diesel exhaust has little of it.")
    if "above_kw" in band and "above_560_kw" in table:
        remarks.append(table["above_560_kw"])
    return Limits(
        standard=standard,
        name=table["name"],
        band=_band_text(band),
        g_per_kwh={name: band[key_of(name)] for name in LIMITED if key_of(name) in band},
        source=table["source"],
        confirmed_by=region["copies"].get(band.get("confirmed_by")),
        remarks=tuple(remarks),
        pn_per_kwh=band.get("pn"),
        confirmed_alone=("PM",) if "pm_confirmed_by" in band else (),
    )


def key_of(limit: str) -> str:
    """How data files and settings spell a limit: HC+NOx is `hc_nox`."""
    return limit.lower().replace("+", "_")


@cache
def _read(region: str) -> dict[str, Any]:
    path = Path(__file__).with_name(f"{region}.toml")
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    check_format(path, data["format"], LIMITS_FORMAT)
    return data


def _holds(band: dict[str, Any], power_kw: float) -> bool:
    return bool(
        band.get("from_kw", 0) <= power_kw < band.get("below_kw", math.inf)
        and band.get("above_kw", -1) < power_kw <= band.get("up_to_kw", math.inf)
    )


def _band_text(band: dict[str, Any]) -> str:
    if "above_kw" in band:
        return f"over {band['above_kw']} kW"
    top = f"under {band['below_kw']}" if "below_kw" in band else band["up_to_kw"]
    return f"{band['from_kw']} to {top} kW" if "from_kw" in band else f"{top} kW"
