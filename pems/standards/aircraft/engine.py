"""The result for one engine, and for every engine of the databank."""

from collections.abc import Mapping
from dataclasses import asdict
from statistics import median

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.standards.aircraft.databank import Entry, disagrees, entry_margins
from pems.standards.aircraft.dates import Maybe
from pems.standards.aircraft.limits import Dates, Engine, nox_gap
from pems.standards.aircraft.lto import QUANTITIES, Level
from pems.standards.aircraft.verdict import Row, decide, rests_on_unverified


def judge_engine(
    engine: Engine,
    dates: Dates,
    fuel_kg: float | None,
    levels: Mapping[str, Level],
    rows: list[Row],
    fuel_ok: Maybe,
    notes: Notes,
) -> Row:
    gap = nox_gap(engine, dates)
    verdict, reasons = decide(rows, engine, dates, fuel_ok)
    if any(row["applies"] is None for row in rows):
        options = [f"--{k.replace('_', '-')}" for k, day in asdict(dates).items() if day is None]
        if engine.engine_class != "subsonic":
            options = ["--built"]
        notes.remark(
            "dates_not_given",
            f"Which limits apply depends on dates not given: {', '.join(options)}.",
        )
    return {
        **asdict(engine),
        "verdict": verdict,
        "reasons": reasons,
        "unverified": rests_on_unverified(rows, notes),
        "nox_gap": gap,
        "test_fuel_ok": fuel_ok,
        "lto_fuel_kg": fuel_kg,
        "levels": {quantity: asdict(level) for quantity, level in levels.items()},
        "limits": rows,
    }


def judge_entry(
    entries: Mapping[str, Entry], uid: str, dates: Dates, fuel_ok: Maybe, notes: Notes
) -> Row:
    entry = entries.get(uid.strip().upper())
    if entry is None:
        word = uid.strip().casefold()
        near = [k for k, e in entries.items() if word in (e.description["engine"] or "").casefold()]
        hint = f"Engines of that name are {some(near, 8)}." if near else "See the column 'UID No'."
        raise InputError(f"The databank has no UID {uid!r}. {hint}")
    rows = entry_margins(entry, dates)
    if newer := entry.description["superseded_by"]:
        notes.warn("databank_entry_replaced", f"The databank has replaced this entry with {newer}.")
    for row in filter(disagrees, rows):
        notes.warn(
            "databank_disagrees",
            f"{row['name']} is {row['pct_of_limit']:.1f} % of its limit, but the databank says "
            f"{row['published_pct']:.1f} %.",
        )
    result = judge_engine(entry.engine, dates, entry.fuel_kg, entry.levels, rows, fuel_ok, notes)
    for quantity, level in result["levels"].items():
        level["recomputed"] = entry.recomputed[quantity]
    return entry.description | result


def judge_databank(entries: Mapping[str, Entry], dates: Dates, notes: Notes) -> Row:
    margins = {uid: entry_margins(entry, dates) for uid, entry in entries.items()}
    by_limit: dict[str, list[Row]] = {}
    for uid, rows in margins.items():
        for row in rows:
            by_limit.setdefault(row["key"], []).append(row | {"uid": uid})
    every_row = [row for rows in by_limit.values() for row in rows]
    return {
        "unverified": rests_on_unverified(every_row, notes),
        "engines": [_flat(entries[uid], rows, dates) for uid, rows in margins.items()],
        "standards": [_overview(rows) for rows in by_limit.values()],
        "disagreements": [
            {key: row[key] for key in ("uid", "key", "pct_of_limit", "published_pct")}
            for row in filter(disagrees, every_row)
        ],
    }


def _flat(entry: Entry, rows: list[Row], dates: Dates) -> Row:
    flat = entry.description | {
        "thrust_kn": entry.engine.thrust_kn,
        "pressure_ratio": entry.engine.pressure_ratio,
        "verdict": decide(rows, entry.engine, dates)[0],
        "unverified": any(row["unverified"] for row in rows),
        "lto_fuel_kg": entry.fuel_kg,
    }
    for key, quantity in QUANTITIES.items():
        level = entry.levels.get(key)
        if quantity.total_unit:
            flat[f"{key}_lto_{quantity.total_unit}"] = level and level.lto_total
        flat[f"{key}_characteristic"] = level and level.characteristic
    return flat | {f"{row['key']}_pct": row["pct_of_limit"] for row in rows}


def _overview(rows: list[Row]) -> Row:
    measured = [row for row in rows if row["met"] is not None]
    return {
        "key": rows[0]["key"],
        "name": rows[0]["name"],
        "engines": len(measured),
        "over": sum(not row["met"] for row in measured),
        "median_pct": median(row["pct_of_limit"] for row in measured) if measured else None,
        "published": sum(row["published_pct"] is not None for row in measured),
        "disagreeing": sum(map(disagrees, measured)),
    }
