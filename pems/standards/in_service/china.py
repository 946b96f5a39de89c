"""HJ 1014-2020, Annex E. Its text was not seen, so every verdict is shown as unverified."""

from typing import Any

import msgspec
import numpy as np

from pems.model.arrays import Bools
from pems.model.notes import Notes
from pems.model.sections.in_service import Hj1014
from pems.standards.in_service import conditions, engine
from pems.standards.in_service.averaging import Averaging, enough_valid, mark_working
from pems.standards.in_service.cold_start import cold_starts
from pems.standards.in_service.conditions import OURS, Condition, Requirement
from pems.standards.in_service.evaluation import Evaluation, limited_rates, scope
from pems.standards.in_service.record import Record
from pems.standards.in_service.weather import altitude_m, humidity_corrected, weather
from pems.standards.in_service.windows import at_least, at_most
from pems.vocabulary.machine_types import kind_of_machine

CLAUSE = "Annex E"
LEAST_KW, WINDOWS_UP_TO_KW = 37, 560
MOST_C, MOST_ALTITUDE_M, RECALLED_LEAST_C = 38.0, 1700.0, 10.0
LEAST_THRESHOLD_PCT, LEAST_REFERENCES, ENOUGH_S = 15, 5, 7200
MOST_DRIFT_PCT = dict.fromkeys(("CO", "NOx"), 6.0)
_CONSTANT_SPEED_TYPES = ("generator",)


class _Figures(msgspec.Struct, frozen=True):
    """`[in_service.hj_1014]`, with our figure wherever none is set."""

    method: str
    limit_multiple: float = 2.5
    passing_windows_pct: float = 90.0
    least_valid_windows_pct: float = 50.0
    mark_events: bool = True
    nox_humidity_correction: bool = False
    least_ambient_temp_c: float = -10.0


def evaluate(record: Record, notes: Notes) -> Evaluation:
    max_power_kw = engine.max_power_kw(record.settings, notes)
    figures = _figures(record, max_power_kw)
    limits, unverified = engine.limits_g_per_kwh(record.settings)
    unverified += _recalled(record.settings.in_service.hj_1014, figures)
    if "NOx" not in limits:
        limits = limits | {"NOx": limits["HC+NOx"]}
        unverified.append("NOx takes the HC+NOx limit")
    humidity, undone = "NOx is not corrected for humidity.", list[str]()
    if figures.nox_humidity_correction:
        record, humidity, undone = humidity_corrected(record)
    rates, doubts = limited_rates(record, limits, ("CO", "NOx"))
    engine.check_references(record.settings, max_power_kw, notes)
    cold = cold_starts(record, notes, frost_rule=False)
    outside, found = _ambient(record, figures, notes)
    kept = working = record.measured & ~cold & ~outside
    found += conditions.each_sequence(record, lambda part: _sound(record, kept, part))
    cumulative = record.totals(kept)
    factors = {n: v if (v := cumulative["g_per_kwh"][n]) is None else v / limits[n] for n in rates}
    results: dict[str, Any] = {
        "max_power_kw": max_power_kw,
        "limits_g_per_kwh": {name: limits[name] for name in rates},
        "figures": msgspec.structs.asdict(figures),
        "cumulative": cumulative | {"conformity_factors": factors},
        "methods": {},
    }
    tables = {}
    if figures.method == "windows":
        (work_kwh,) = engine.required(record.settings, "reference_work_kwh")
        averaging = Averaging(
            "work", record.power_kw / 3600, work_kwh, work_kwh, max_power_kw, rates, limits
        )
        data = "working" if figures.mark_events else "all"
        if figures.mark_events:
            working = mark_working(record, kept, max_power_kw, notes)
        work, tables[("work", data)] = _windows(averaging, working, figures)
        work["totals"] = record.totals(working)
        if figures.mark_events:
            work["all_data"], tables["work", "all"] = _windows(averaging, kept, figures)
            work["all_data"]["totals"] = cumulative
        results["methods"]["work"] = work
        found.append(enough_valid("work", work, CLAUSE, figures.least_valid_windows_pct))
        passed, reasons = _by_windows(work["within_pct"], figures)
    else:
        passed, reasons = _by_total(factors, figures)
    found.append(_length(record, kept, working))
    return Evaluation(
        record=record,
        outcome="pass" if passed else "fail",
        reasons=reasons,
        conditions=[scope(record, CLAUSE, "china-4", "Stage IV", LEAST_KW), *found],
        results=results,
        tables=tables,
        uses={"cold start": cold, **record.unusable(), "ambient": outside}
        | {"non-working": ~working, "working": working},
        pollutants=list(rates),
        humidity=humidity,
        doubts=doubts + undone,
        unverified=unverified,
    )


def _figures(record: Record, max_power_kw: float) -> _Figures:
    settings = record.settings
    constant_speed = settings.modes.constant_speed
    if constant_speed is None:
        constant_speed = kind_of_machine(settings.machine.type) in _CONSTANT_SPEED_TYPES
    method = "cumulative" if constant_speed or max_power_kw > WINDOWS_UP_TO_KW else "windows"
    given = msgspec.structs.asdict(settings.in_service.hj_1014)
    return msgspec.structs.replace(
        _Figures(method), **{k: v for k, v in given.items() if v is not None}
    )


def _recalled(given: Hj1014, figures: _Figures) -> list[str]:
    phrases = {
        "limit_multiple": f"the bar of {figures.limit_multiple:g} times the limit",
        "method": f"that the {figures.method} method applies",
        "nox_humidity_correction": "that NOx has no humidity correction",
    }
    if figures.method == "windows":
        phrases |= {
            "passing_windows_pct": f"that {figures.passing_windows_pct:g} % of windows meet it",
            "least_valid_windows_pct": f"that {figures.least_valid_windows_pct:g} % must be valid",
            "mark_events": "that working events are marked",
        }
    recalled = [phrase for key, phrase in phrases.items() if getattr(given, key) is None]
    return ["the conditions of HJ 1014, which come from a summary of it", *recalled]


def _ambient(record: Record, figures: _Figures, notes: Notes) -> tuple[Bools, list[Condition]]:
    temp_c, height_m = weather(record, "ambient_temp_c"), altitude_m(record, notes)
    least_c, recorded = figures.least_ambient_temp_c, np.isfinite(record.channel("ambient_temp_c"))
    unfit, high = (temp_c < least_c) | (temp_c > MOST_C), height_m > MOST_ALTITUDE_M
    cool = (temp_c < RECALLED_LEAST_C) & ~unfit
    if cool.any() and record.settings.in_service.hj_1014.least_ambient_temp_c is None:
        notes.warn(
            "ambient_floor_in_doubt",
            "The air was under 10 °C. HJ 1014 allows −10 °C by one source, but 10 °C as we recall "
            "it. Check its text, and set least_ambient_temp_c under [in_service.hj_1014].",
        )
    temp = Requirement(
        "ambient_temperature", "Temperature", CLAUSE, f"{least_c:g} to {MOST_C:g} °C"
    )
    height = Requirement("altitude", "Altitude", CLAUSE, f"≤ {MOST_ALTITUDE_M:g} m")
    by_barometer = np.isfinite(record.channel("barometric_kpa"))
    by_barometer &= np.isnan(record.channel("typed_altitude_m"))
    return unfit & recorded, conditions.each_sequence(
        record,
        lambda part: [
            conditions.ambient(temp, temp_c[part], unfit[part], "°C", recorded[part]),
            conditions.ambient(height, height_m[part], high[part], "m", by_barometer[part]),
        ],
    )


def _sound(record: Record, kept: Bools, part: slice) -> list[Condition]:
    requirement = Requirement("regeneration", "Filter regeneration", CLAUSE, "none")
    state = record.channel("regenerating")[part]
    regeneration = requirement.unknown("not recorded")
    if np.isfinite(state).any():
        seconds = np.count_nonzero(state > 0.5)
        regeneration = requirement.judged(not seconds, f"{seconds} s", seconds)
    return [
        regeneration,
        *conditions.completeness(record, part, OURS),
        *conditions.drift(record, kept, part, OURS, MOST_DRIFT_PCT),
        *conditions.fuel_regression(record, kept, part, CLAUSE),
    ]


def _windows(averaging: Averaging, rows: Bools, figures: _Figures) -> tuple[dict[str, Any], Any]:
    table, result = averaging.valid_windows(
        np.flatnonzero(rows), LEAST_THRESHOLD_PCT, figures.least_valid_windows_pct
    )
    within = {
        name: at_most(table[f"{name}_cf"][table["valid"]], figures.limit_multiple)
        for name in averaging.g_per_s
    }
    shares = {name: 100 * each.mean() if len(each) else None for name, each in within.items()}
    return result | {"within_pct": shares}, table


def _by_windows(shares: dict[str, float | None], figures: _Figures) -> tuple[bool, list[str]]:
    needed_pct = figures.passing_windows_pct
    return all(at_least(share or 0.0, needed_pct) for share in shares.values()), [
        f"{name}: {share:.1f} % of valid windows are within {figures.limit_multiple:g} times the "
        f"limit; {needed_pct:g} % must be."
        for name, share in shares.items()
        if share is not None
    ]


def _by_total(factors: dict[str, float | None], figures: _Figures) -> tuple[bool, list[str]]:
    most = figures.limit_multiple
    return all(f is not None and at_least(most, f) for f in factors.values()), [
        f"{name}: total mass over total work is {factor:.3f} times the limit; {most:g} is allowed."
        for name, factor in factors.items()
        if factor is not None
    ]


def _length(record: Record, kept: Bools, working: Bools) -> Condition:
    required = f"≥ {LEAST_REFERENCES} references, or 2 h"
    requirement = Requirement("length", "Test length", CLAUSE, required)
    running_s, work_kwh = (
        np.count_nonzero(kept & ~record.off),
        record.power_kw[working].sum() / 3600,
    )
    found, met = f"{running_s / 3600:.2f} h", running_s >= ENOUGH_S and work_kwh > 0
    if (reference_kwh := record.settings.in_service.reference_work_kwh) is None:
        return requirement.judged(met, f"{found}; no reference work is given")
    references = work_kwh / reference_kwh
    met = met or at_least(references, LEAST_REFERENCES)
    return requirement.judged(met, f"{references:.2f} references, {found}", references)
