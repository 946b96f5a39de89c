"""Whether to trust a run: a few checks, each with its reason."""

import numpy as np

from pems.analysis.checks.alignment import check_alignment
from pems.analysis.checks.modes import check_modes
from pems.analysis.clean.drift import spans_enclose
from pems.analysis.factors.emission_factors import Factor
from pems.analysis.quality.valid_seconds import GOOD_VALID_SHARE
from pems.analysis.rates.agreement import LARGE_DISAGREEMENT
from pems.analysis.result import Analysis, Check
from pems.model.channels import unit_for
from pems.model.notes import Grade
from pems.model.wording import duration, percent

LOW_VALID_SHARE = 0.5
WIDE_PCT = 25.0


def run_checks(analysis: Analysis) -> tuple[Check, ...]:
    headline = _headline_factors(analysis.factors)
    budgets = {(b.mode, b.pollutant, b.unit): b.total_pct for b in analysis.budgets}
    sampling = {f.pollutant: _interval_pct(f) for f in headline}
    instrument = {f.pollutant: budgets[f.mode, f.pollutant, f.unit] for f in headline}
    checks = (
        _valid_time(analysis),
        check_alignment(analysis),
        check_modes(analysis),
        _calibration(analysis),
        _flow(analysis),
        _filters(analysis),
        _spread("sampling_error", "Sampling error", sampling),
        _spread("instrument_error", "Instrument error", instrument),
    )
    return tuple(check for check in checks if check)


def _headline_factors(factors: list[Factor]) -> list[Factor]:
    """Each pollutant's composite, or else its `all`; in g/kg where there is fuel."""
    rows = {(f.mode, f.pollutant, f.unit): f for f in factors}
    main_unit = "g/kg" if any(f.unit == "g/kg" for f in factors) else "g/h"
    headline = []
    for name in dict.fromkeys(f.pollutant for f in factors):
        unit = unit_for(name, "g/h" if name == "fuel" else main_unit)
        headline.append(rows.get(("composite", name, unit)) or rows.get(("all", name, unit)))
    return [factor for factor in headline if factor]


def _interval_pct(factor: Factor) -> float:
    if factor.ci_high is None or not factor.value:
        return np.nan
    return 100 * (factor.ci_high - factor.value) / abs(factor.value)


def _valid_time(analysis: Analysis) -> Check:
    kept = int(analysis.quality.valid.sum())
    wanted = int(analysis.quality.running.sum())
    share = kept / wanted
    grade: Grade = (
        "good"
        if share >= GOOD_VALID_SHARE
        else "caution"
        if share >= LOW_VALID_SHARE
        else "unreliable"
    )
    return Check(
        "valid_time", "Valid time", grade, f"{duration(kept)}, or {share:.1%} of the running time."
    )


def _calibration(analysis: Analysis) -> Check:
    if analysis.rates.route == "rates":
        finding = "Recorded rates are taken as they are: the analyser's zero and drift are unknown."
        return Check("calibration", "Calibration", "caution", finding)
    count = len(analysis.run.settings.check)
    if drifted := analysis.notes.with_code("large_drift"):
        return Check("calibration", "Calibration", "caution", drifted[0].text)
    if count >= 2:
        seconds = analysis.timeline.seconds[analysis.quality.valid]
        one_gas_open = analysis.notes.with_code("no_closing_check")
        if spans_enclose(seconds, analysis.run) and not one_gas_open:
            finding = f"{count} zero or span checks were entered."
            return Check("calibration", "Calibration", "good", finding)
        finding = "There is no span check both before and after the work, so drift is unknown."
        return Check("calibration", "Calibration", "caution", finding)
    entered = "Only one zero or span check was" if count else "No zero or span check was"
    return Check(
        "calibration", "Calibration", "caution", f"{entered} entered, so drift is unknown."
    )


def _flow(analysis: Analysis) -> Check | None:
    route, agreement = analysis.rates.route, analysis.agreement
    if route == "ratios":
        return Check("flow", "Flow", "caution", "None was measured, so light load counts too much.")
    if not agreement:
        return None
    worst = max(abs(ratio - 1) for ratio in agreement.values())
    grade: Grade = (
        "good"
        if worst <= LARGE_DISAGREEMENT
        else "caution"
        if worst <= 3 * LARGE_DISAGREEMENT
        else "unreliable"
    )
    others = ", ".join(f"{other} {ratio - 1:+.1%}" for other, ratio in agreement.items())
    return Check("flow", "Flow", grade, f"Fuel against the {route} route: {others}.")


def _filters(analysis: Analysis) -> Check | None:
    samples = [one for one in analysis.particulate.weighing.filters if one.kind == "sample"]
    if not samples:
        return None
    used = analysis.particulate.used
    doubtful = sum(one.problem is not None for one in used)
    finding = f"{len(used)} of {len(samples)} used" + f", {doubtful} with a doubt" * bool(doubtful)
    sound = len(used) == len(samples) and not doubtful
    return Check("pm_filters", "PM filters", "good" if sound else "caution", f"{finding}.")


def _spread(code: str, topic: str, by_pollutant_pct: dict[str, float]) -> Check | None:
    known = {name: pct for name, pct in by_pollutant_pct.items() if np.isfinite(pct)}
    doubts = [f"{name} ±{percent(pct)} %" for name, pct in known.items() if pct > WIDE_PCT]
    doubts += [f"{name} unknown" for name in by_pollutant_pct if name not in known]
    if doubts:
        return Check(code, topic, "caution", f"{', '.join(doubts)}.")
    if not known:
        return None
    return Check(code, topic, "good", f"Within ±{percent(max(known.values()))} % overall.")
