"""Engines on the test bench: `pems.bench`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from pems.api.durability import assigned_factors, durability
from pems.api.lab_result import LabResult, PathLike, Summary
from pems.api.voc import voc
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.report.lab.bench import conformity_layout, evaluation_layout, reference_layout
from pems.standards.bench import FORMAT, STANDARD
from pems.standards.bench.conformity import decide_series
from pems.standards.bench.curve import read_curve
from pems.standards.bench.cycles import CYCLES, reference_cycle
from pems.standards.bench.evaluation import evaluate_test
from pems.standards.bench.limits import FUELS, limits_g_per_kwh, stage_name
from pems.standards.bench.series import choose_plan, read_series
from pems.standards.bench.verdict import judged_as, overall, read_ageing
from pems.standards.quantities import choose, closing_fields

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["assigned_factors", "conformity", "durability", "evaluate", "reference", "voc"]


def reference(
    curve: PathLike,
    *,
    idle_rpm: float,
    cycle: str = "whtc",
    motoring: PathLike | Sequence[float] | None = None,
    sheet: str | None = None,
) -> LabResult:
    """Compute the test speeds and the reference cycle from a full-load curve.

    Args:
        curve: A table of full-load torque in N·m against speed in rpm.
        idle_rpm: Idle speed, in rpm.
        cycle: `whtc` or `whsc`.
        motoring: A measured motoring curve, or the torques in N·m at idle and at 100 % speed.
            Without it, motoring points take -40 % of full load.
        sheet: The sheet of a workbook. Without it, the likeliest is read.

    Returns:
        Speed in rpm, torque in N·m and power in kW for each second, as `table`.

    Source:
        DB11/ 964-2013, Annex A.

    Examples:
        >>> len(pems.bench.reference("examples/bench/made-up-full-load.csv", idle_rpm=600).table)
        1800
    """
    notes, cycle = Notes(), choose("cycle", cycle, CYCLES)
    drag = Path(motoring) if isinstance(motoring, str | os.PathLike) else motoring
    full_load = read_curve(Path(curve), "full_load_nm", notes, sheet)
    made = reference_cycle(cycle, full_load, float(idle_rpm), drag, notes)
    if cycle == "whsc" and drag is not None:
        notes.remark(
            "motoring_not_used",
            "The WHSC has no motoring points, so the motoring torque is not used.",
        )
        drag = None
    columns = (made.speed_pct, made.torque_pct, made.rpm, made.torque_nm, made.power_kw)
    seconds = [
        {
            "time_s": second,
            "speed_pct": speed_pct,
            "torque_pct": None if math.isnan(torque_pct) else torque_pct,
            "motoring": math.isnan(torque_pct),
            "rpm": rpm,
            "torque_nm": torque_nm,
            "power_kw": kw,
        }
        for second, (speed_pct, torque_pct, rpm, torque_nm, kw) in enumerate(
            zip(*(column.round(3).tolist() for column in columns), strict=True), start=1
        )
    ]
    summary = {
        "format": FORMAT,
        "kind": "bench-reference",
        "standard": STANDARD,
        "cycle": cycle,
        "duration_s": len(seconds),
        **asdict(made.speeds),
        "work_kwh": made.work_kwh,
        **closing_fields(notes, [Path(curve), *([drag] if isinstance(drag, Path) else [])]),
        "seconds": seconds,
    }

    def draw(_: Summary) -> "Figure":
        from pems.report.lab.bench_figures import reference_figure

        return reference_figure(made, full_load)

    return LabResult(summary, ["seconds"], reference_layout, draw)


def evaluate(
    test: PathLike, *, stage: str | None = None, deterioration: PathLike | None = None
) -> LabResult:
    """Judge a bench test: whether it is valid, and whether it meets the limits.

    Args:
        test: A TOML file that describes the test, or a folder with `test.toml`.
        stage: Replaces the file's stage.
        deterioration: A durability result, or `"assigned"`. Replaces the file's.

    Returns:
        Each pollutant in g/kWh with its limit and verdict, as `table`.

    Source:
        DB11/ 964-2013.

    Examples:
        >>> pems.bench.evaluate("examples/bench/made-up-whtc.toml").summary["cycle"]
        'whtc'
    """
    source = Path(test) / "test.toml" if Path(test).is_dir() else Path(test)
    if source.suffix.lower() != ".toml":
        raise InputError(
            f"{source}: a test is described by a .toml file, which names the full-load curve and "
            "the records. Give that file; `pems manual bench` shows one."
        )
    evaluation = evaluate_test(source, stage, os.fspath(deterioration) if deterioration else None)

    def draw(_: Summary) -> "Figure":
        from pems.report.lab.bench_figures import validation_figure

        return validation_figure(evaluation)

    return LabResult(evaluation.summary, ["results", "criteria"], evaluation_layout, draw)


def conformity(
    *results: PathLike,
    stage: str,
    fuel: str = "diesel",
    deterioration: PathLike | None = None,
    aftertreatment: bool | None = None,
    plan: int | None = None,
    deviations: Mapping[str, float] | None = None,
    thresholds: Sequence[float] | None = None,
    sheet: str | None = None,
) -> LabResult:
    """Judge conformity of production by three engines.

    Args:
        results: One table of g/kWh, or three results of `evaluate`.
        stage: The stage whose limits apply.
        fuel: `diesel`, `natural-gas` or `lpg`.
        deterioration: A durability result to apply to a table.
        aftertreatment: Whether that result applies as a factor, or else as a correction.
        plan: The number of the sampling plan.
        deviations: Production's standard deviations of ln(g/kWh) by pollutant. They select plan 1.
        thresholds: Replaces the plan's unverified (pass, fail) values.
        sheet: The sheet of a workbook. Without it, the likeliest is read.

    Returns:
        The verdict for each pollutant, with its results in g/kWh, as `table`.

    Source:
        DB11/ 964-2013.

    Examples:
        >>> pems.bench.conformity("examples/bench/made-up-engines.csv", stage="V").summary["stage"]
        'V'
    """
    notes, paths = Notes(), [Path(path) for path in results]
    stage, fuel = stage_name(stage), choose("fuel", fuel, FUELS)
    ageing_files = [] if deterioration is None else [Path(deterioration)]
    ageing = None
    if deterioration is None and aftertreatment is not None:
        raise InputError("--aftertreatment only says how to apply --deterioration. Give that too.")
    if deterioration is not None:
        if os.fspath(deterioration) != "assigned":
            ageing = read_ageing(ageing_files[0], "whtc", fuel, aftertreatment, notes)
        if ageing is None or ageing.figures.assigned or ageing.figures.flaw:
            flaw = (ageing and ageing.figures.flaw) or "These factors are assigned."
            raise InputError(
                f"{deterioration}: conformity needs the engine's actual deterioration. {flaw} Give "
                "the result of a finished durability test on the WHTC that kept its schedule."
            )
    series = read_series(paths, fuel, ageing, sheet, notes)
    limits = judged_as(limits_g_per_kwh(stage, "whtc", fuel), series.results, fuel, notes)
    judged = [name for name in limits if name in series.results]
    chosen = choose_plan(plan, deviations or {}, thresholds, judged)
    rows = decide_series(series.results, limits, chosen, notes)
    reasons = [series.doubt]
    for row in (row for row in rows if row["verdict"] == "pass"):
        reasons.append(
            ageing.over_in_life(row["pollutant"], row["limit_g_per_kwh"]) if ageing else None
        )
        if series.doubt or reasons[-1]:
            row["verdict"] = "incomplete"
    recalled = [] if thresholds else [f"the thresholds of plan {chosen.number}"]
    unverified = [*recalled, *series.unverified]
    lacking = [name for name in limits if name not in judged]
    reasons.append(f"No result for: {', '.join(lacking)}." if lacking else None)
    summary = {
        "format": FORMAT,
        "kind": "bench-conformity",
        "standard": STANDARD,
        "simulated": series.simulated,
        "stage": stage,
        "fuel": fuel,
        "engines": series.engines,
        "plan": chosen.number,
        "pass_threshold": chosen.pass_threshold,
        "fail_threshold": chosen.fail_threshold,
        "verdict": overall(row["verdict"] for row in rows),
        "reasons": [reason for reason in reasons if reason],
        "results": [row | {"unverified": bool(unverified)} for row in rows],
        **closing_fields(notes, [*paths, *ageing_files], unverified),
    }
    return LabResult(summary, ["results"], conformity_layout)
