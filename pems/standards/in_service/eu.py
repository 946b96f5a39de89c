"""Regulation (EU) 2017/655, as amended by 2022/2387. It monitors, and sets no bar."""

from typing import Any

import numpy as np

from pems.model.arrays import Bools
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.in_service import conditions, engine
from pems.standards.in_service.averaging import (
    METHOD_NAMES,
    Averaging,
    Method,
    enough_valid,
    mark_working,
)
from pems.standards.in_service.cold_start import cold_starts
from pems.standards.in_service.conditions import Condition, Requirement
from pems.standards.in_service.evaluation import Columns, Evaluation, limited_rates, scope
from pems.standards.in_service.record import Record
from pems.standards.in_service.weather import weather
from pems.standards.in_service.windows import at_least, at_most

LEAST_KPA, LEAST_C = 82.5, 266 - 273.15
LEAST_THRESHOLD_PCT, LEAST_VALID_PCT = 10, 50
MOST_DRIFT_PCT = dict.fromkeys(("CO2", "CO", "HC", "NOx"), 6.0)
REFERENCES, SMALL_ENGINE_REFERENCES, SMALL_BELOW_KW = (5, 7), (3, 5), 19
MOST_SEQUENCES, WITHIN_H = 3, 72


def evaluate(record: Record, notes: Notes) -> Evaluation:
    max_power_kw = engine.max_power_kw(record.settings, notes)
    limits, unverified = engine.limits_g_per_kwh(record.settings)
    rates, doubts = limited_rates(record, limits, ("CO", "HC", "NOx", "HC+NOx"))
    methods = [
        Averaging(method, amounts, reference, work_kwh, max_power_kw, rates, limits)
        for method, amounts, reference, work_kwh in _methods(record)
    ]
    engine.check_references(record.settings, max_power_kw, notes)
    if "CO2" not in record.g_per_s:
        doubts.append("There are no CO2 windows: they need reference_co2_g, and CO2 or fuel.")
    cold = cold_starts(record, notes, frost_rule=True)
    outside, found = _ambient(record)
    kept = record.measured & ~cold & ~outside
    working = mark_working(record, kept, max_power_kw, notes)
    found += conditions.each_sequence(record, lambda part: _sound(record, kept, part))
    found += _sequences(record, kept, methods)
    least, most = SMALL_ENGINE_REFERENCES if max_power_kw < SMALL_BELOW_KW else REFERENCES
    found.append(_length(working, methods, least, most))
    results: dict[str, Any] = {}
    tables: dict[tuple[str, str], Columns] = {}
    in_test = np.zeros(len(kept), bool)
    for averaging in methods:
        method, early = averaging.method, _before_truncation(averaging, working, most)
        tables[method, "working"], result = averaging.valid_windows(
            np.flatnonzero(working & early), LEAST_THRESHOLD_PCT, LEAST_VALID_PCT
        )
        tables[method, "all"], unmarked = averaging.all_windows(np.flatnonzero(kept & early))
        unmarked["totals"] = record.totals(kept & early)
        results[method] = result | {"totals": record.totals(working & early), "all_data": unmarked}
        clause = "App. 5 §2.2" if method == "work" else "App. 5 §2.3"
        found.append(enough_valid(method, result, clause, LEAST_VALID_PCT))
        in_test |= early
    if "co2" in results:
        unverified.append("the equations of the CO2 method, which our copy of the text lacks")
    return Evaluation(
        record=record,
        outcome="monitored",
        reasons=["This rule monitors: it sets no pass or fail."],
        conditions=[scope(record, "Art. 2", "eu-5", "Stage V"), *found],
        results={
            "max_power_kw": max_power_kw,
            "limits_g_per_kwh": {name: limits[name] for name in rates},
            "methods": results,
        },
        tables=tables,
        uses={"cold start": cold, **record.unusable(), "ambient": outside}
        | {"after the test": ~in_test, "non-working": ~working, "working": working},
        pollutants=list(rates),
        humidity="NOx is not corrected for humidity or temperature (App. 3 §7).",
        doubts=doubts,
        unverified=unverified,
    )


def _methods(record: Record) -> list[tuple[Method, Any, float, float]]:
    """Each method's amounts, its reference, and the reference work."""
    if "CO2" not in record.g_per_s:
        if record.power_source != "measured":
            engine.required(record.settings, "reference_work_kwh", "reference_co2_g")
            raise InputError("This rule needs torque, CO2 or a fuel rate. Record one of them.")
        (work_kwh,) = engine.required(record.settings, "reference_work_kwh")
        return [("work", record.power_kw / 3600, work_kwh, work_kwh)]
    work_kwh, co2_g = engine.required(record.settings, "reference_work_kwh", "reference_co2_g")
    methods: list[tuple[Method, Any, float, float]] = [
        ("work", record.power_kw / 3600, work_kwh, work_kwh),
        ("co2", record.g_per_s["CO2"], co2_g, work_kwh),
    ]
    return methods if record.power_source == "measured" else methods[1:]


def _ambient(record: Record) -> tuple[Bools, list[Condition]]:
    """The seconds that recorded weather rules out, and the conditions."""
    pressure_kpa, temp_c = weather(record, "barometric_kpa"), weather(record, "ambient_temp_c")
    most_c = 311 - 273.15 - 0.4514 * (101.3 - np.nan_to_num(pressure_kpa, nan=101.3))
    thin, unfit = pressure_kpa < LEAST_KPA, (temp_c < LEAST_C - 1e-9) | (temp_c > most_c + 1e-9)
    has_kpa, has_c = (np.isfinite(record.channel(c)) for c in ("barometric_kpa", "ambient_temp_c"))
    pressure = Requirement("ambient_pressure", "Pressure", "Annex 3.3", f"≥ {LEAST_KPA} kPa")

    def check(part: slice) -> list[Condition]:
        span = f"{LEAST_C:.2f} to {most_c[part].mean():.2f} °C"
        temp = Requirement("ambient_temperature", "Temperature", "Annex 3.3", span)
        found = [
            conditions.ambient(pressure, pressure_kpa[part], thin[part], "kPa", has_kpa[part]),
            conditions.ambient(temp, temp_c[part], unfit[part], "°C", has_c[part]),
        ]
        share_pct = 100 * (thin | unfit)[part].mean()
        if share_pct > conditions.MOST_OUTSIDE_PCT and all(c.status != "not met" for c in found):
            both = Requirement("ambient", "Both together", "App. 3 §2.3", "≤ 1 % outside")
            found.append(both.judged(False, f"{share_pct:.2f} % outside", share_pct))
        return found

    return (thin & has_kpa) | (unfit & has_c), conditions.each_sequence(record, check)


def _sound(record: Record, kept: Bools, part: slice) -> list[Condition]:
    return [
        *conditions.completeness(record, part, "Annex 4.3"),
        *conditions.drift(record, kept, part, "App. 3 §3", MOST_DRIFT_PCT),
        *conditions.fuel_regression(record, kept, part, "App. 3 §5"),
    ]


def _references(rows: Bools, methods: list[Averaging]) -> tuple[float, str]:
    """The rule takes work or CO2, so the larger count decides."""
    counts = {one.method: one.amounts[rows].sum() / one.reference for one in methods}
    found = ", ".join(f"{count:.2f} by {METHOD_NAMES[method]}" for method, count in counts.items())
    return max(counts.values()), found


def _sequences(record: Record, kept: Bools, methods: list[Averaging]) -> list[Condition]:
    count, clause = len(record.sequences), "Annex 4.2.2, 6.5"
    if count == 1:
        return []
    number = Requirement("sequence_count", "Operating sequences", clause, f"≤ {MOST_SEQUENCES}")
    span = Requirement("sequence_span", "First to last", clause, f"≤ {WITHIN_H} h")
    size = Requirement("sequence_length", "Sequence length", clause, "≥ 1 reference")
    hours = (record.seconds[-1] + 1 - record.seconds[0]) / 3600

    def check(part: slice) -> list[Condition]:
        rows = np.zeros(len(kept), bool)
        rows[part] = kept[part]
        references, found = _references(rows, methods)
        return [size.judged(at_least(references, 1), found, references)]

    return [
        *conditions.each_sequence(record, check),
        number.judged(count <= MOST_SEQUENCES, str(count), count),
        span.judged(hours <= WITHIN_H, f"{hours:.1f} h", hours)
        if record.dated
        else span.unknown("the recordings have no dates"),
    ]


def _length(working: Bools, methods: list[Averaging], least: int, most: int) -> Condition:
    references, found = _references(working, methods)
    required = f"≥ {least} references; cut at {most}"
    requirement = Requirement("length", "Test length", "App. 2 §2", required)
    return requirement.judged(at_least(references, least), found, references)


def _before_truncation(averaging: Averaging, working: Bools, most: int) -> Bools:
    """Up to and with the second that passes the most references."""
    so_far = np.cumsum(np.where(working, averaging.amounts, 0.0))
    passed = np.logical_or.accumulate(~at_most(so_far, most * averaging.reference))
    return np.concatenate(([True], ~passed[:-1]))
