"""A whole test: its runs, their weighting and the verdict."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pems.model.notes import Notes
from pems.standards.bench import FORMAT, STANDARD
from pems.standards.bench.curve import MAPPING_RPM_PER_S, Curve, read_curve
from pems.standards.bench.cycles import Reference, reference_cycle
from pems.standards.bench.equations import COLD_WEIGHT
from pems.standards.bench.evidence import copied_gases, fingerprint, same_record
from pems.standards.bench.limits import STAGE_STATUS, limits_g_per_kwh, stage_name
from pems.standards.bench.record import read_record
from pems.standards.bench.runs import Run, evaluate_run
from pems.standards.bench.sample import Sample
from pems.standards.bench.settings import BenchSettings, read_settings
from pems.standards.bench.validation import Criterion
from pems.standards.bench.verdict import (
    POLLUTANTS,
    Ageing,
    judged_as,
    overall,
    pollutant_verdict,
    read_ageing,
)
from pems.standards.quantities import closing_fields

SOAK_RANGE_MIN = (9.0, 11.0)
COLD_START_RANGE_C, SOAK_RANGE_C = (20.0, 30.0), (23.0, 31.0)  # A.7.3 and A.7.4
_ENGINE_TEMPERATURES = ("coolant_temp_c", "oil_temp_c", "aftertreatment_temp_c")


@dataclass(frozen=True)
class Evaluation:
    summary: dict[str, Any]
    reference: Reference
    runs: dict[str, Run]


def evaluate_test(source: Path, stage: str | None, deterioration: str | None) -> Evaluation:
    """`stage` and `deterioration` replace those of the file."""
    settings, notes = read_settings(source), Notes()
    engine, fuel, cycle = settings.engine, settings.fuel.type, settings.cycle
    inputs, unverified = [source], list[str]()

    def beside(name: str) -> Path:
        inputs.append(source.parent / name.replace("\\", "/"))
        return inputs[-1]

    wanted = stage or settings.stage
    stage = None if wanted is None else stage_name(wanted)
    limits = limits_g_per_kwh(stage, cycle, fuel) if stage else {}
    ageing = None
    if (deterioration or settings.deterioration) == "assigned":
        ageing = read_ageing(None, cycle, fuel, engine.aftertreatment, notes)
    elif name := (str(Path(deterioration).resolve()) if deterioration else settings.deterioration):
        ageing = read_ageing(beside(name), cycle, fuel, engine.aftertreatment, notes)

    full_load = read_curve(beside(engine.full_load), "full_load_nm", notes)
    motoring = beside(engine.motoring) if isinstance(engine.motoring, str) else engine.motoring
    reference = reference_cycle(cycle, full_load, engine.idle_rpm, motoring, notes)
    if isinstance(engine.auxiliary_kw, str):
        auxiliaries = read_curve(beside(engine.auxiliary_kw), "power_kw", notes)
        auxiliaries.check_covers(engine.idle_rpm, float(reference.rpm.max()), notes)
    else:
        auxiliaries = Curve("auxiliary_kw", np.zeros(1), np.array([engine.auxiliary_kw]))
    if engine.auxiliary_kw == 0:
        notes.assume("auxiliaries", "auxiliaries (A.2) are not allowed for (auxiliary_kw)")

    runs = {}
    for run_name, start in (("cold", settings.cold), ("hot", settings.hot)):
        if start is not None:
            record = read_record(beside(start.file), start, reference, notes)
            sample = Sample(run_name, source, settings, start, record, notes, unverified)
            runs[run_name] = evaluate_run(sample, reference, auxiliaries)
    weights = _weights(settings, runs, unverified)
    criteria = _criteria(settings, runs, full_load, notes)
    valid = all(criterion["passed"] for criterion in criteria)
    lacking = _lacking(settings, runs)
    rows, reasons = _results(runs, weights, limits, ageing, fuel, valid, lacking, notes)
    if stage:
        notes.remark("stage_status", STAGE_STATUS[stage])
    summary = {
        "format": FORMAT,
        "kind": "bench-evaluate",
        "standard": STANDARD,
        "simulated": settings.simulated,
        "engine": engine.id,
        "fuel": fuel,
        "cycle": cycle,
        "stage": stage,
        "valid": valid,
        "verdict": overall(row["verdict"] for row in rows) if valid else "invalid",
        "reasons": reasons,
        "assigned_deterioration": ageing is not None and ageing.figures.assigned,
        "reference": {**asdict(reference.speeds), "work_kwh": reference.work_kwh},
        "runs": {name: _run_summary(run, weights[name]) for name, run in runs.items()},
        "criteria": criteria,
        "results": [row | {"unverified": bool(unverified)} for row in rows],
        **closing_fields(notes, inputs, unverified),
    }
    return Evaluation(summary, reference, runs)


def weighted_g_per_kwh(
    masses_g: list[float], works_kwh: list[float], weights: list[float]
) -> float:
    """Masses and works are weighted, not the runs' g/kWh."""
    return float(np.dot(weights, masses_g) / np.dot(weights, works_kwh))


def _weights(
    settings: BenchSettings, runs: dict[str, Run], unverified: list[str]
) -> dict[str, float]:
    if len(runs) == 1:
        return dict.fromkeys(runs, 1.0)
    cold = settings.figures.cold_weight
    if cold is None:
        cold = COLD_WEIGHT
        unverified.append(f"the cold run's weight of {cold}")
    return {"cold": cold, "hot": 1 - cold}


def _criteria(
    settings: BenchSettings, runs: dict[str, Run], full_load: Curve, notes: Notes
) -> list[dict[str, Any]]:
    checks = [(name, criterion) for name, run in runs.items() for criterion in run.criteria]
    if len(runs) == 2:
        if settings.soak_min is None:
            notes.assume("soak_time", "the soak between the runs lasted 10 ± 1 min (soak_min)")
        else:
            checks.append(("hot", Criterion("soak", "minutes", settings.soak_min, *SOAK_RANGE_MIN)))
        checks += _extreme("hot", "soak", settings.soak_temp_c, SOAK_RANGE_C)
    if "cold" in runs:
        record = runs["cold"].sample.record
        recorded = [record.at(k, np.zeros(1)) for k in _ENGINE_TEMPERATURES if k in record.channels]
        start_c = np.append(settings.cold_start_temp_c, recorded).tolist()
        checks += _extreme("cold", "start", start_c, COLD_START_RANGE_C)
    if rate := settings.engine.mapping_rpm_per_s or full_load.rpm_per_s:
        checks.append((min(runs), Criterion("mapping", "rpm/s", rate, *MAPPING_RPM_PER_S)))
    return [{"run": name, **asdict(check), "passed": check.passed} for name, check in checks]


def _extreme(
    run: str, what: str, temps_c: float | Sequence[float], allowed: tuple[float, float]
) -> list[tuple[str, Criterion]]:
    """The temperature farthest from the middle of its range, if any is given."""
    given = sorted(np.ravel(temps_c).tolist(), key=lambda temp_c: abs(temp_c - sum(allowed) / 2))
    return [(run, Criterion(what, "temperature (°C)", temp_c, *allowed)) for temp_c in given[-1:]]


def _lacking(settings: BenchSettings, runs: dict[str, Run]) -> str | None:
    """Why these runs do not make the whole test, if they do not."""
    if settings.cycle == "whtc" and len(runs) == 1:
        return f"The WHTC needs a cold and a hot run; these results are the {min(runs)} run's."
    if len(runs) == 2:
        cold, hot = (run.sample for run in runs.values())
        if same_record(cold.record, hot.record):
            return "The cold and the hot run are the same record. Give each its file or start_s."
        if copied := copied_gases(cold.record, hot.record):
            return f"The cold and the hot run have the same {', '.join(copied)}. Give each its own."
        if cold.start.bag == hot.start.bag and cold.start.bag.nox_ppm is not None:
            return "The cold and the hot run have the same bag readings. Give each its own."
        if cold.start.pm and cold.start.pm.mass_before_mg and cold.start.pm == hot.start.pm:
            return "The cold and the hot run have the same filter weighings. Give each its own."
    return None


def _results(
    runs: dict[str, Run],
    weights: dict[str, float],
    limits: dict[str, float],
    ageing: Ageing | None,
    fuel: str,
    valid: bool,
    lacking: str | None,
    notes: Notes,
) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each pollutant, and the reasons why some have no verdict."""
    works_kwh = [run.work_kwh for run in runs.values()]
    weighted = {
        name: weighted_g_per_kwh(
            [run.masses_g[name] for run in runs.values()], works_kwh, list(weights.values())
        )
        for name in POLLUTANTS
        if all(name in run.masses_g for run in runs.values())
    }
    limits = judged_as(limits, weighted, fuel, notes)
    rows, reasons = [], [lacking]
    if ageing:  # also without a stage, since conformity reads it
        reasons.append(ageing.figures.flaw)
    for name in POLLUTANTS:
        if name not in limits and not any(name in run.masses_g for run in runs.values()):
            continue
        measured, verdict = weighted.get(name), None
        doubts = [run.doubts[name] for run in runs.values() if name in run.doubts]
        reasons += doubts
        if name in limits:
            verdict, reason = pollutant_verdict(name, measured, limits[name], ageing)
            verdict = "invalid" if not valid else "incomplete" if lacking or doubts else verdict
            reasons.append(reason)
        by_run = {n: r.masses_g[name] / r.work_kwh for n, r in runs.items() if name in r.masses_g}
        rows.append(
            {
                "pollutant": name,
                "cold_g_per_kwh": by_run.get("cold"),
                "hot_g_per_kwh": by_run.get("hot"),
                "g_per_kwh": measured,
                **(ageing.describe(name) if ageing else {"factor": None, "correction": None}),
                "deteriorated_g_per_kwh": (
                    ageing.apply(name, measured) if ageing and measured is not None else None
                ),
                "limit_g_per_kwh": limits.get(name),
                "verdict": verdict,
            }
        )
    return rows, [reason for reason in dict.fromkeys(reasons) if reason]


def _run_summary(run: Run, weight: float) -> dict[str, Any]:
    return {
        "valid": all(criterion.passed for criterion in run.criteria),
        "weight": weight,
        "start_s": run.sample.record.start_s,
        "readings_sha256": fingerprint(run.sample.record),
        "shift_s": run.fit.shift_s,
        "omitted_points": run.fit.omitted,
        "work_kwh": run.work_kwh,
        "masses_g": run.masses_g,
        "steps": run.sample.steps,
    }
