"""The table of an engine's emission tests: a row for each mode of each test."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.standards.aircraft.limits import Engine
from pems.standards.aircraft.lto import CYCLES_MIN, QUANTITIES, Level, level, lto_total
from pems.standards.quantities import too_low_for_a_result
from pems.standards.tested import distinct_engines, engine_names, refuse_void_tests
from pems.tables.columns import Columns, limit_rows
from pems.tables.table import Table
from pems.vocabulary import labels

MOST_ROWS = 10_000
_TAKE_OFF_KG_PER_S_PER_KN = (0.003, 0.1)  # from half the best turbofan's to twice a reheated jet's
_MOST_IDLE_SHARE = 0.5  # of the take-off fuel flow
_BY_THRUST = ("take-off", "climb", "approach", "idle")
# Of the take-off fuel flow: half the least in the ICAO databank.
_LEAST_FUEL_SHARES = {"climb": 0.33, "approach": 0.12, "idle": 0.033}
# Where a quantity is highest. Clean engines do read 0 in the other modes.
_NEVER_ZERO = {"hc": ("idle",), "co": ("idle",), "nox": _BY_THRUST}
# Up to these, a figure there is a token: each is below every engine of the databank.
_TOKEN, _TOKENS = 0.001, {"nox": 0.1, "co": 0.5, "nvpm_number": 1e9}
# Ours. Up to these, one figure in every mode may be a detection limit, as in the databank.
_DETECTION_LIMITS = {
    "hc": 0.1, "smoke": 2, "nvpm_concentration": 10, "nvpm_mass": 1, "nvpm_number": 1e13,
}  # fmt: skip
_THRUST_PCT = {"take-off": 100, "climb": 85, "approach": 30, "idle": 7}  # of subsonic engines
HEADERS = (
    "mode", "fuel_kg_per_s", "hc_g_per_kg", "co_g_per_kg", "nox_g_per_kg", "smoke_number",
    "nvpm_ug_per_m3", "nvpm_mg_per_kg", "nvpm_number_per_kg",
)  # fmt: skip
_MODE_NAMES = {
    "take-off": ("t/o", "起飞"),
    "climb": ("climb-out", "c/o", "爬升"),
    "descent": ("下降",),
    "approach": ("app", "进近"),
    "idle": ("taxi", "taxi/idle", "ground idle", "taxi/ground idle", "慢车", "滑行"),
    "other": (),
    "peak": ("max",),
}
_OFF_CYCLE = ("other", "peak")
_MODES = {labels.key(name): mode for mode, names in _MODE_NAMES.items() for name in (mode, *names)}
# Names, unit, and the highest value that can be meant.
_COLUMNS: dict[str, tuple[tuple[str, ...], str, float]] = {
    "fuel": (("fuel", "fuel flow", "燃油流量"), "kg/s", 30),
    "smoke": (
        ("smoke", "sn", "smoke (SN)", "smoke number (SN)", "发烟指数", "烟度"),
        "number",
        100,
    ),
    "hc": (("hc", "hc ei", "ei hc"), "g/kg", 1000),
    "co": (("co", "co ei", "ei co"), "g/kg", 1000),
    "nox": (("nox", "nox ei", "ei nox"), "g/kg", 1000),
    "nvpm_concentration": (("nvpm_concentration",), "µg/m³", 1e6),
    "nvpm_mass": (("nvpm_mass",), "mg/kg", 1e5),
    "nvpm_number": (("nvpm_number",), "1/kg", 1e19),
}


@dataclass
class _Test:
    engine: str
    modes: dict[str, int]  # the row of each LTO mode
    rows: list[int]  # with those at other thrusts, where smoke may peak
    states_peak: bool = False


def read_levels(
    table: Table, engine: Engine, tested: int | None, own: Mapping[str, float], notes: Notes
) -> tuple[float | None, dict[str, Level]]:
    """LTO fuel in kg, and the level of each quantity. Tests are averaged by engine first."""
    limit_rows(table, MOST_ROWS, "an engine's tests")
    columns = Columns(table, notes)
    refuse_void_tests(columns)
    tests = _tests(columns, engine.engine_class, notes)
    values = _values(columns)
    columns.note_unused()
    _check_fuel_flow(table, tests, values.get("fuel"), engine)
    listed = len({test.engine for test in tests})
    if listed > 1 and tested not in (None, listed):
        raise InputError(f"{table.path}: it lists {listed} engines. Leave out --engines-tested.")
    if listed == 1 and tested is None:
        notes.assume("engines_tested", "one engine was tested (see --engines-tested)")

    fuel_kg, levels = None, {}
    for quantity in values:
        by_engine: dict[str, list[float]] = {}
        for test in tests:
            result = _result(table, test, quantity, values, engine.engine_class)
            if result is not None:
                by_engine.setdefault(test.engine, []).append(result)
        if not by_engine:
            continue
        mean = fmean(map(fmean, by_engine.values()))
        engines = len(by_engine) if listed > 1 else tested or 1
        if quantity == "fuel":
            fuel_kg = mean
        elif QUANTITIES[quantity].total_unit is None:
            levels[quantity] = level(quantity, None, mean, engines, own.get(quantity))
        else:
            per_kn = mean / engine.thrust_kn if engine.thrust_kn else None
            levels[quantity] = level(quantity, mean, per_kn, engines, own.get(quantity))
    for quantity, found in levels.items():
        doubt = _not_independent(tests, values, tested) or _doubt(quantity, tests, values, notes)
        levels[quantity] = replace(found, doubt=doubt)
    return fuel_kg, levels


def _not_independent(
    tests: list[_Test], values: dict[str, Floats], tested: int | None
) -> str | None:
    """More engines give a kinder coefficient, and the cycle needs each power setting."""
    engines = {test.engine for test in tests}
    if len(engines) == 1 and any(engines) and (tested or 1) > 1:
        return f"The table names one engine, not {tested}. For a mean, remove the column engine."
    engine_of: dict[bytes, str] = {}
    for test in tests:
        rows = [row for _, row in sorted(test.modes.items())]
        # NOx is never at a detection limit, so by itself it tells a copy.
        has_nox = "nox" in values and np.isfinite(values["nox"][rows]).all()
        results = np.array([values[q][rows] for q in (["nox"] if has_nox else values)]).tobytes()
        if engine_of.setdefault(results, test.engine) != test.engine:
            return "Two engines have the same results in every mode. Give each its own test."
        if "fuel" in values and values["fuel"][test.modes["idle"]] > (
            _MOST_IDLE_SHARE * values["fuel"][test.modes["take-off"]]
        ):
            return "Idle has over half the fuel flow of take-off. Give each mode its own setting."
        flows = [values["fuel"][test.modes[m]] for m in _BY_THRUST] if "fuel" in values else []
        if (np.diff(flows) >= 0).any():
            return f"The fuel flow does not fall through {', '.join(_BY_THRUST)}. Check each."
        for mode, share in _LEAST_FUEL_SHARES.items():
            if flows and (flow := values["fuel"][test.modes[mode]]) < share * flows[0]:
                return f"No engine runs at {mode} on {flow:g} kg/s. Give the measured fuel flow."
    return None


def _doubt(
    quantity: str, tests: list[_Test], values: dict[str, Floats], notes: Notes
) -> str | None:
    label, is_peak = QUANTITIES[quantity].label, QUANTITIES[quantity].total_unit is None
    for test in tests:
        cells = {mode: values[quantity][row] for mode, row in test.modes.items()}
        measured = values[quantity][test.rows][np.isfinite(values[quantity][test.rows])]
        stated = (
            test.states_peak
            and np.isfinite(values[quantity][list({*test.rows} - {*test.modes.values()})]).any()
        )
        if is_peak and len(measured) and np.isnan(list(cells.values())).any() and not stated:
            doubt = f"{label} is empty in some modes, and is judged at every power setting."
            notes.warn("peak_from_some_modes", doubt, quantity=quantity)
            return doubt
        highest = [cells[m] for m in _NEVER_ZERO.get(quantity, ("take-off", "climb"))]
        for value in (*highest, *sorted(measured)[-1:]):
            if value <= _TOKENS.get(quantity, _TOKEN):
                return (
                    f"{label} of {value:g} is no result there. If it was measured, check its "
                    "unit, or give the detection limit."
                )
        in_modes = np.array(list(cells.values()))
        if quantity == "nox" and too_low_for_a_result(label, in_modes).any():
            return f"NOx of {in_modes.min():g} is far below the other modes, and is no result."
        if np.ptp(in_modes) == 0 and in_modes[0] > _DETECTION_LIMITS.get(quantity, 0):
            if not (is_peak and stated):
                remedy = " If it is the peak, give it in a row marked peak." if is_peak else ""
                return f"{label} is the same in every mode, as from a stuck analyser.{remedy}"
        elif quantity == "nox" and cells["take-off"] == cells["climb"]:
            return "NOx is the same at take-off and climb, as from an analyser at its range's end."
    return None


def _mode(text: str, engine_class: str) -> str | None:
    """By its name, or by the share of thrust that the subsonic cycle gives it, or by both."""
    share = re.fullmatch(r"(.*?)([\d.]+) ?%(?: ?f[o0]{2})?\W*", labels.folded(text[:100]))
    if not share or engine_class != "subsonic":
        return _MODES.get(labels.key(text))
    mode = next((m for m, pct in _THRUST_PCT.items() if str(pct) == share[2]), None)
    return mode if not (name := labels.key(share[1])) or _MODES.get(name) == mode else None


def _tests(columns: Columns, engine_class: str, notes: Notes) -> list[_Test]:
    table, cycle = columns.table, CYCLES_MIN[engine_class]
    modes = columns.texts("mode", "工况")
    if modes is None:
        raise columns.missing("'mode'")
    engines, runs = engine_names(columns), columns.texts("test", "试验") or [""] * len(table)
    engine_of = dict(zip(engines, distinct_engines(engines), strict=True))
    for serial in (s for s, name in engine_of.items() if name != (labels.key(s) or s)):
        notes.assume("repeated_test", f"{serial} is a test of the engine {engine_of[serial]}")
    named = (any(engines), any(runs))
    tests: dict[tuple[str, str], _Test] = {}
    for index, (text, serial, run) in enumerate(zip(modes, engines, runs, strict=True)):
        if (bool(serial), bool(run)) != named:
            raise table.error(index, "the engine or test is empty", "Name it on every row.")
        mode = _mode(text, engine_class)
        if mode is None or mode not in (*cycle, *_OFF_CYCLE):
            cause = f"{text!r} is not a mode of the {engine_class} cycle"
            raise table.error(index, cause, suggest(text, (*cycle, "other")))
        test = tests.setdefault(
            (labels.key(serial) or serial, run), _Test(engine_of[serial], {}, [])
        )
        if mode in test.modes:
            remedy = "Tell repeats apart with the columns engine and test."
            raise table.error(index, f"{mode} comes a second time", remedy)
        test.rows.append(index)
        test.states_peak |= mode == "peak"
        if mode in cycle:
            test.modes[mode] = index
    for test in tests.values():
        if lacking := [mode for mode in cycle if mode not in test.modes]:
            cause = f"the test that starts here has no {', '.join(lacking)}"
            raise table.error(test.rows[0], cause, "Add a row for each mode of the cycle.")
    return list(tests.values())


def _values(columns: Columns) -> dict[str, Floats]:
    values = {}
    for quantity, (names, unit, highest) in _COLUMNS.items():
        found = columns.locate(names, unit, assume=quantity != "smoke", strict=True)
        # Plain "nvpm" is told apart by its unit, so it cannot stand without one.
        if found is None and quantity in ("nvpm_concentration", "nvpm_mass"):
            found = columns.locate(("nvpm",), unit, needs_unit=True)
        if found is not None:
            column, scale = found
            values[quantity] = columns.table.numbers(column) * scale
            columns.refuse_outside(column, values[quantity] / scale, highest / scale)
            columns.refuse_codes(column, columns.table.numbers(column))
    if not values.keys() - {"fuel"}:
        raise columns.missing("of results, such as 'nox_g_per_kg' or 'smoke_number',")
    if "fuel" not in values and any(QUANTITIES[quantity].total_unit for quantity in values):
        raise columns.missing("'fuel_kg_per_s'")
    return values


def _check_fuel_flow(table: Table, tests: list[_Test], fuel: Floats | None, engine: Engine) -> None:
    """A fuel flow or thrust in another unit scales every level, and would pass any engine."""
    if fuel is None or engine.thrust_kn is None:
        return
    low, high = _TAKE_OFF_KG_PER_S_PER_KN
    for row in (test.modes["take-off"] for test in tests):
        if fuel[row] > 0 and not low <= fuel[row] / engine.thrust_kn <= high:
            cause = f"no engine of {engine.thrust_kn:g} kN takes off on {fuel[row]:.3g} kg/s"
            raise table.error(row, cause, "Check the fuel flow's unit, and --thrust-kn.")


def _result(
    table: Table, test: _Test, quantity: str, values: dict[str, Floats], engine_class: str
) -> float | None:
    """One test's peak or LTO total; None if the quantity was not measured in it."""
    cells = values[quantity]
    if quantity != "fuel" and QUANTITIES[quantity].total_unit is None:
        return None if np.isnan(cells[test.rows]).all() else float(np.nanmax(cells[test.rows]))
    by_mode = {mode: float(cells[row]) for mode, row in test.modes.items()}
    if all(map(math.isnan, by_mode.values())):
        return None
    fuel = {mode: float(values["fuel"][row]) for mode, row in test.modes.items()}
    for mode, row in test.modes.items():
        if not fuel[mode] > 0 or math.isnan(by_mode[mode]):
            what = f"{QUANTITIES[quantity].label} index" if fuel[mode] > 0 else "fuel flow"
            raise table.error(row, f"{mode} has no {what}", "An LTO total needs every mode.")
    return lto_total(engine_class, fuel, None if quantity == "fuel" else by_mode)
