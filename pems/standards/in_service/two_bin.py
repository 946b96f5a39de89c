"""Two bins of 300 s windows: 40 CFR 1036.530. It is a highway rule, so only a comparison."""

from datetime import datetime
from typing import Any

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.standards.in_service import conditions, engine
from pems.standards.in_service.conditions import OURS, Condition, Requirement
from pems.standards.in_service.evaluation import Columns, Evaluation
from pems.standards.in_service.record import Record
from pems.standards.in_service.weather import M_PER_FT, altitude_m, humidity_corrected, weather
from pems.standards.in_service.windows import at_least, find_windows

KW_PER_HP = 0.745699872
WINDOW_STEPS, LONGEST_EXCLUSION_S = 300, 599
BIN_1_UP_TO_PCT = 6.0
LEAST_WINDOWS = {1: 2400, 2: 10_000}
MOST_FT, LEAST_C, MOST_START_COOLANT_C = 5500, 5.0, 40.0
MOST_DRIFT_PCT = {"CO2": 4.0, "CO": 4.0, "HC": 10.0}
MOST_ZERO_STEP_PPM, MOST_ZERO_PPM, MOST_SPAN_PCT = 2.5, 10.0, 4.0
# §1036.104(a)(3) with the margins of §1036.420, and what each kelvin under 25 °C adds to NOx.
BIN_1_NOX_G_PER_H, BIN_1_PER_K = 10.0 + 0.4, 0.25
BIN_2_G_PER_HP_H = {"NOx": 0.058 + 0.005, "HC": 0.120 + 0.010, "PM2.5": 0.0075 + 0.006, "CO": 9.25}
BIN_2_PER_K = 0.0022


def hottest_c(height_ft: Floats) -> Floats:
    """§1036.530(c)(3)."""
    return 37.78 - 0.0014 * height_ft


def normalised_co2_pct(
    co2_g: Floats, duration_s: float, co2_g_per_hp_h: float, max_power_hp: float
) -> Floats:
    """§1036.530(e)."""
    return np.round(100 * co2_g / (co2_g_per_hp_h * max_power_hp * duration_s / 3600), 2)


def bin_windows(
    seconds: Ints,
    kept: Bools,
    g_per_s: dict[str, Floats],
    co2_g_per_hp_h: float,
    max_power_hp: float,
    steps: int = WINDOW_STEPS,
) -> Columns:
    """A step joins two kept seconds in a row, so a lone second has none. Bin 0 is invalid."""
    rows = np.flatnonzero(kept[:-1] & kept[1:] & (np.diff(seconds) == 1))
    windows = find_windows(np.ones(len(rows)), steps)
    # A long exclusion before a step spoils each window that holds it, unless as its first.
    after_gap = np.diff(seconds[rows], prepend=seconds[rows[:1]]) - 2 > LONGEST_EXCLUSION_S
    valid = windows.sums(after_gap) == after_gap[windows.starts]
    grams = {f"{n}_g": windows.sums((v[rows] + v[rows + 1]) / 2) for n, v in g_per_s.items()}
    co2_pct = normalised_co2_pct(grams["CO2_g"], steps, co2_g_per_hp_h, max_power_hp)
    return {
        "first": rows[windows.starts],
        "last": rows[windows.stops - 1] + 1,
        "duration_s": windows.duration_s,
        "normalised_co2_pct": co2_pct,
        "bin": np.where(valid, np.where(co2_pct <= BIN_1_UP_TO_PCT, 1, 2), 0),
        "valid": valid,
        **grams,
    }


def bin_results(table: Columns, co2_g_per_hp_h: float) -> tuple[float | None, dict[str, float]]:
    """§1036.530(g): bin 1's NOx in g/h, and bin 2's pollutants in g/hp·h."""
    idle, loaded = table["bin"] == 1, table["bin"] == 2
    hours, co2_g = table["duration_s"][idle].sum() / 3600, table["CO2_g"][loaded].sum()
    return table["NOx_g"][idle].sum() / hours if hours else None, {
        name: co2_g_per_hp_h * table[f"{name}_g"][loaded].sum() / co2_g
        for name in BIN_2_G_PER_HP_H
        if f"{name}_g" in table and co2_g
    }


def evaluate(record: Record, notes: Notes) -> Evaluation:
    max_power_kw = engine.max_power_kw(record.settings, notes)
    engine.check_references(record.settings, max_power_kw, notes)
    co2_g_per_hp_h = _certified_co2(record.settings, notes)
    if "CO2" not in record.g_per_s:
        raise InputError("The two bins are told apart by CO2. Record it, or the fuel rate.")
    record, humidity, doubts = humidity_corrected(record)
    temp_c, height_ft = weather(record, "ambient_temp_c"), altitude_m(record, notes) / M_PER_FT
    unfit = (
        (height_ft > MOST_FT) | (temp_c < LEAST_C) | (temp_c > hottest_c(np.nan_to_num(height_ft)))
    )
    regenerating = record.channel("regenerating") > 0.5
    kept = record.measured & ~record.off & ~unfit & ~regenerating
    table = bin_windows(
        record.seconds, kept, record.g_per_s, co2_g_per_hp_h, max_power_kw / KW_PER_HP
    )
    known_c = temp_c[kept & np.isfinite(temp_c)]
    cool_k = max(25 - known_c.mean(), 0.0) if len(known_c) else 0.0
    idle_nox, loaded = bin_results(table, co2_g_per_hp_h)
    limits = BIN_2_G_PER_HP_H | {"NOx": BIN_2_G_PER_HP_H["NOx"] + BIN_2_PER_K * cool_k}
    compared = {
        1: {"NOx": _compared(idle_nox, BIN_1_NOX_G_PER_H + BIN_1_PER_K * cool_k, "g/h")},
        2: {
            n: _compared(loaded.get(n), limits[n], "g/hp·h") for n in limits if n in record.g_per_s
        },
    }
    counts = {number: np.count_nonzero(table["bin"] == number) for number in compared}
    return Evaluation(
        record=record,
        outcome="monitored",
        reasons=["This rule is for highway engines, so its limits are only a comparison."],
        conditions=[
            _ambient(temp_c, height_ft, unfit),
            _cold_start(record),
            *conditions.each_sequence(record, lambda part: _sound(record, kept, part)),
            *(
                Requirement(
                    f"bin_{n}_windows", f"Bin {n} windows", "§1036.420", f"≥ {least}"
                ).judged(counts[n] >= least, str(counts[n]), counts[n])
                for n, least in LEAST_WINDOWS.items()
            ),
        ],
        results={
            "max_power_kw": max_power_kw,
            "certified_co2_g_per_hp_h": co2_g_per_hp_h,
            "windows": len(table["bin"]),
            "valid_windows": table["valid"].sum(),
            "bins": {str(n): {"windows": counts[n], "pollutants": compared[n]} for n in compared},
            "totals": record.totals(kept),
        },
        tables={("two-bin", "all"): table},
        uses={**record.unusable(), "engine off": record.off, "ambient": unfit}
        | {"regeneration": regenerating, "evaluated": kept},
        pollutants=list(compared[2]),
        humidity=humidity,
        doubts=doubts,
        uses_power=False,
    )


def _certified_co2(settings: Settings, notes: Notes) -> float:
    own = settings.in_service
    if own.certified_co2_g_per_hp_h is not None:
        return own.certified_co2_g_per_hp_h
    if own.reference_co2_g is None or own.reference_work_kwh is None:
        raise InputError(
            "run.toml: this rule needs the engine's certified CO2. Under [in_service], give "
            "certified_co2_g_per_hp_h, or reference_co2_g and reference_work_kwh."
        )
    value = own.reference_co2_g / own.reference_work_kwh * KW_PER_HP
    phrase = f"certified CO2 is the reference cycle's {value:.1f} g/hp·h"
    notes.assume("in_service_certified_co2", phrase, value=value)
    return value


def _compared(value: float | None, limit: float, unit: str) -> dict[str, Any]:
    within = None if value is None else at_least(limit, value)
    return {"value": value, "unit": unit, "limit": limit, "within_limit": within}


def _ambient(temp_c: Floats, height_ft: Floats, unfit: Bools) -> Condition:
    required = "from 5 °C to a top that falls with altitude, up to 5500 ft; the rest is left out"
    requirement = Requirement("ambient", "Ambient air", "§1036.530(c)(3)", required)
    if not unfit.all() and (np.isnan(temp_c).all() or np.isnan(height_ft).all()):
        return requirement.unknown("temperature or altitude is not known")
    return requirement.judged(not unfit.all(), f"{unfit.sum()} s left out", unfit.sum())


def _cold_start(record: Record) -> Condition:
    required = f"≤ {MOST_START_COOLANT_C:g} °C"
    requirement = Requirement("start_coolant", "Coolant at the start", "§1036.530", required)
    start_c = record.channel("coolant_temp_c")[0]
    if np.isnan(start_c):
        return requirement.unknown("not recorded")
    return requirement.judged(start_c <= MOST_START_COOLANT_C, f"{start_c:.1f} °C", start_c)


def _sound(record: Record, kept: Bools, part: slice) -> list[Condition]:
    floors = {name: limit / KW_PER_HP for name, limit in BIN_2_G_PER_HP_H.items()}
    return [
        *conditions.completeness(record, part, OURS),
        *conditions.drift(record, kept, part, "§1065.935(g)", MOST_DRIFT_PCT, floors),
        *_nox_drift(record.settings_of(part)),
    ]


def _nox_drift(settings: Settings) -> list[Condition]:
    """For NOx the rule bounds the checks themselves, and not their effect."""
    clause, gases = "§1065.935(g)", ("nox_ppm", "no_ppm")
    required = f"≤ {MOST_ZERO_STEP_PPM:g} ppm between checks, {MOST_ZERO_PPM:g} ppm in all"
    zero = Requirement("drift_nox_zero", "NOx zero drift", clause, required)
    span = Requirement("drift_nox_span", "NOx span drift", clause, f"≤ {MOST_SPAN_PCT:g} %")
    found = [zero.unknown("fewer than two zero checks"), span.unknown("fewer than two span checks")]
    checks = sorted(
        settings.check,
        key=lambda c: c.time.timestamp() if isinstance(c.time, datetime) else c.time or 0.0,
    )
    gas = next((gas for gas in gases if any(gas in c.zero or gas in c.span for c in checks)), "")
    zeros = [(c.zero[gas], c.adjusted) for c in checks if gas in c.zero]
    if len(steps := _steps(zeros, settings.calibration.zero_reading(gas))):
        step, total = np.abs(steps).max(), np.abs(np.cumsum(steps)).max()
        met = at_least(MOST_ZERO_STEP_PPM, step) and at_least(MOST_ZERO_PPM, total)
        found[0] = zero.judged(met, f"{step:.1f} ppm, and {total:.1f} ppm in all", step)
    span_gas = settings.calibration.span_gas.get(gas, 0.0)
    spans = [(c.span[gas], c.adjusted) for c in checks if gas in c.span]
    if span_gas and len(steps := _steps(spans, span_gas)):
        share_pct = 100 * np.abs(np.cumsum(steps)).max() / span_gas
        found[1] = span.judged(at_least(MOST_SPAN_PCT, share_pct), f"{share_pct:.1f} %", share_pct)
    return found


def _steps(readings: list[tuple[float, bool]], true: float) -> Floats:
    """The change from each check to the next. An adjusted analyser starts again from `true`."""
    left = [true if adjusted else value for value, adjusted in readings[:-1]]
    return np.asarray(np.subtract([value for value, _ in readings[1:]], left))
