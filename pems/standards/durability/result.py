"""The stored result of a durability test, and how it is applied to a bench result."""

import json
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import msgspec

from pems.model.errors import InputError, check_format, suggest
from pems.model.notes import Notes
from pems.tables.encoding import read_text
from pems.vocabulary import labels

FORMAT = 1
KIND = "bench-durability"
STANDARD = "HJ 438-2008"
LONGEST_STABILISATION_KM = 15_000  # 125 h at 120 km/h
CYCLE_HEADERS = ("cycle", "test_cycle", "循环", "试验循环", "测试循环")
POLLUTANT_NAMES = {
    names[0]: tuple(
        name + word for word in ("", "排放", "排放量", "比排放", "比排放量") for name in names
    )
    for names in (("CO",), ("HC", "THC"), ("NMHC",), ("CH4",), ("NOx",), ("PM", "颗粒物"))
}
_ASSIGNED_DIESEL = {"CO": 1.1, "HC": 1.05, "NOx": 1.05, "PM": 1.1}
_ASSIGNED_GAS = {"CO": 1.1, "HC": 1.05, "NMHC": 1.05, "CH4": 1.2, "NOx": 1.05}
ASSIGNED_WARNING = (
    "Assigned deterioration factors hold only until the durability test is finished, or with the "
    "authority's permission."
)
# HJ 438 names the older cycles. Their figures are shown, but DB11/ 964 4.2.4 wants the newer's own.
_FORERUNNERS = {"WHTC": "ETC", "WHSC": "ESC"}


@dataclass(frozen=True)
class Deterioration:
    factors: dict[str, float]
    corrections: dict[str, float] = field(default_factory=dict)
    aftertreatment: bool | None = None  # None: the source does not say
    valid: bool = True  # False: the durability test broke a rule of the schedule
    assigned: bool = False
    flaw: str | None = None  # why these figures can support no pass
    highest_g_per_kwh: dict[str, float] = field(default_factory=dict)  # within the useful life


class _Figures(msgspec.Struct):
    factor: Annotated[float, msgspec.Meta(ge=1, le=1e12)] | None = None
    correction: Annotated[float, msgspec.Meta(ge=0, le=1e12)] | None = None
    end_of_life_g_per_kwh: float | None = None
    g_per_kwh: list[float] = []


class _Cycle(msgspec.Struct):
    pollutants: dict[str, _Figures]
    valid: bool = True


class _Stored(_Cycle):
    aftertreatment: bool | None = None
    assigned: bool = False
    cycle: str | None = None
    cycles: dict[str, _Cycle] = {}
    start_km: float = 0
    reasons: list[str] | None = None  # release 1.0 had none


def cycle_name(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).upper().split()).strip(".。")


def highest_g_per_kwh(figures: Mapping[str, Any]) -> float:
    """Of a pollutant's results, and of its line at the end of useful life."""
    results, end = figures["g_per_kwh"], figures["end_of_life_g_per_kwh"]
    if end is None:  # the factor is borrowed
        end = results[0] * (figures["factor"] or 1) if results else 0.0
    return float(max([end, *results]))


def assigned_deterioration(fuel: str) -> Deterioration:
    factors = _ASSIGNED_DIESEL if fuel == "diesel" else _ASSIGNED_GAS
    return Deterioration(dict(factors), aftertreatment=True, assigned=True)


def load_deterioration(
    source: str | os.PathLike[str] | Mapping[str, Any],
    cycle: str | None = None,
    notes: Notes | None = None,
) -> Deterioration:
    """Read a durability result, from its file or its summary, for use on `cycle`."""
    notes = Notes() if notes is None else notes
    name = "The durability result" if isinstance(source, Mapping) else os.fspath(source)
    stored = _decode(source, name)
    chosen, flaw = _for_cycle(stored, cycle, name, notes)
    figures = {_pollutant(key, name): value for key, value in chosen.pollutants.items()}
    if len(figures) < len(chosen.pollutants):
        raise InputError(f"{name}: a pollutant is there under two spellings. Keep one.")
    for pollutant, figure in figures.items():
        if figure.factor is None and figure.correction is None:
            raise InputError(f"{name}: {pollutant} has no 'factor' or 'correction'. Add one.")
    if not figures:
        raise InputError(f"{name}: 'pollutants' is empty. Run `pems bench durability` again.")
    factors = {p: f.factor for p, f in figures.items() if f.factor is not None}
    corrections = {p: f.correction for p, f in figures.items() if f.correction is not None}
    aftertreatment = stored.aftertreatment
    if aftertreatment is None and not (factors and corrections):
        aftertreatment = bool(factors)
    if stored.assigned:
        notes.warn("assigned_deterioration", ASSIGNED_WARNING)
    if stored.reasons is None and stored.start_km > LONGEST_STABILISATION_KM:
        flaw = "The deterioration does not count from its test's start. Work it out again."
    if not chosen.valid:
        flaw = "The deterioration comes from a test that broke its schedule."
        notes.warn(
            "schedule_broken",
            f"{name}: the durability test broke the schedule rules of {STANDARD}.",
        )
    highest = {p: highest_g_per_kwh(msgspec.structs.asdict(f)) for p, f in figures.items()}
    return Deterioration(
        factors, corrections, aftertreatment, chosen.valid, stored.assigned, flaw, highest
    )


def _decode(source: str | os.PathLike[str] | Mapping[str, Any], name: str) -> _Stored:
    remedy = "Use the JSON that `pems bench durability` writes."
    try:
        if isinstance(source, Mapping):
            data = dict(source)
        else:
            data = msgspec.convert(json.loads(read_text(Path(source))), dict[str, Any])
        if "format" not in data:
            raise InputError(f"{name}: it has no 'format'. {remedy}")
        check_format(name, data["format"], FORMAT)
        if data.get("kind", KIND) != KIND:
            raise InputError(f"{name}: this is the result of another command. {remedy}")
        return msgspec.convert(data, _Stored)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not a durability result, or a slip in its JSON "
            f"({error.msg}). {remedy}"
        ) from None
    except (msgspec.ValidationError, RecursionError) as error:
        raise InputError(
            f"{name}: not a durability result ({error}). A factor is at least 1 and a correction "
            f"at least 0. {remedy}"
        ) from None


def _for_cycle(
    stored: _Stored, cycle: str | None, name: str, notes: Notes
) -> tuple[_Cycle, str | None]:
    """The figures, and a sentence if they are another cycle's."""
    cycles = {cycle_name(key): value for key, value in stored.cycles.items()}
    if not cycles and stored.cycle:
        cycles = {cycle_name(stored.cycle): stored}
    if cycle is None or stored.assigned:
        return stored, None
    wanted = cycle_name(cycle)
    if not cycles:
        notes.assume(
            "deterioration_cycle",
            f"the deterioration, which names no cycle, holds for the {wanted}",
        )
        return stored, None
    if wanted in cycles:
        return cycles[wanted], None
    if (older := _FORERUNNERS.get(wanted)) in cycles:
        return cycles[older], f"The deterioration was measured on the {older}, not the {wanted}."
    raise InputError(
        f"{name}: it has deterioration for {', '.join(cycles)}, but not for {wanted}. Add that "
        "cycle's results to the durability table; see --share-from if it has only two."
    )


def _pollutant(key: str, name: str) -> str:
    for pollutant, spellings in POLLUTANT_NAMES.items():
        if labels.key(key) in map(labels.key, spellings):
            return pollutant
    raise InputError(f"{name}: {key!r} is not a pollutant. {suggest(key, POLLUTANT_NAMES)}")
