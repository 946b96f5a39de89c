"""A run's g/kWh beside the limits of its machine."""

from dataclasses import dataclass
from typing import Literal

from pems.analysis.factors.emission_factors import Factor
from pems.analysis.rates.work import Work
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.standards.nonroad.limits import LIMITED, Limits, find_limits, has_limits, key_of

# Limits are weighted mass over weighted work, which the fuel-weighted composite comes nearest to.
_BASES = ("composite_fuel_weighted", "composite", "all")


@dataclass(frozen=True)
class LimitRow:
    """In g/kWh. There is no value where a pollutant was not measured."""

    pollutant: str
    limit: float
    status: Literal["confirmed", "unverified", "user"]
    mode: str | None = None
    value: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    ratio: float | None = None


@dataclass(frozen=True)
class Comparison:
    name: str
    band: str | None
    source: str | None
    confirmed_by: str | None
    rows: list[LimitRow]
    remarks: list[str]


def compare_with_limits(
    factors: list[Factor], work: Work, settings: Settings, notes: Notes
) -> Comparison | None:
    """None if neither the machine's standard nor `[limits]` gives a limit."""
    limits = _machine_limits(settings, notes)
    per_kwh = {(f.mode, f.pollutant): f for f in factors if f.unit == "g/kWh"}
    rows = []
    for name in LIMITED:
        own = getattr(settings.limits, f"{key_of(name)}_g_per_kwh")
        if own is not None:
            rows.append(_compare(LimitRow(name, own, "user"), per_kwh))
        elif limits and name in limits.g_per_kwh:
            row = LimitRow(
                name, limits.g_per_kwh[name], "confirmed" if limits.confirmed else "unverified"
            )
            rows.append(_compare(row, per_kwh))
    if not rows:
        return None
    remarks = _remarks(rows, work)
    if limits is None:
        return Comparison("own limits", None, None, None, rows, remarks)
    remarks += limits.remarks
    return Comparison(limits.name, limits.band, limits.source, limits.confirmed_by, rows, remarks)


def _machine_limits(settings: Settings, notes: Notes) -> Limits | None:
    standard, power_kw = settings.machine.standard, settings.machine.rated_power_kw
    if standard is None:
        return None
    if not has_limits(standard):
        notes.remark(
            "limits_not_built_in",
            f"No limits of {standard} are built in. [limits] in run.toml can give some.",
            standard=standard,
        )
        return None
    if power_kw is None:
        notes.warn(
            "no_limits",
            f"The limits of {standard} need rated_power_kw under [machine].",
            grade="good",
            standard=standard,
        )
        return None
    limits = find_limits(standard, power_kw)
    if limits is None:
        notes.warn(
            "no_limits",
            f"{standard} sets no limits at {power_kw:g} kW. Check the machine's standard.",
            grade="good",
            standard=standard,
        )
    return limits


def _compare(row: LimitRow, per_kwh: dict[tuple[str, str], Factor]) -> LimitRow:
    for mode in _BASES:
        keys = [(mode, pollutant) for pollutant in LIMITED[row.pollutant]]
        if all(key in per_kwh for key in keys):
            parts = [per_kwh[key] for key in keys]
            value = sum(part.value for part in parts)
            # Adding the ends of two intervals errs on the wide side.
            low = _total([part.ci_low for part in parts])
            high = _total([part.ci_high for part in parts])
            ratio = value / row.limit
            return LimitRow(row.pollutant, row.limit, row.status, mode, value, low, high, ratio)
    return row


def _total(ends: list[float | None]) -> float | None:
    return None if None in ends else sum(end or 0.0 for end in ends)


def _remarks(rows: list[LimitRow], work: Work) -> list[str]:
    how = " with an assumed BSFC" if work.bsfc_g_per_kwh is not None else ""
    remarks = [
        f"A field result{how} is no certification test: limits apply to a set cycle on an "
        "engine bench, with laboratory instruments."
    ]
    measured = {row.pollutant for row in rows if row.value is not None}
    if any(row.status == "unverified" for row in rows):
        remarks.append(
            "Unverified limits were not checked against a copy of the standard. "
            "[limits] in run.toml overrides them."
        )
    if measured & {"HC", "HC+NOx"}:
        remarks.append(
            "Limits count HC by heated flame ionisation; an infrared analyser sees only part of it."
        )
    if "PM" in measured:
        remarks.append("The PM limit is for particles of all sizes, and PM2.5 is set against it.")
    return remarks
