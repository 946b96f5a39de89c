"""Whether to trust a run: a few checks, each with its reason."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from pems.analysis.factors.time_shares import SHORT_MODE_S
from pems.analysis.modes.assign import ModeSource
from pems.analysis.pipeline import Analysis
from pems.analysis.quality.valid_seconds import GOOD_VALID_SHARE
from pems.analysis.rates.agreement import LARGE_DISAGREEMENT
from pems.model.channels import CHANNELS
from pems.model.modes import OPERATING_MODES
from pems.report.run.lookup import Factors, percent
from pems.report.terminal import duration

Grade: TypeAlias = Literal["good", "warn", "bad"]

LOW_VALID_SHARE = 0.5
WIDE_PCT = 25.0
SURE_CONFIDENCE = 0.75
FEW_AUTOMATIC_SHARE = 0.1


@dataclass(frozen=True)
class Check:
    topic: str
    grade: Grade
    finding: str


def run_checks(analysis: Analysis, summary: dict[str, Any]) -> list[Check]:
    factors = Factors(summary)
    keys = {n: (factors.overall_of(n), n, factors.main_unit_of(n)) for n in factors.pollutants}
    keys = {name: key for name, key in keys.items() if key in factors.rows}
    checks = (
        _valid_time(analysis),
        _alignment(analysis),
        _modes(analysis, summary),
        _calibration(analysis),
        _flow(analysis),
        _filters(analysis),
        _spread("Sampling error", {n: factors.interval_pct(*key) for n, key in keys.items()}),
        _spread("Instrument error", {n: factors.budget_pct(*key) for n, key in keys.items()}),
    )
    return [check for check in checks if check]


def verdict(checks: list[Check], warnings: list[str]) -> tuple[Grade, str]:
    for grade, lead in (("bad", "Do not rely on this run yet"), ("warn", "Use with care")):
        doubts = [check for check in checks if check.grade == grade]
        if doubts:
            topics = (c.topic if c.topic.startswith("PM") else c.topic.lower() for c in doubts)
            return doubts[0].grade, f"{lead}: see {', '.join(topics)}."
    if warnings:
        return "warn", "Every check passed, but read the warnings."
    return "good", "Every check passed."


def _valid_time(analysis: Analysis) -> Check:
    kept = int(analysis.quality.valid.sum())
    wanted = int(analysis.quality.running.sum())
    share = kept / wanted
    grade: Grade = (
        "good" if share >= GOOD_VALID_SHARE else "warn" if share >= LOW_VALID_SHARE else "bad"
    )
    return Check("Valid time", grade, f"{duration(kept)}, or {share:.1%} of the running time.")


def _alignment(analysis: Analysis) -> Check | None:
    names = list(analysis.timeline.values)
    unknown = [CHANNELS[n].label for n in names if analysis.delays[n].source == "fallback"]
    if unknown and analysis.rates.route != "ratios":
        return Check("Alignment", "warn", f"No delay was found for {', '.join(unknown)}.")
    delay = analysis.delays["co2_pct"] if "co2_pct" in names else None
    if delay is None or delay.source not in ("found", "configured"):
        return None
    how = "found from the signals" if delay.source == "found" else "as set"
    return Check("Alignment", "good", f"CO2 is delayed by {delay.seconds:g} s, {how}.")


def _modes(analysis: Analysis, summary: dict[str, Any]) -> Check:
    seconds = summary["quality"]["seconds_by_mode"]
    if not any(mode.label in seconds for mode in OPERATING_MODES):
        return Check("Modes", "warn", "No second has a mode, so there is no composite.")
    times = ", ".join(f"{m.label} {duration(seconds.get(m.label, 0))}" for m in OPERATING_MODES)
    if analysis.marks_in_doubt:
        return Check(
            "Modes", "warn", f"{times.capitalize()}; the fuel rate contradicts some marks."
        )
    enough = all(seconds.get(mode.label, 0) >= SHORT_MODE_S for mode in OPERATING_MODES)
    automatic = np.mean(analysis.modes.sources[analysis.quality.valid] == ModeSource.AUTO)
    found = [(s.stop_s - s.start_s, s.confidence) for s in analysis.modes.segments if s.confidence]
    finding, sure = f"{times.capitalize()}; as recorded by the crew.", True
    if automatic and found:
        lengths_s, confidences = zip(*found, strict=True)
        confidence = np.average(confidences, weights=lengths_s)
        # Without ground speed, travel and work can look alike however steady the pattern.
        sure = bool(confidence >= SURE_CONFIDENCE and "speed_kmh" in analysis.timeline.values)
        sure = sure or bool(automatic < FEW_AUTOMATIC_SHARE)
        finding = (
            f"{times.capitalize()}; {automatic:.0%} found automatically, with a mean confidence "
            f"of {confidence:.2f}."
        )
    return Check("Modes", "good" if enough and sure else "warn", finding)


def _calibration(analysis: Analysis) -> Check:
    if analysis.rates.route == "rates":
        finding = "Recorded rates are taken on trust: the analyser's zero and drift are unknown."
        return Check("Calibration", "warn", finding)
    count = len(analysis.run.settings.check)
    drifted = [warning for warning in analysis.notes.warnings if " drifted by " in warning]
    if drifted:
        return Check("Calibration", "warn", drifted[0])
    if count >= 2:
        return Check("Calibration", "good", f"{count} zero or span checks were entered.")
    entered = "Only one zero or span check was" if count else "No zero or span check was"
    return Check("Calibration", "warn", f"{entered} entered, so drift is unknown.")


def _flow(analysis: Analysis) -> Check | None:
    route, agreement = analysis.rates.route, analysis.agreement
    if route == "ratios":
        return Check("Flow", "warn", "None was measured, so light load counts too much.")
    if not agreement:
        return None
    worst = max(abs(ratio - 1) for ratio in agreement.values())
    grade: Grade = (
        "good"
        if worst <= LARGE_DISAGREEMENT
        else "warn"
        if worst <= 3 * LARGE_DISAGREEMENT
        else "bad"
    )
    others = ", ".join(f"{other} {ratio - 1:+.1%}" for other, ratio in agreement.items())
    return Check("Flow", grade, f"Fuel against the {route} route: {others}.")


def _filters(analysis: Analysis) -> Check | None:
    samples = [one for one in analysis.particulate.weighing.filters if one.kind == "sample"]
    if not samples:
        return None
    used = analysis.particulate.used
    doubtful = sum(one.problem is not None for one in used)
    finding = f"{len(used)} of {len(samples)} used" + f", {doubtful} with a doubt" * bool(doubtful)
    sound = len(used) == len(samples) and not doubtful
    return Check("PM filters", "good" if sound else "warn", f"{finding}.")


def _spread(topic: str, by_pollutant_pct: dict[str, float | None]) -> Check | None:
    known = {name: pct for name, pct in by_pollutant_pct.items() if pct is not None}
    doubts = [f"{name} ±{percent(pct)} %" for name, pct in known.items() if pct > WIDE_PCT]
    doubts += [f"{name} unknown" for name in by_pollutant_pct if name not in known]
    if doubts:
        return Check(topic, "warn", f"{', '.join(doubts)}.")
    if not known:
        return None
    return Check(topic, "good", f"Within ±{percent(max(known.values()))} % overall.")
