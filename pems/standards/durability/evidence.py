"""What the results themselves show: copied data, unlike cycles, and limits that are passed."""

from collections.abc import Mapping
from typing import Any

from pems.standards.bench.limits import STAGE_STATUS, limits_on, within
from pems.standards.durability.life import Check
from pems.standards.durability.points import Series
from pems.standards.durability.result import highest_g_per_kwh
from pems.standards.quantities import is_stuck

# HJ 438 A.5.2.3 gives no figure for "alike". These are ours: about what a test repeats to.
ALIKE_SHARE, ALIKE_SHARE_OF_NOX = 0.10, 0.05
_ROUNDING_G_PER_KWH = {"CO": 0.01, "CH4": 0.01, "NOx": 0.01}  # 0.001 for the rest
_IN_A_ROW, _FINE_STEPS = 5, 50  # no test repeats to 2 % so many times


def check_own_results(cycle: str, points: Mapping[str, Mapping[str, Series]]) -> list[Check]:
    """A check only if it fails: one result is repeated, or the cycle is another's copy."""

    def rows(name: str) -> list[tuple[float, ...]]:
        return list(zip(*(s.g_per_kwh.tolist() for s in points[name].values()), strict=False))

    own, found = rows(cycle), ""
    if len(points[cycle]) > 2 and len(own) > 2 and 2 * len(set(own)) <= len(own):
        found = f"{len(set(own))} different in {len(own)} tests"
    elif copies := [other for other in points if other != cycle and rows(other) == own]:
        found = f"the same as those of {copies[0]}" if len(points[cycle]) > 1 else ""
    if stuck := [name for name, series in points[cycle].items() if _never_moves(name, series)]:
        found = found or f"the same {', '.join(stuck)} in {_IN_A_ROW} or more tests in a row"
    return [Check("results", False, found, "each from its own test", cycle)] if found else []


def _never_moves(pollutant: str, series: Series) -> bool:
    """A coarse figure, such as PM of 0.02, may truly stay. NOx is never that coarse throughout."""
    values = series.g_per_kwh
    stretches = [values[at : at + _IN_A_ROW] for at in range(len(values) - _IN_A_ROW + 1)]
    throughout = bool(stretches) and pollutant == "NOx" and is_stuck(values, 0)
    return throughout or any(is_stuck(stretch, _FINE_STEPS) for stretch in stretches)


def check_alike(
    cycle: str, own: Mapping[str, Series], lender: str, lent: Mapping[str, Series]
) -> list[Check]:
    """From start to end, a cycle that borrows may not rise clearly more than its lender."""

    def ends(series: Series) -> tuple[float, float]:
        km = series.distance_km
        first, last = (float(series.g_per_kwh[km == at].mean()) for at in (km[0], km[-1]))
        return first, last

    checks = []
    for name in (name for name in own if name in lent):
        (start, end), (lent_start, lent_end) = ends(own[name]), ends(lent[name])
        if min(start, lent_start) > 0:
            share = ALIKE_SHARE_OF_NOX if name == "NOx" else ALIKE_SHARE
            most = start * max(lent_end / lent_start, 1) * (1 + share)
            passed = within(end, most + _ROUNDING_G_PER_KWH.get(name, 0.001))
            found = f"{end / start - 1:+.1%} from start to end"
            required = f"like the {lent_end / lent_start - 1:+.1%} of {lender}"
            checks.append(Check("change", passed, found, required, f"{cycle} {name}"))
    return checks


def judge_limits(
    cycles: Mapping[str, Any], stage: str | None, valid: bool
) -> tuple[str | None, list[str]]:
    """The verdict and its reasons. Without a stage, only what fails every stage is judged."""
    over, lacking, judged = [], [], False
    for cycle, result in cycles.items():
        figures = result["pollutants"]
        limits = dict(limits_on(stage or next(iter(STAGE_STATUS)), (cycle or "whtc").lower()))
        if limits and not figures.keys() & {"NMHC", "CH4"}:  # a diesel may give total HC
            limits["HC"] = limits.pop("NMHC")
        judged |= bool(limits)
        needless = "PM" if "CH4" in figures else "CH4"
        for name, limit in limits.items():
            label = f"{cycle} {name}".strip()
            if name not in figures:
                lacking += [f"{label} has no results."] if name != needless else []
            elif not within(highest := highest_g_per_kwh(figures[name]), limit):
                over.append(
                    f"{label} reaches {highest:.4g} g/kWh within the useful life, over the limit "
                    f"of {limit:g}{'' if stage else ', which is the highest of any stage'}."
                )
    if not valid and stage:
        return "invalid", ["The test broke a rule of its schedule.", *over]
    if over and valid:
        return "fail", over
    if stage is None:
        return None, over
    if not judged:
        lacking = [f"No limits of Stage {stage} are built in for {' or '.join(cycles)}."]
    elif stage == "VI":
        lacking += [f"Stage VI needs the {c} too." for c in ("WHTC", "WHSC") if c not in cycles]
    if lacking:
        return "incomplete", lacking
    met = ["Every limit is met throughout."]
    if not any("PM" in result["pollutants"] for result in cycles.values()):
        met.append("With CH4 and no PM, it is judged as a gas engine. A diesel needs PM too.")
    return "pass", met
