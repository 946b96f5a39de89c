"""Whether a run's readings are measurements, and whether two runs are two."""

import hashlib

import numpy as np

from pems.model.arrays import Floats
from pems.readings.false_readings import find_false_readings
from pems.signal.arrays import widened
from pems.standards.bench.columns import FIELD_CHANNELS
from pems.standards.bench.gases import COLUMNS, NAMES
from pems.standards.bench.record import Record
from pems.standards.bench.sample import Sample

LEAST_MOVING_PPM = 8  # a smaller reading may be too coarse to change
ZERO_NOISE_PPM, ZERO_NOISE_SHARE = 5.0, 0.02  # of the high readings
LOADED_SHARE = 0.2  # of the highest torque
SAME_SHARE = 0.005  # of a trace's range: rounding, but less than any repeat of a test
_GAS_OF = {key: gas for gas, key in COLUMNS.items()}
_WITNESSES = ("rpm", "torque_nm")  # their own faults fail the regressions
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
    if sample.steps.get("humidity_g_per_kg") == 0:
        faults.setdefault("nox_ppm", "the humidity is 0, as for no result")
    doubts: dict[str, str] = {}
    for key, fault in faults.items():
        # A flow is in every mass, and CO2 in the wet and dilution factors.
        spoilt = masses_g if _GAS_OF.get(key, "co2") == "co2" else [NAMES[_GAS_OF[key]]]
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
    found = [(keys[one.channel], one.where, one.cause) for one in find_false_readings(standard)]
    loaded = ~widened(traces["torque_nm"] < LOADED_SHARE * traces["torque_nm"].max(), 1, 3)
    for key, values in traces.items():
        if key in _GAS_OF and key != "co2_pct":
            stuck = np.ptp(values) == 0 and values[0] >= LEAST_MOVING_PPM
            found.append((key, np.full(len(values), stuck), "never changes"))
            # A cycle's fuel cuts make zero a usual reading, which hides a false one under load.
            never_low = values[loaded & (values != 0)].min(initial=np.inf) >= LEAST_MOVING_PPM
            found.append((key, loaded & (values == 0) & never_low, "is 0 under load"))
            noise_ppm = ZERO_NOISE_PPM + ZERO_NOISE_SHARE * np.percentile(values, 98)
            found.append((key, values < -noise_ppm, "is far below zero, as an error code is"))
        elif key in _STEADY_FLOWS:
            found.append((key, values < np.median(values) / 4, "falls to almost nothing"))
    return {
        key: f"for {where.sum()} s from second {where.argmax() + 1}, {record.headers[key]} {cause}"
        for key, where, cause in reversed(found)
        if where.any() and key not in _WITNESSES and key in sample.keys_used
    }


def same_record(one: Record, other: Record) -> bool:
    """Also if it was exported again, with other columns, units, rounding or times."""

    def alike(key: str) -> bool:
        first, second = each_second(one, key), each_second(other, key)
        return bool(np.percentile(np.abs(first - second), 95) <= SAME_SHARE * np.ptp(first))

    shared = one.channels.keys() & other.channels.keys()
    return alike("nox_ppm") if "nox_ppm" in shared else all(map(alike, shared))


def fingerprint(record: Record) -> str:
    """Of the cycle's readings, whatever file they came in."""
    traces = [each_second(record, key).astype("<f4") for key in sorted(record.channels)]
    return hashlib.sha256(np.concatenate(traces).tobytes()).hexdigest()
