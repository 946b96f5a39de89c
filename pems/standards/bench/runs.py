"""One run through the cycle: its work, its validity and the grams that it emitted."""

from dataclasses import dataclass

import numpy as np

from pems.standards.bench.curve import Curve
from pems.standards.bench.cycles import Reference
from pems.standards.bench.evidence import false_evidence
from pems.standards.bench.gases import COLUMNS, gas_masses_g
from pems.standards.bench.particulates import pm_mass_g
from pems.standards.bench.sample import Sample
from pems.standards.bench.validation import Criterion, Fit, validate
from pems.standards.bench.work import WORK_RATIO_RANGE, power_kw, work_kwh

RUNNING_SHARE_OF_IDLE = 0.8
_TURNING_RPM = 50
_PROMPT_START_S = 2
# Generous bounds on any engine; a flow in the wrong unit misses them by far.
_EXHAUST_KG_PER_KWH = (2.0, 40.0)
_LEAST_CO2_G_PER_KWH = 300  # methane burnt at 60 % efficiency gives 330


@dataclass(frozen=True)
class Run:
    sample: Sample
    fit: Fit
    criteria: list[Criterion]
    work_kwh: float  # with what the auxiliaries absorbed
    masses_g: dict[str, float]
    doubts: dict[str, str]  # by pollutant: why its mass cannot support a verdict


def evaluate_run(sample: Sample, reference: Reference, auxiliaries: Curve) -> Run:
    settings = sample.settings
    fit = validate(reference, sample.record, sample.start, settings.validation)
    shaft_kwh, engine_kwh = _work_kwh(sample, reference, auxiliaries)
    # The full-load curve was mapped with the same auxiliaries, so shaft is compared with shaft.
    ratio = Criterion("work", "ratio", shaft_kwh / reference.work_kwh, *WORK_RATIO_RANGE)
    masses_g: dict[str, float] = {}
    if settings.gas is not None:
        masses_g |= gas_masses_g(sample, settings.gas)
    elif sample.record.channels.keys() & set(COLUMNS.values()):
        raise sample.refuse(
            "the record has gases, but there is no [gas]",
            'Add it, such as sampling = "raw" and dry = ["co", "co2"].',
        )
    if sample.start.pm is not None:
        masses_g["PM"] = pm_mass_g(sample, sample.start.pm)
    if reference.cycle == "whtc":
        _check_start(sample)
    doubts = false_evidence(sample, masses_g) | _doubts(sample, engine_kwh, masses_g)
    if "NMHC" in masses_g and (of_a_part := doubts.get("HC") or doubts.get("CH4")):
        doubts["NMHC"] = of_a_part
    return Run(sample, fit, [*fit.criteria, ratio], engine_kwh, masses_g, doubts)


def _work_kwh(sample: Sample, reference: Reference, auxiliaries: Curve) -> tuple[float, float]:
    """At the shaft, and with the auxiliaries; unshifted, and without engine starting."""
    record = sample.record
    rpm, torque_nm = (record.at(key, record.time_s) for key in ("rpm", "torque_nm"))
    running = np.maximum.accumulate(rpm) >= RUNNING_SHARE_OF_IDLE * reference.speeds.n_idle
    time_s, rpm, torque_nm = record.time_s[running], rpm[running], torque_nm[running]
    shaft_kw = power_kw(rpm, torque_nm)
    shaft_kwh = work_kwh(time_s, shaft_kw)
    if shaft_kwh <= 0:
        raise sample.refuse("the engine did no work", "Check the speed and torque columns.")
    return shaft_kwh, work_kwh(time_s, shaft_kw + auxiliaries.at(rpm))


def _check_start(sample: Sample) -> None:
    record = sample.record
    turning_s = record.all_time_s[record.channels["rpm"] > _TURNING_RPM]
    if (early_s := -turning_s.min()) > _PROMPT_START_S:
        sample.notes.warn(
            "engine_started_early",
            f"In {record.path.name} the engine turns {early_s:.0f} s before the {sample.name} "
            "cycle starts. What it emitted on starting is not counted, so the result may be low.",
            seconds=early_s,
        )


def _doubts(sample: Sample, engine_kwh: float, masses_g: dict[str, float]) -> dict[str, str]:
    doubts = {}
    for name, grams in masses_g.items():
        if grams <= 0:
            sentence = f"The {sample.name} run gives {grams:.3g} g of {name}."
            # Clean engines do read just below zero for the others, but never for NOx.
            if name == "NOx" or grams == 0 or grams / engine_kwh < _lowest_g_per_kwh(name):
                doubts[name] = f"{sentence} Check the instrument and its readings."
            else:
                sample.notes.warn(
                    "negative_mass", f"{sentence} It is kept, as noise about zero.", pollutant=name
                )
    low, high = _EXHAUST_KG_PER_KWH
    for flow, most in (("exhaust", high), ("tunnel", 100 * high)):
        kg_per_kwh = sample.steps.get(f"{flow}_kg", np.nan) / engine_kwh
        if kg_per_kwh < low or kg_per_kwh > most:
            doubts |= dict.fromkeys(
                masses_g,
                f"The {sample.name} run's {flow} flow comes to {kg_per_kwh:.3g} kg/kWh, which no "
                "engine gives. Check its unit.",
            )
    if (co2 := masses_g.get("CO2", np.nan) / engine_kwh) < _LEAST_CO2_G_PER_KWH:
        thin = (
            f"The {sample.name} run's CO2 comes to {co2:.3g} g/kWh, less than any engine gives. "
            "Check gas.sampling, the flows, and the sample line for leaks."
        )
        doubts = {name: thin for name in masses_g if name != "PM"} | doubts
    return doubts


def _lowest_g_per_kwh(name: str) -> float:
    """A tenth of the tightest limit, below zero."""
    return -{"PM": 0.001, "CO": 0.15}.get(name, 0.013)
