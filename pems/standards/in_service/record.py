"""The seconds of an in-service test: one or more runs, cut into operating sequences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import structs

from pems.analysis.quality.valid_seconds import SHORTEST_BREAK_S
from pems.analysis.result import Analysis
from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import POLLUTANT_RATES
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.moments import DATED_FROM_S
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.settings import Settings
from pems.signal.arrays import episodes, lasting
from pems.standards.in_service.instruments import (
    carbon_balance_fuel,
    ecu_fuel,
    rates_before_drift_correction,
    rates_with_co2,
)
from pems.standards.in_service.power import PowerSource, engine_power

LONGEST_UNANNOUNCED_CHECK_S = 300  # air for longer is a probe that fell out
LONGEST_SLOW_STEP_S = 120  # between two readings of coolant or weather
_SLOW = ("coolant_temp_c", "ambient_temp_c", "barometric_kpa", "humidity_pct", "exhaust_temp_c")
_OF_ONE_RECORDING = ("rule", "hc_by_fid", "altitude_m", "end_ambient_temp_c", "end_barometric_kpa")
_CHECK = (Flag.ZEROING | Flag.CALIBRATING).value


@dataclass(frozen=True)
class Record:
    """Each sequence runs from the engine's start to the last second that was measured."""

    settings: Settings
    seconds: Ints
    sequences: list[slice]
    sequence_settings: list[Settings]  # each recording has its own checks
    power_source: PowerSource
    values: dict[str, Floats]  # channels, with `power_kw` and the two fuel rates of the fuel check
    g_per_s: dict[str, Floats]  # by pollutant
    uncorrected_g_per_s: dict[str, Floats]  # NaN where drift was not checked
    measured: Bools  # every signal is a reading, or the engine is stopped
    off: Bools
    check: Bools  # of the analysers

    @property
    def power_kw(self) -> Floats:
        return self.values["power_kw"]

    @property
    def dated(self) -> bool:
        return bool(self.seconds[0] >= DATED_FROM_S)

    def channel(self, name: str) -> Floats:
        """NaN where it was not recorded."""
        return self.values.get(name, np.full(len(self.seconds), np.nan))

    def settings_of(self, sequence: slice) -> Settings:
        return self.sequence_settings[self.sequences.index(sequence)]

    def unusable(self) -> dict[str, Bools]:
        return {"analyser check": self.check, "no signal": ~self.measured}

    def totals(self, rows: Bools) -> dict[str, Any]:
        work_kwh = self.power_kw[rows].sum() / 3600
        grams = {name: rate[rows].sum() for name, rate in self.g_per_s.items()}
        return {
            "seconds": rows.sum(),
            "work_kwh": work_kwh,
            "grams": grams,
            "g_per_kwh": {name: g / work_kwh if work_kwh else None for name, g in grams.items()},
        }

    def with_nox_times(self, factor: Floats) -> "Record":
        def scaled(rates: dict[str, Floats]) -> dict[str, Floats]:
            return {name: rate * factor if name == "NOx" else rate for name, rate in rates.items()}

        return replace(
            self, g_per_s=scaled(self.g_per_s), uncorrected_g_per_s=scaled(self.uncorrected_g_per_s)
        )


def record_of(analyses: Sequence[Analysis], pollutants: Sequence[str], notes: Notes) -> Record:
    """`pollutants` are those that the rule looks at. Dated runs are put in order of time."""
    records = [_of_one_run(analysis, pollutants, notes) for analysis in analyses]
    if len(records) == 1:
        return records[0]
    _check_one_test(analyses, records)
    if records[0].dated:
        records.sort(key=lambda record: int(record.seconds[0]))
    return _joined(records)


def _of_one_run(analysis: Analysis, pollutants: Sequence[str], notes: Notes) -> Record:
    timeline, flags, name = analysis.timeline, analysis.quality.flags, analysis.run.name
    rates = _pollutant_rates(analysis, pollutants, notes)
    power_kw, power_source = engine_power(analysis, notes)
    off = (flags & Flag.ENGINE_OFF.value) > 0
    for channel in _signals(analysis, rates, power_source):
        flags = flags | timeline.flags[channel]
    read = analysis.quality.valid & ((flags & Flag.INTERPOLATED.value) == 0)
    for values in (power_kw, *rates.values()):
        read = read & np.isfinite(values)
    air = ((flags & Flag.AMBIENT_AIR.value) > 0) & ~off
    air &= ~lasting(air, LONGEST_UNANNOUNCED_CHECK_S + 1)
    check = (((flags & _CHECK) > 0) | air) & ~read & ~off
    spans = _sequences(analysis, read, off, notes)
    if not spans:
        raise InputError(
            f"{name}: no second has a reading of power and of {', '.join(rates)} together. "
            "`pems process --details` shows which is missing."
        )
    rows = np.concatenate([np.arange(start, stop) for start, stop in spans])
    edges = np.cumsum([0, *(stop - start for start, stop in spans)]).tolist()

    def running(values: Floats) -> Floats:
        return np.asarray(np.where(off, 0.0, np.where(read, values, np.nan))[rows])

    slow = {c: _bridged(timeline.seconds, v) for c, v in timeline.values.items() if c in _SLOW}
    others: dict[str, Floats] = {
        c: v for c, v in timeline.values.items() if c in {"rpm", "regenerating"}
    }
    if (recorded_fuel := ecu_fuel(analysis)) is not None:
        others |= {"ecu_fuel": recorded_fuel, "carbon_fuel": carbon_balance_fuel(analysis)}
    uncorrected = rates_before_drift_correction(analysis)
    return Record(
        settings=analysis.run.settings,
        seconds=timeline.seconds[rows],
        sequences=[slice(start, stop) for start, stop in pairwise(edges)],
        sequence_settings=[analysis.run.settings] * len(spans),
        power_source=power_source,
        values={c: v[rows] for c, v in (slow | others).items()}
        | _read_twice(analysis.run, len(rows))
        | {"power_kw": running(power_kw)},
        g_per_s={pollutant: running(rate) for pollutant, rate in rates.items()},
        uncorrected_g_per_s={p: running(rate) for p, rate in uncorrected.items() if p in rates},
        measured=(read | off)[rows],
        off=off[rows],
        check=check[rows],
    )


def _pollutant_rates(
    analysis: Analysis, pollutants: Sequence[str], notes: Notes
) -> dict[str, Floats]:
    known, name = rates_with_co2(analysis, notes), analysis.run.name
    if analysis.rates.route == "ratios":
        raise InputError(
            f"{name}: an in-service evaluation needs grams a second, and gases alone give none. "
            "Record exhaust, air or fuel flow, or give speed-density what it needs."
        )
    rates = {p: known[POLLUTANT_RATES[p]] for p in pollutants if POLLUTANT_RATES[p] in known}
    if analysis.particulate.used:  # a filter's mass cannot be divided between seconds
        rates.pop("PM2.5", None)
    if "NOx" not in rates:
        raise InputError(
            f"{name}: NOx was not measured, or none of it can be used, and every rule needs it. "
            "`pems process --details` says why."
        )
    return rates


def _signals(analysis: Analysis, rates: dict[str, Floats], source: PowerSource) -> list[str]:
    """The channels behind the rates and the power, beside those that every valid second has."""
    names = ["nox_ppm", "no_ppm", "no2_ppm", *(POLLUTANT_RATES[p] for p in rates)]
    if source == "measured":
        by_torque = [
            "rpm",
            "torque_nm" if "torque_nm" in analysis.timeline.values else "torque_pct",
        ]
        names += ["power_kw"] if "power_kw" in analysis.timeline.values else by_torque
    return [name for name in names if name in analysis.timeline.flags]


def _sequences(analysis: Analysis, read: Bools, off: Bools, notes: Notes) -> list[tuple[int, int]]:
    """A break in all recording ends a sequence. A stopped engine alone does not."""
    timeline = analysis.timeline
    silent = np.logical_and.reduce([np.isnan(values) for values in timeline.values.values()])
    starts, stops = episodes(~lasting(silent, SHORTEST_BREAK_S))
    pauses = np.flatnonzero(np.diff(timeline.seconds) > 1) + 1
    cuts = np.unique(np.concatenate((starts, stops, pauses))).tolist()
    started = read | (np.isfinite(timeline.values.get("rpm", np.nan)) & ~off)
    spans = []
    for start, stop in pairwise(cuts):
        if len(readings := np.flatnonzero(read[start:stop])):
            end = start + int(readings[-1]) + 1
            spans.append((start + int(started[start:stop].argmax()), end))
            if (unread_s := np.count_nonzero(started[end:stop])) > 120:
                notes.warn(
                    "in_service_ends_early",
                    f"{analysis.run.name}: the engine ran for {unread_s} s after the last second "
                    "with every signal. The operating sequence ends at that second.",
                    seconds=unread_s,
                )
    return spans


def _bridged(seconds: Ints, values: Floats) -> Floats:
    """Slow signals are often sent only every few seconds."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    bridged = np.interp(seconds, seconds[known], values[known])
    return np.where(lasting(~known, LONGEST_SLOW_STEP_S), np.nan, bridged)


def _read_twice(run: Run, size: int) -> dict[str, Floats]:
    """Weather that was typed in: `typed_NAME` runs from the start's reading to the end's."""
    site, own = run.settings.site, run.settings.in_service
    pressure_kpa = site.barometric_kpa if run.is_given("site", "barometric_kpa") else None
    typed = {
        "ambient_temp_c": (site.ambient_temp_c, own.end_ambient_temp_c),
        "barometric_kpa": (pressure_kpa, own.end_barometric_kpa),
        "humidity_pct": (site.relative_humidity_pct, None),
        "altitude_m": (own.altitude_m, None),
    }
    early = np.arange(size) < size / 2
    return {
        f"typed_{name}": np.where(early, *np.array([start, start if end is None else end], float))
        for name, (start, end) in typed.items()
        if (start, end) != (None, None)
    }


def _check_one_test(analyses: Sequence[Analysis], records: list[Record]) -> None:
    def facts(record: Record) -> dict[str, object]:
        machine, own = record.settings.machine, record.settings.in_service
        return {
            "machine": (machine.id, machine.standard, machine.rated_power_kw),
            "reference values": (own.reference_work_kwh, own.reference_co2_g, own.max_power_kw),
            "settings under [in_service]": structs.replace(own, **dict.fromkeys(_OF_ONE_RECORDING)),
            "limits": record.settings.limits,
            "source of power": record.power_source,
            "pollutants": set(record.g_per_s),
            "kind of clock": record.dated,
        }

    for place, (analysis, record) in enumerate(zip(analyses, records, strict=True)):
        for earlier, other in zip(analyses[:place], records, strict=False):
            pair = f"{earlier.run.name} and {analysis.run.name}"
            for fact, value in facts(record).items():
                if value != facts(other)[fact]:
                    raise InputError(
                        f"{pair} differ in their {fact}, so they are not one test. Correct "
                        "run.toml, or evaluate each by itself."
                    )
            overlap = record.dated and np.isin(record.seconds, other.seconds).any()
            if overlap or np.array_equal(record.power_kw, other.power_kw, equal_nan=True):
                raise InputError(f"{pair} hold the same seconds. Give each recording once.")


def _joined(records: list[Record]) -> Record:
    def join(tables: list[dict[str, Floats]]) -> dict[str, Floats]:
        absent = [np.full(len(record.seconds), np.nan) for record in records]
        return {
            name: np.concatenate([t.get(name, nan) for t, nan in zip(tables, absent, strict=True)])
            for name in dict.fromkeys(name for table in tables for name in table)
        }

    seconds: list[Ints] = []
    sequences: list[slice] = []
    for record in records:
        offset = sequences[-1].stop if sequences else 0
        sequences += [slice(part.start + offset, part.stop + offset) for part in record.sequences]
        shift_s = 0  # runs without dates follow each other after a break
        if seconds and not record.dated:
            shift_s = seconds[-1][-1] + SHORTEST_BREAK_S + 1 - record.seconds[0]
        seconds.append(record.seconds + shift_s)
    return replace(
        records[0],
        seconds=np.concatenate(seconds),
        sequences=sequences,
        sequence_settings=[one for record in records for one in record.sequence_settings],
        values=join([record.values for record in records]),
        g_per_s=join([record.g_per_s for record in records]),
        uncorrected_g_per_s=join([record.uncorrected_g_per_s for record in records]),
        measured=np.concatenate([record.measured for record in records]),
        off=np.concatenate([record.off for record in records]),
        check=np.concatenate([record.check for record in records]),
    )
