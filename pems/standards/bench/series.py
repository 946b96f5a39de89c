"""The three engines of a conformity check: their results and the plan that judges them."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from pems.model.errors import InputError, check_format
from pems.model.notes import Notes
from pems.standards.bench import FORMAT
from pems.standards.bench.conformity import ENGINES, THRESHOLDS, Plan
from pems.standards.bench.verdict import Ageing
from pems.standards.durability.result import CYCLE_HEADERS, POLLUTANT_NAMES, cycle_name
from pems.standards.quantities import check_range, choose, is_stuck, too_low_for_a_result
from pems.standards.tested import (
    distinct_engines,
    engine_names,
    refuse_other_units,
    refuse_void_tests,
)
from pems.tables.columns import Columns
from pems.tables.encoding import read_text
from pems.tables.table import read_table
from pems.vocabulary.labels import key

_NO_ENGINE = re.compile(".*limit(?:value)?|mean|average|max(?:imum)?|.*限值|平均值?")


@dataclass(frozen=True)
class Series:
    engines: list[str]
    results: dict[str, list[float]]  # g/kWh by pollutant, after deterioration
    simulated: bool = False
    unverified: tuple[str, ...] = ()
    doubt: str | None = None  # why these may not be three engines


class _Row(msgspec.Struct):
    pollutant: str
    g_per_kwh: float | None
    deteriorated_g_per_kwh: float | None


class _Test(msgspec.Struct):
    cycle: str
    fuel: str
    engine: str | None
    simulated: bool
    valid: bool
    assigned_deterioration: bool
    reasons: list[str]
    warnings: list[str]
    unverified: list[str]
    results: list[_Row]
    runs: dict[str, dict[str, Any]] = {}


def read_series(
    paths: Sequence[Path], fuel: str, ageing: Ageing | None, sheet: str | None, notes: Notes
) -> Series:
    if len(paths) == 1 and paths[0].suffix.lower() != ".json":
        return _from_table(paths[0], ageing, sheet, notes)
    if len(paths) != ENGINES:
        raise InputError(
            "Give one table of three engines, or three different .json results of "
            "`pems bench evaluate`."
        )
    if ageing is not None:
        raise InputError("Results of `pems bench evaluate` are already deteriorated. Give none.")
    tests = [_read_test(path, fuel) for path in paths]
    readings = [run.get("readings_sha256") for test in tests for run in test.runs.values()]
    results = [tuple(row.g_per_kwh for row in test.results) for test in tests]
    if _repeated(results) or _repeated(readings):
        raise InputError("Two of these results are of the same test. Give three different engines.")
    for test, path in zip(tests, paths, strict=True):
        for warning in test.warnings:
            notes.warn("engine_test_warning", f"{path.name}: {warning}", file=path.name)
    values = [{row.pollutant: row.deteriorated_g_per_kwh for row in t.results} for t in tests]
    found = {
        name: [v for each in values if (v := each.get(name)) is not None] for name in values[0]
    }
    return Series(
        [test.engine or path.stem for test, path in zip(tests, paths, strict=True)],
        {name: results for name, results in found.items() if len(results) == ENGINES},
        any(test.simulated for test in tests),
        tuple(dict.fromkeys(figure for test in tests for figure in test.unverified)),
        _of_one_engine([test.engine or "" for test in tests]),
    )


def _repeated(values: Sequence[Hashable]) -> bool:
    given = [value for value in values if value]
    return len(set(given)) < len(given)


def _of_one_engine(names: Sequence[str]) -> str | None:
    doubt = f"The engines are {', '.join(names)}. Give three different ones, each with its own id."
    return doubt if _repeated(distinct_engines(names)) else None


def _read_test(path: Path, fuel: str) -> _Test:
    try:
        given = msgspec.json.decode(read_text(path), type=dict[str, Any])
        check_format(path, given.get("format"), FORMAT)
        test = msgspec.convert(given, _Test)
    except (msgspec.DecodeError, RecursionError):
        raise InputError(
            f"{path}: not a test result. Save one with `pems bench evaluate -o FILE.json`."
        ) from None
    if test.cycle != "whtc":
        raise InputError(f"{path}: conformity is judged on the WHTC. Give that cycle's result.")
    if test.fuel != fuel:
        raise InputError(f"{path}: this engine burns {test.fuel}, not {fuel}. Give its fuel.")
    if not test.valid:
        raise InputError(f"{path}: the test is invalid. Repeat it.")
    if test.assigned_deterioration:
        raise InputError(
            f"{path}: it has assigned factors. Evaluate it with the actual deterioration."
        )
    if test.reasons or all(row.deteriorated_g_per_kwh is None for row in test.results):
        cause = " ".join(test.reasons) or "No deterioration is given."
        raise InputError(f"{path}: the test is incomplete. {cause} Evaluate it again when whole.")
    return test


def _from_table(path: Path, ageing: Ageing | None, sheet: str | None, notes: Notes) -> Series:
    expect = ["engine", *(f"{name.lower()}_g_per_kwh" for name in POLLUTANT_NAMES)]
    columns = Columns(read_table(path, sheet=sheet, expect=expect), notes)
    if len(columns.table) != ENGINES:
        raise InputError(
            f"{path}: the decision takes exactly three engines, and the table has "
            f"{len(columns.table)} rows. Give one row for each engine."
        )
    refuse_void_tests(columns)
    refuse_other_units(columns, "g/kWh")
    engines = engine_names(columns, "id")
    doubt = _of_one_engine(engines)
    for index, name in enumerate(engines):
        if _NO_ENGINE.fullmatch(key(name)):
            raise columns.table.error(index, f"{name!r} is no engine", "Give three engines.")
    if other := {cycle_name(c) for c in columns.texts(*CYCLE_HEADERS) or ()} - {"WHTC", ""}:
        raise InputError(f"{path}: conformity is judged on the WHTC, not the {min(other)}.")
    results = {}
    for name, spellings in POLLUTANT_NAMES.items():
        values = columns.amounts(spellings, "g/kWh", strict=True)
        if values is None or not (values >= 0).any():
            continue
        columns.refuse_blank(values, f"{name} result")
        check_range(f"{path}: the highest {name}", float(values.max()), 0, 100, "g/kWh")
        if too_low_for_a_result(name, values).any():
            text = (
                f"A {name} of {values.min():g} is taken as no result. Give what was measured, "
                "unrounded."
            )
            notes.warn("zero_is_no_result", text, pollutant=name)
            continue
        if name == "NOx" and is_stuck(values, 100):
            doubt = doubt or f"NOx is {values[0]:g} for every engine, as from a stuck analyser."
        if name == "NOx" and values.min() < values.max() / 10:  # two tokens are the median
            doubt = doubt or f"NOx of {values.min():g} is under a tenth of another engine's."
        aged = [ageing.apply(name, v) if ageing else v for v in values.tolist()]
        if None in aged:
            notes.warn(
                "no_deterioration",
                f"The deterioration has no figure for {name}, so {name} is not judged.",
                pollutant=name,
            )
        else:
            results[name] = [value for value in aged if value is not None]
    if not results:
        raise columns.missing("such as 'nox_g_per_kwh' that can be judged")
    columns.note_unused()
    if ageing is None:
        notes.assume("already_deteriorated", "the results are already corrected for deterioration")
    if len(results) > 2 and _repeated(list(zip(*results.values(), strict=True))):
        doubt = "Two rows hold the same results. Give three different engines."
    names = [name or str(row) for row, name in enumerate(engines, start=1)]
    return Series(names, results, doubt=doubt)


def choose_plan(
    number: int | None,
    deviations: Mapping[str, float],
    thresholds: Sequence[float] | None,
    pollutants: Sequence[str],
) -> Plan:
    """Plan 2, unless production's deviation is known or another plan is asked for."""
    number = (1 if deviations else 2) if number is None else number
    if number not in THRESHOLDS:
        raise InputError(f"There is no plan {number}. Choose 1, 2 or 3.")
    known = {choose("pollutant", name, POLLUTANT_NAMES): s for name, s in deviations.items()}
    for name, deviation in known.items():
        check_range(f"The deviation of ln {name}", deviation, 1e-4, 3)
    if known and number != 1:
        raise InputError(f"Plan {number} uses no deviation. Leave it out, or choose plan 1.")
    for name, other in (("HC", "NMHC"), ("NMHC", "HC")):
        if other in known:
            known.setdefault(name, known[other])
    if number == 1 and (lacking := [name for name in pollutants if name not in known]):
        raise InputError(
            f"Plan 1 needs the deviation of {', '.join(lacking)}. Give each, such as "
            f"--deviation {lacking[0]}=0.1."
        )
    passes, fails = thresholds or THRESHOLDS[number]
    for threshold in (passes, fails):
        check_range("A threshold", threshold, -1000, 1000)
    if (passes <= fails) if number == 1 else (passes >= fails):
        raise InputError("The thresholds overlap. Give the one for passing first.")
    return Plan(number, passes, fails, known)
