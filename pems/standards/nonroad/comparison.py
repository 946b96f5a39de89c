"""A run's g/kWh beside the limits of its machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from pems.analysis.factors.detection import analyser_error, is_detected
from pems.analysis.factors.emission_factors import Budget, Factor
from pems.analysis.rates.work import Work
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.standards.nonroad.limits import LIMITED, Limits, find_limits, has_limits, key_of

# Limits are weighted mass over weighted work, which the fuel-weighted composite comes nearest to.
_BASES = ("composite_fuel_weighted", "composite", "all")

_Status: TypeAlias = Literal["confirmed", "unverified", "user"]


@dataclass(frozen=True)
class LimitRow:
    """There is no value where a pollutant was not measured, or was below detection."""

    pollutant: str
    limit: float
    status: _Status
    mode: str | None = None
    value: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    ratio: float | None = None
    unit: str = "g/kWh"
    below_detection: bool = False
    at_most: float | None = None  # then, with the analyser's error added


@dataclass(frozen=True)
class Comparison:
    name: str
    band: str | None
    source: str | None
    confirmed_by: str | None
    rows: list[LimitRow]
    remarks: list[str]


def compare_with_limits(
    factors: list[Factor],
    work: Work,
    settings: Settings,
    notes: Notes,
    budgets: Sequence[Budget] = (),
) -> Comparison | None:
    """None if neither the machine's standard nor `[limits]` gives a limit."""
    limits = _machine_limits(settings, notes)
    errors = {(b.mode, b.pollutant, b.unit): b for b in budgets}
    per_kwh = {
        (f.mode, f.pollutant): (f, errors.get((f.mode, f.pollutant, f.unit)))
        for f in factors
        if f.unit.endswith("/kWh")
    }
    status: _Status = "confirmed" if limits and limits.confirmed else "unverified"
    rows = []
    for name in LIMITED:
        own = getattr(settings.limits, f"{key_of(name)}_g_per_kwh")
        if own is not None:
            rows.append(_compare(LimitRow(name, own, "user"), per_kwh))
        elif limits and name in limits.g_per_kwh:
            own_status: _Status = "confirmed" if name in limits.confirmed_alone else status
            rows.append(_compare(LimitRow(name, limits.g_per_kwh[name], own_status), per_kwh))
    # Few runs count particles, so this row is shown only where they were.
    pn_limit = settings.limits.pn_per_kwh or (limits.pn_per_kwh if limits else None)
    if pn_limit and (settings.limits.pn_per_kwh or ("all", "PN") in per_kwh):
        row = LimitRow(
            "PN", pn_limit, "user" if settings.limits.pn_per_kwh else status, unit="#/kWh"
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


def _compare(
    row: LimitRow, per_kwh: dict[tuple[str, str], tuple[Factor, Budget | None]]
) -> LimitRow:
    for mode in _BASES:
        keys = [(mode, pollutant) for pollutant in LIMITED.get(row.pollutant, (row.pollutant,))]
        if all(key in per_kwh for key in keys):
            parts = [per_kwh[key] for key in keys]
            if not any(is_detected(*part) for part in parts):
                most = sum(max(f.value, 0) + analyser_error(f, budget) for f, budget in parts)
                zero_is_off = any(f.value < -analyser_error(f, budget) for f, budget in parts)
                at_most = None if zero_is_off or not most else most
                return replace(row, mode=mode, below_detection=True, at_most=at_most)
            # A negative HC must not hide NOx.
            counted = [factor for factor, _ in parts if factor.value > 0]
            value = sum(part.value for part in counted)
            # Adding the ends of two intervals errs on the wide side.
            low = _total([part.ci_low for part in counted])
            high = _total([part.ci_high for part in counted])
            return replace(
                row, mode=mode, value=value, ci_low=low, ci_high=high, ratio=value / row.limit
            )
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
    if "PN" in measured:
        remarks.append(
            "The PN limit counts solid particles above 23 nm. An instrument that also counts "
            "smaller or volatile ones reads higher."
        )
    return remarks
