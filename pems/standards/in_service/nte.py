"""Not-to-exceed events: 40 CFR 1039.101(e), 1039.515 and 86.1370."""

from typing import Any

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.signal.arrays import episodes, lasting
from pems.standards.in_service import conditions, engine
from pems.standards.in_service.conditions import OURS, Condition, Requirement
from pems.standards.in_service.evaluation import Columns, Evaluation, limited_rates, scope
from pems.standards.in_service.record import Record
from pems.standards.in_service.weather import (
    M_PER_FT,
    NTE_HUMIDITY_G_PER_KG,
    altitude_m,
    humidity_corrected,
)
from pems.standards.in_service.windows import TIE, Windows, at_most

SHORTEST_EVENT_S, LONGEST_COUNTED_S = 30, 600
SPEED_SHARE, LOAD_SHARE = 0.15, 0.30
CATALYST_WARM_C = 250.0
MOST_ALTITUDE_M = 5500 * M_PER_FT
MOST_DRIFT_PCT = {"CO": 4.0, "HC": 10.0, "NOx": 4.0}


def evaluate(record: Record, notes: Notes) -> Evaluation:
    max_power_kw = engine.max_power_kw(record.settings, notes)
    standards, unverified = engine.limits_g_per_kwh(record.settings)
    record, humidity, undone = humidity_corrected(record, NTE_HUMIDITY_G_PER_KG)
    rates, doubts = limited_rates(record, standards, ("CO", "HC", "NOx", "HC+NOx", "PM"))
    height_m = altitude_m(record, notes)
    high = height_m > MOST_ALTITUDE_M
    in_zone = _in_zone(record, max_power_kw) & ~high
    spans = [
        np.add(episodes(lasting(in_zone[p], SHORTEST_EVENT_S)), p.start) for p in record.sequences
    ]
    events = Windows(*np.concatenate(spans, axis=1))
    work_kwh = events.sums(np.nan_to_num(record.power_kw)) / 3600
    table: Columns = {"first": events.starts, "last": events.stops - 1}
    table |= {"duration_s": events.duration_s, "work_kwh": work_kwh}
    table["power_pct"] = 100 * 3600 * work_kwh / events.duration_s / max_power_kw
    behind_catalyst = _behind_catalyst(record, max_power_kw, notes)
    cold = events.sums(record.channel("exhaust_temp_c") < CATALYST_WARM_C) > 0
    results, found = {}, []
    for name, rate in rates.items():
        limit = standards[name] * multiplier(name, standards)
        counted = ~cold if name in behind_catalyst else np.ones(len(events), bool)
        table[f"{name}_g"] = events.sums(np.nan_to_num(rate))
        table[f"{name}_g_per_kwh"], table[f"{name}_counted"] = (
            table[f"{name}_g"] / work_kwh,
            counted,
        )
        results[name] = _result(
            table[f"{name}_g_per_kwh"][counted], events.duration_s[counted], limit
        )
        some = Requirement(
            f"events_{name.lower()}", f"{name} events", "§86.1370", "≥ 1", "NOx" in name
        )
        found.append(some.judged(counted.any(), str(counted.sum()), counted.sum()))
    notes.remark(
        "nte_exceptions",
        "The exceptions for cold exhaust recirculation, regeneration and the PM zone are not "
        "applied, nor any allowance for measurement. Methane is not taken out of HC.",
    )
    in_event = np.concatenate([lasting(in_zone[p], SHORTEST_EVENT_S) for p in record.sequences])
    if regenerating_s := np.count_nonzero(record.channel("regenerating")[in_event] > 0.5):
        doubts.append(
            f"The particle filter regenerates for {regenerating_s} s of the events, and the "
            "rule's exception for that is not applied."
        )
    return Evaluation(
        record=record,
        outcome="fail" if any(result["over_limit"] for result in results.values()) else "pass",
        reasons=[
            f"{name}: {r['over_limit']} of {r['events']} events are over "
            f"{r['limit_g_per_kwh']:.4g} g/kWh; none may be."
            for name, r in results.items()
            if r["events"]
        ],
        conditions=[
            scope(record, "§1039.101", "us-4", "Tier 4"),
            _altitude(height_m, high),
            *conditions.each_sequence(record, lambda part: _sound(record, standards, part)),
            *_catalyst(record, in_event, behind_catalyst),
            *found,
        ],
        results={
            "max_power_kw": max_power_kw,
            "limits_g_per_kwh": {name: standards[name] for name in rates},
            "events": len(events),
            "pollutants": results,
            "totals": record.totals(in_event),
        },
        tables={("nte", "events"): table},
        uses={**record.unusable(), "ambient": high, "outside events": ~in_event, "event": in_event},
        pollutants=list(rates),
        humidity=humidity,
        doubts=doubts + undone,
        unverified=unverified,
    )


def multiplier(name: str, standards: dict[str, float]) -> float:
    """§1039.101(e): the lowest standards get 1.5."""
    if name == "PM":
        return 1.5 if standards["PM"] < 0.07 else 1.25
    return 1.5 if name != "CO" and standards.get("NOx", np.inf) < 2.5 else 1.25


def counted_s(duration_s: Ints) -> Ints:
    """§86.1912: an event counts for at most 600 s, and ten times the shortest."""
    return np.minimum(duration_s, min(LONGEST_COUNTED_S, 10 * int(duration_s.min())))


def _in_zone(record: Record, max_power_kw: float) -> Bools:
    keys = ("max_torque_nm", "low_speed_rpm", "high_speed_rpm")
    max_torque_nm, low_rpm, high_rpm = engine.required(record.settings, *keys)
    if low_rpm >= high_rpm:
        raise InputError("run.toml: low_speed_rpm must be below high_speed_rpm. Check both.")
    if "rpm" not in record.values:
        raise InputError("The not-to-exceed zone needs engine speed, and the run has none.")
    rpm, share = record.values["rpm"], LOAD_SHARE * (1 - TIE)
    least_kw = share * np.maximum(max_power_kw, max_torque_nm * rpm * (2 * np.pi / 60_000))
    fast = rpm > (low_rpm + SPEED_SHARE * (high_rpm - low_rpm)) * (1 + TIE)
    return record.measured & fast & (record.power_kw >= least_kw)


def _behind_catalyst(record: Record, max_power_kw: float, notes: Notes) -> set[str]:
    """The limits that do not apply while the exhaust is cold."""
    names = {"CO", "HC", "HC+NOx"} if record.settings.in_service.oxidation_catalyst else set()
    if engine.has_nox_aftertreatment(record.settings, max_power_kw, notes):
        names |= {"NOx", "HC+NOx"}
    return names


def _result(g_per_kwh: Floats, duration_s: Ints, limit: float) -> dict[str, Any]:
    within, some = at_most(g_per_kwh, limit), len(g_per_kwh) > 0
    return {
        "limit_g_per_kwh": limit,
        "events": len(g_per_kwh),
        "over_limit": np.count_nonzero(~within),
        "max_g_per_kwh": g_per_kwh.max() if some else None,
        "highway_pass_ratio": np.average(within, weights=counted_s(duration_s)) if some else None,
    }


def _altitude(height_m: Floats, high: Bools) -> Condition:
    requirement = Requirement("altitude", "Altitude", "§86.1370", "≤ 1676 m; higher is left out")
    if np.isnan(height_m).all():
        return requirement.unknown("neither altitude nor pressure is known")
    highest_m = np.nanmax(height_m)
    return requirement.judged(not high.all(), f"up to {highest_m:.0f} m", highest_m)


def _catalyst(record: Record, in_event: Bools, behind_catalyst: set[str]) -> list[Condition]:
    if not behind_catalyst:
        return []
    required = "events under 250 °C are left out"
    requirement = Requirement("catalyst_temperature", "Cold catalyst", "§86.1370(g)", required)
    temp_c = record.channel("exhaust_temp_c")[in_event]
    if not len(temp_c) or np.isnan(temp_c).any():
        return [requirement.unknown("exhaust temperature is not known in every event")]
    cold_s = np.count_nonzero(temp_c < CATALYST_WARM_C)
    return [requirement.judged(True, f"colder for {cold_s} s of the events", cold_s)]


def _sound(record: Record, standards: dict[str, float], part: slice) -> list[Condition]:
    return [
        *conditions.completeness(record, part, OURS),
        *conditions.drift(record, record.measured, part, "§1065.550(b)", MOST_DRIFT_PCT, standards),
    ]
