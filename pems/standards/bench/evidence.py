"""Whether a run's readings are measurements, and whether two runs are two."""

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pems.model.arrays import Bools, Floats
from pems.readings.false_readings import FalseReadings, find_false_readings
from pems.signal.arrays import episode_mask, episodes, resolution, widened
from pems.standards.bench.columns import FIELD_CHANNELS
from pems.standards.bench.gases import COLUMNS, NAMES
from pems.standards.bench.record import Record
from pems.standards.bench.sample import Sample

LEAST_MOVING_PPM = 8  # a smaller reading may be too coarse to change
ZERO_NOISE_PPM, ZERO_NOISE_SHARE = 10.0, 0.02  # of the high readings
LOADED_SHARE = 0.2  # of the highest torque
BLOCK_S, FLAT_SHARE = 300, 0.02
LEAST_NOX_PEAK_PPM = 1.5  # no catalyst is that good at every change of load
LEAST_HUMIDITY_G_PER_KG = 0.1  # a figure in kg/kg is far below this
SAME_SHARE = 0.005  # of a trace's range: rounding, but less than any repeat of a test
LEAST_COPIED_VALUES = 20  # a gas that a catalyst removes may read the same few steps twice
_GAS_OF = {key: gas for gas, key in COLUMNS.items()}
_FOLLOW_LOAD = ("nox_ppm", "co2_pct", "exhaust_kg_per_s", "air_kg_per_s", "fuel_kg_per_s")
_STEADY_FLOWS = ("cvs_kg_per_s", "diluted_kg_per_s")


def each_second(record: Record, key: str, delay_s: float = 0.0) -> Floats:
    """Samples, not means, so that a held or clipped value stays exactly what it was."""
    known = np.isfinite(record.channels[key])
    seconds = np.arange(1, record.duration_s + 1) + delay_s - 1e-4
    rows = np.searchsorted(record.all_time_s[known], seconds).clip(max=known.sum() - 1)
    return np.asarray(record.channels[key][known][rows])


def false_evidence(sample: Sample, masses_g: dict[str, float]) -> dict[str, str]:
    """By pollutant, why its mass rests on a reading that is no measurement."""
    faults = _recorded_faults(sample)
    for gas, key in COLUMNS.items():
        if (in_bag := getattr(sample.start.bag, key)) is not None and not _is_raw(sample):
            faults.pop(key, None)
            if in_bag == 0:
                faults[key] = f"the bag's {NAMES[gas]} is 0, as for no result"
    if (humidity := sample.steps.get("humidity_g_per_kg", np.nan)) < LEAST_HUMIDITY_G_PER_KG:
        faults.setdefault("nox_ppm", f"the humidity is {humidity:g} g/kg, drier than any air")
    if (pm := sample.start.pm) and pm.dilution_ratio == 1:
        faults["pm"] = "the dilution ratio is 1, as for no result"
    elif pm and 0 < pm.mass_before_mg < pm.mass_after_mg < min(pm.mass_before_mg + 0.005, 1):
        faults["pm"] = "the filter weighs under 1 mg, as if its masses were in g"
    doubts: dict[str, str] = {}
    for key, fault in faults.items():
        # A flow is in every mass, and CO2 in the wet and dilution factors.
        spoilt = masses_g if _GAS_OF.get(key, "co2") == "co2" else [NAMES[_GAS_OF[key]]]
        spoilt = ["PM"] if key == "pm" else spoilt
        sentence = f"In the {sample.name} run, {fault}. Check the instrument and its readings."
        doubts |= {name: sentence for name in spoilt if name in masses_g and name not in doubts}
    return doubts


def _is_raw(sample: Sample) -> bool:
    return sample.settings.gas is None or sample.settings.gas.sampling == "raw"


def _recorded_faults(sample: Sample) -> dict[str, str]:
    record, delays_s = sample.record, sample.settings.gas.delay_s if sample.settings.gas else {}
    traces = {
        key: each_second(record, key, delays_s.get(_GAS_OF[key], 0.0) if key in _GAS_OF else 0.0)
        for key in record.channels
    }
    keys = {FIELD_CHANNELS[key][0]: key for key in traces if key in FIELD_CHANNELS}
    standard = {name: traces[key] * FIELD_CHANNELS[key][1] for name, key in keys.items()}
    found = [
        (keys[one.channel], _beyond_rounding(one, standard[one.channel]), one.cause)
        for one in find_false_readings(standard)
    ]
    for key, values in traces.items():
        found += [(key, *fault) for fault in _against_the_cycle(key, values, traces["torque_nm"])]
        twins = [
            k
            for k in traces
            if k != key and np.array_equal(record.channels[k], record.channels[key])
        ]
        if twins and key in _GAS_OF and np.ptp(values) > 0:
            found.append((key, np.isfinite(values), f"is a copy of {record.headers[twins[0]]}"))
        if key == "nox_ppm" and _is_raw(sample) and values.max() < LEAST_NOX_PEAK_PPM:
            found.append((key, np.isfinite(values), "reads next to nothing"))
    return {
        key: f"for {where.sum()} s from second {where.argmax() + 1}, {record.headers[key]} {cause}"
        for key, where, cause in reversed(found)
        if where.any() and key in sample.keys_used  # speed and torque have their regressions
    }


def _beyond_rounding(found: FalseReadings, values: Floats) -> Bools:
    """A slow signal rests on each step of its resolution, and leaves it for the next."""
    starts, stops = episodes(found.where)
    after = values[stops.clip(max=len(values) - 1)]
    slow = (stops - starts < BLOCK_S / 3) & (stops < len(values)) & (found.kind == "held")
    slow &= np.abs(after - values[starts]) < 1.5 * resolution(values)
    return episode_mask(starts[~slow], stops[~slow], len(values))


def _against_the_cycle(key: str, values: Floats, torque_nm: Floats) -> Iterator[tuple[Bools, str]]:
    """What a field run may rightly show, but a cycle that takes the engine to full load cannot."""
    loaded = ~widened(torque_nm < LOADED_SHARE * torque_nm.max(), 1, 3)
    if key in _STEADY_FLOWS:
        yield values < np.median(values) / 4, "falls to almost nothing"
    elif key not in _GAS_OF or key == "co2_pct":
        yield loaded & (values <= 0), "is 0 under load"
    else:
        least_ppm = 0 if key == "nox_ppm" else LEAST_MOVING_PPM
        yield np.full(len(values), np.ptp(values) == 0 and values[0] >= least_ppm), "never changes"
        noise_ppm = ZERO_NOISE_PPM + ZERO_NOISE_SHARE * np.percentile(values, 98)
        yield values < -noise_ppm, "is far below zero, as an error code is"
        # Fuel cuts make zero a usual reading, which hides a false one between clear readings.
        clear = np.flatnonzero(loaded & (values > 0))
        if len(clear) > loaded.sum() / 2 and values[clear].min() >= LEAST_MOVING_PPM:
            between = episode_mask(clear[:1], clear[-1:], len(values))
            yield loaded & between & (values <= 0), "is 0 or less under load"
    if key in _FOLLOW_LOAD:
        blocks, loads = (sliding_window_view(v, BLOCK_S)[::30] for v in (values, torque_nm))
        flat = np.ptp(blocks, axis=1) < FLAT_SHARE * blocks.min(axis=1)
        flat &= blocks.min(axis=1) >= (LEAST_MOVING_PPM if key == "nox_ppm" else 0)
        starts = 30 * np.flatnonzero(flat & (np.ptp(loads, axis=1) > torque_nm.max() / 2))
        yield episode_mask(starts, starts + BLOCK_S, len(values)), "does not follow the load"


def same_record(one: Record, other: Record) -> bool:
    """Also if it was exported again, with other columns, units, rounding or times."""

    def alike(key: str) -> bool:
        first, second = each_second(one, key), each_second(other, key)
        return bool(np.percentile(np.abs(first - second), 95) <= SAME_SHARE * np.ptp(first))

    shared = one.channels.keys() & other.channels.keys()
    return alike("nox_ppm") if "nox_ppm" in shared else all(map(alike, shared))


def copied_gases(one: Record, other: Record) -> list[str]:
    """The headers of gases that read exactly the same in both, too finely for that to be chance."""
    return [
        one.headers[key]
        for key in _GAS_OF
        if key in one.channels
        and key in other.channels
        and np.array_equal(values := each_second(one, key), each_second(other, key))
        and len(np.unique(values)) >= LEAST_COPIED_VALUES
    ]


def fingerprint(record: Record) -> str:
    """Of the cycle's readings, whatever file they came in."""
    traces = [each_second(record, key).astype("<f4") for key in sorted(record.channels)]
    return hashlib.sha256(np.concatenate(traces).tobytes()).hexdigest()
