"""The ICAO Aircraft Engine Emissions Databank: its sheets, and its figures against the limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.aircraft.limits import Dates, Engine, limits_for
from pems.standards.aircraft.lto import Level, level, lto_total
from pems.standards.aircraft.verdict import Row, margin
from pems.tables.columns import Columns, limit_rows
from pems.tables.table import Table, read_table

MOST_ROWS = 20_000
AGREEMENT_POINTS = 1.0
UID = "UID No"
_THRUST, _RATIO = "Rated Thrust (kN)", "Pressure Ratio"
_MODES = {"take-off": "T/O", "climb": "C/O", "approach": "App", "idle": "Idle"}
_DESCRIPTION = {
    "manufacturer": "Manufacturer",
    "engine": "Engine Identification",
    "superseded_by": "Superseded by UID No",
    "status": "Current Engine Status",
}


@dataclass(frozen=True)
class _Headers:
    characteristic: str
    mean: str
    engines: str
    index: str | None  # with {} for the mode
    published: dict[str, str]  # each limit's column of per cents


def _gas(name: str, published: dict[str, str]) -> _Headers:
    stem = f"{name} Dp/Foo"
    return _Headers(
        f"{stem} Characteristic (g/kN)",
        f"{stem} Avg (g/kN)",
        f"{name} Number Eng",
        f"{name} EI {{}} (g/kg)",
        {key: f"{stem} Characteristic (% of {limit})" for key, limit in published.items()},
    )


def _nvpm(key: str, name: str, unit: str) -> _Headers:
    stem = f"LTO{name}/Foo"
    return _Headers(
        f"{stem} Characteristic ({unit}/kN)",
        f"{stem} Avg ({unit}/kN)",
        f"nvPM{name} Number Eng",
        f"nvPM EI{name} {{}} ({unit}/kg)",
        {
            f"{key}_{basis}": f"{stem} Characteristic (% of CAEP/11 {short} Limit)"
            for basis, short in (("in_production", "InP"), ("new_type", "NT"))
        },
    )


_CONCENTRATION = "nvPM Mass Concentration"
_HEADERS = {
    "smoke": _Headers(
        "SN Characteristic",
        "SN Max",
        "SN Number Eng",
        None,
        {"smoke": "SN Characteristic (% of Reg limit)"},
    ),
    "hc": _gas("HC", {"hc": "Reg limit"}),
    "co": _gas("CO", {"co": "Reg limit"}),
    "nox": _gas(
        "NOx",
        {"nox_original": "original standard"}
        | {f"nox_caep{n}": f"CAEP/{n} standard" for n in (2, 4, 6, 8)},
    ),
    # The values are in µg/m³: the workbook's "m" is a µ set in the Symbol font.
    "nvpm_concentration": _Headers(
        f"{_CONCENTRATION} Characteristic (mg/m³)",
        f"{_CONCENTRATION} Max (mg/m³)",
        f"{_CONCENTRATION} Number Eng",
        None,
        {"nvpm_concentration": f"{_CONCENTRATION} Characteristic (% of CAEP/10 Limit)"},
    ),
    "nvpm_mass": _nvpm("nvpm_mass", "mass", "mg"),
    "nvpm_number": _nvpm("nvpm_number", "num", "#"),
}
GAS_HEADERS = (UID, _THRUST, *(_HEADERS[q].characteristic for q in ("smoke", "hc", "co", "nox")))
_NVPM_HEADERS = (UID, _THRUST, *(h.characteristic for q, h in _HEADERS.items() if "nvpm" in q))


@dataclass
class Entry:
    description: dict[str, Any]
    engine: Engine
    fuel_kg: float | None
    levels: dict[str, Level] = field(default_factory=dict)
    recomputed: dict[str, float | None] = field(default_factory=dict)
    rated: dict[str, Engine] = field(default_factory=dict)  # each sheet has its own rating
    published_pct: dict[str, float | None] = field(default_factory=dict)


def read_databank(
    first: Table, whole: bool, own: Mapping[str, float], notes: Notes
) -> dict[str, Entry]:
    """Entries by UID, from the sheet `first` and, if `whole`, the workbook's nvPM sheet."""
    tables = [first]
    if whole:
        second = read_table(first.path, expect=_NVPM_HEADERS)
        if second.headers != first.headers and second.find(UID) is not None:
            tables.append(second)
    entries: dict[str, Entry] = {}
    for table in tables:
        limit_rows(table, MOST_ROWS, "the databank")
        # With both sheets read, the reader's remark on the sheets it left would mislead.
        _read_sheet(Columns(table, notes if len(tables) == 1 else Notes()), entries, own)
    found = {quantity for entry in entries.values() for quantity in entry.levels}
    if not found:
        raise Columns(first, notes).missing(repr(_HEADERS["nox"].characteristic))
    if lacking := [h.characteristic for quantity, h in _HEADERS.items() if quantity not in found]:
        notes.warn(
            "databank_column_missing",
            f"The file has no column {', '.join(map(repr, lacking))}.",
            columns=lacking,
        )
    notes.remark(
        "databank_levels",
        "Levels are the databank's own; LTO totals are worked out from its modes.",
    )
    return entries


def _read_sheet(columns: Columns, entries: dict[str, Entry], own: Mapping[str, float]) -> None:
    table = columns.table

    def numbers(header: str) -> list[float]:
        column = columns.find(header, header.replace("mg/m³", "µg/m³"))
        if column is None:
            return [math.nan] * len(table)
        values = table.numbers(column)
        columns.refuse_outside(column, values)
        return [float(value) for value in values]

    def by_mode(header: str) -> list[dict[str, float]]:
        cells = zip(*(numbers(header.format(name)) for name in _MODES.values()), strict=True)
        return [dict(zip(_MODES, row, strict=True)) for row in cells]

    uids = [uid.upper() for uid in columns.texts(UID) or []]
    engines = _engines(table, uids, numbers(_THRUST), numbers(_RATIO))
    fuel = by_mode("Fuel Flow {} (kg/sec)")
    texts = {key: columns.texts(header) for key, header in _DESCRIPTION.items()}
    for row, uid in enumerate(uids):
        description = {"uid": uid} | {key: (t and t[row]) or None for key, t in texts.items()}
        fuel_kg = _known(lto_total("subsonic", fuel[row]))
        entries.setdefault(uid, Entry(description, engines[row], fuel_kg))
    for quantity, headers in _HEADERS.items():
        stated, means, counts = map(
            numbers, (headers.characteristic, headers.mean, headers.engines)
        )
        if all(map(math.isnan, stated + means)):
            continue
        indices = by_mode(headers.index) if headers.index else None
        published = {key: numbers(header) for key, header in headers.published.items()}
        for row, uid in enumerate(uids):
            entry = entries[uid]
            total = _known(lto_total("subsonic", fuel[row], indices[row])) if indices else None
            count = round(counts[row]) if counts[row] >= 1 else None
            found = level(quantity, total, _known(means[row]), count, own.get(quantity))
            entry.recomputed[quantity] = found.characteristic
            if not math.isnan(stated[row]):
                found = replace(
                    found, characteristic=stated[row], coefficient=None, unverified=False
                )
            entry.levels[quantity], entry.rated[quantity] = found, engines[row]
            entry.published_pct |= {key: _known(pct[row]) for key, pct in published.items()}


def _engines(
    table: Table, uids: list[str], thrust_kn: list[float], ratio: list[float]
) -> list[Engine]:
    engines: dict[str, Engine] = {}
    for row, uid in enumerate(uids):
        if not uid or uid in engines:
            raise table.error(
                row, f"the UID {uid!r} is empty or repeated", "Give each row its own."
            )
        if math.isnan(thrust_kn[row] + ratio[row]):
            raise table.error(row, f"{_THRUST} or {_RATIO} is missing", "Fill it in.")
        try:
            engines[uid] = Engine("subsonic", thrust_kn[row], ratio[row])
        except InputError as error:
            raise InputError(f"{table.path}, row {table.rows[row]}: {error}") from None
    return list(engines.values())


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def entry_margins(entry: Entry, dates: Dates) -> list[Row]:
    rated = {e: limits_for(e, dates) for e in {entry.engine, *entry.rated.values()}}
    rows = []
    for place, limit in enumerate(rated[entry.engine]):
        limit = rated[entry.rated.get(limit.quantity, entry.engine)][place]
        row = margin(limit, entry.levels.get(limit.quantity))
        rows.append(row | {"published_pct": entry.published_pct.get(limit.key)})
    return rows


def disagrees(row: Row) -> bool:
    if row["pct_of_limit"] is None or row["published_pct"] is None:
        return False
    return bool(abs(row["pct_of_limit"] - row["published_pct"]) > AGREEMENT_POINTS)
