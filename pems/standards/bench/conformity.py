"""Conformity of production: the decision on three engines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, pstdev
from typing import Any

from pems.model.notes import Notes
from pems.standards.bench.limits import within

ENGINES = 3
SINGLE_RESULT_ALLOWANCE = 1.1
# GB 17691 Annex F for three engines, as (pass, fail); unverified. Plan 3 cannot pass on three.
THRESHOLDS: dict[int, tuple[float, float]] = {
    1: (3.327, -4.724),
    2: (-0.80381, 16.64743),
    3: (-1, 3),
}


@dataclass(frozen=True)
class Plan:
    number: int
    pass_threshold: float
    fail_threshold: float
    deviations: Mapping[str, float]  # of the natural logarithms, for plan 1

    def statistic(self, name: str, results: Sequence[float], limit: float) -> float | None:
        """None if a result has no logarithm; infinite if the three are equal."""
        if self.number == 3:
            return float(sum(not within(result, limit) for result in results))
        if min(results) <= 0:
            return None
        excess = [round(math.log(result / limit), 12) for result in results]
        if self.number == 1:
            return -sum(excess) / self.deviations[name]
        mean, spread = fmean(excess), pstdev(excess)
        return mean / spread if spread else math.copysign(math.inf, mean) if mean else 0.0

    def decide(self, statistic: float | None) -> str:
        if statistic is None:
            return "undecided"
        if self.number == 1:
            passed, failed = statistic > self.pass_threshold, statistic < self.fail_threshold
        else:
            passed, failed = statistic <= self.pass_threshold, statistic >= self.fail_threshold
        return "pass" if passed else "fail" if failed else "undecided"


def decide_series(
    results: Mapping[str, Sequence[float]], limits: Mapping[str, float], plan: Plan, notes: Notes
) -> list[dict[str, Any]]:
    """A row for each limited pollutant. No engine is added where the plan does not decide."""
    rows = [_row(name, results.get(name), limit, plan, notes) for name, limit in limits.items()]
    decisions = {row["plan_decision"] for row in rows}
    series_open = "undecided" in decisions and "fail" not in decisions
    for row in rows:
        decision = row["plan_decision"]
        if decision is None:
            row |= {"verdict": "incomplete", "decided_by": None}
        elif decision == "undecided" or (series_open and not row["within_allowance"]):
            verdict = "pass" if row["within_allowance"] else "fail"
            row |= {"verdict": verdict, "decided_by": "allowance"}
            if decision == "pass":
                notes.warn(
                    "series_undecided",
                    f"{row['pollutant']} passes the sampling plan, but the plan leaves the series "
                    "undecided, so the 1.1 × rule is applied to every pollutant. An authority that "
                    "applies it only to undecided pollutants would pass this one.",
                )
        else:
            row |= {"verdict": decision, "decided_by": "plan"}
    return rows


def _row(
    name: str, results: Sequence[float] | None, limit: float, plan: Plan, notes: Notes
) -> dict[str, Any]:
    row: dict[str, Any] = {"pollutant": name, "limit_g_per_kwh": limit}
    if results is None:
        empty = ("g_per_kwh", "mean_g_per_kwh", "statistic", "plan_decision", "within_allowance")
        return row | dict.fromkeys(empty)
    statistic = plan.statistic(name, results, limit)
    if statistic is None:
        notes.warn(
            "result_not_positive",
            f"A {name} result is not above 0, so plan {plan.number} cannot decide on it.",
            pollutant=name,
        )
    elif math.isinf(statistic):
        notes.remark(
            "results_equal",
            f"The three {name} results are equal, so its statistic is infinite.",
            pollutant=name,
        )
    mean = fmean(results)
    return row | {
        "g_per_kwh": list(results),
        "mean_g_per_kwh": mean,
        "statistic": statistic if statistic is not None and math.isfinite(statistic) else None,
        "plan_decision": plan.decide(statistic),
        "within_allowance": within(mean, limit)
        and within(max(results), SINGLE_RESULT_ALLOWANCE * limit),
    }
