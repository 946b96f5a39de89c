"""The conditions of a valid test that several rules share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, SupportsFloat

import numpy as np

from pems.analysis.studies.cold_start import LONGEST_S as LONGEST_COLD_START_S
from pems.model.arrays import Bools, Floats
from pems.signal.arrays import episodes
from pems.standards.in_service.record import Record
from pems.standards.in_service.windows import at_least

MOST_OUTSIDE_PCT = 1.0
MOST_LOST_PCT, LONGEST_LOST_S = 2.0, 30
FUEL_FROM_SHARE, LEAST_FUEL_R2, FUEL_SLOPES = 0.15, 0.90, (0.9, 1.1)
OURS = "ours, after EU 2017/655"


@dataclass(frozen=True)
class Condition:
    code: str
    name: str
    clause: str
    required: str
    found: str
    status: Literal["met", "not met", "not checkable"]
    value: float | None = None  # the figure that decides
    mandatory: bool = True  # if not, missing it makes the result indicative instead of void
    sequence: int | None = None  # counted from 1, where a test has several


@dataclass(frozen=True)
class Requirement:
    """A condition before it is checked."""

    code: str
    name: str
    clause: str
    required: str
    mandatory: bool = True

    def judged(
        self, met: bool | np.bool_, found: str, value: SupportsFloat | None = None
    ) -> Condition:
        condition = self.unknown(found)
        figure = None if value is None else float(value)
        return replace(condition, status="met" if met else "not met", value=figure)

    def unknown(self, why: str) -> Condition:
        facts = (self.code, self.name, self.clause, self.required)
        return Condition(*facts, why, "not checkable", mandatory=self.mandatory)


def each_sequence(record: Record, check: Callable[[slice], list[Condition]]) -> list[Condition]:
    several = len(record.sequences) > 1
    return [
        replace(condition, sequence=number if several else None)
        for number, part in enumerate(record.sequences, start=1)
        for condition in check(part)
    ]


def ambient(
    requirement: Requirement, values: Floats, outside: Bools, unit: str, is_recorded: Bools
) -> Condition:
    """A recorded signal may be outside for 1 % of the time; a typed reading may not."""
    known, recorded = np.isfinite(values), is_recorded.any()
    share_pct = 100 * np.count_nonzero(outside) / len(values)
    met = share_pct <= (MOST_OUTSIDE_PCT if recorded else 0)
    if not known.any():
        return requirement.unknown("neither recorded nor given under [site]")
    if met and 100 * np.count_nonzero(~known) / len(values) > MOST_OUTSIDE_PCT:
        return requirement.unknown(f"known for {known.mean():.0%} of the time")
    low, high = (f"{value:.1f}" for value in (values[known].min(), values[known].max()))
    found = f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
    found += f", {share_pct:.1f} % outside" if recorded else ", as typed"
    return requirement.judged(met, found, share_pct)


def completeness(record: Record, part: slice, clause: str) -> list[Condition]:
    """From the first reading on, if it comes within the longest cold start, as a sensor's may.

    Analyser checks are no loss; interpolated seconds are.
    """
    unread_s = min(int((record.measured & ~record.off)[part].argmax()), LONGEST_COLD_START_S)
    first, since = part.start + unread_s, f" after the first {unread_s} s" if unread_s else ""
    sampling = ~record.check[first : part.stop]
    lost = ~record.measured[first : part.stop][sampling]
    starts, stops = episodes(lost)
    running_s = np.count_nonzero(~record.off[first : part.stop][sampling])
    share_pct, longest_s = 100 * lost.sum() / running_s, int((stops - starts).max(initial=0))
    mandatory = clause != OURS
    total = Requirement("lost_share", "Lost signal", clause, f"≤ {MOST_LOST_PCT:g} %", mandatory)
    gap = Requirement("lost_stretch", "Longest loss", clause, f"≤ {LONGEST_LOST_S} s", mandatory)
    return [
        total.judged(at_least(MOST_LOST_PCT, share_pct), f"{share_pct:.2f} %{since}", share_pct),
        gap.judged(longest_s <= LONGEST_LOST_S, f"{longest_s} s", longest_s),
    ]


def drift(
    record: Record,
    rows: Bools,
    part: slice,
    clause: str,
    most_pct: Mapping[str, float],
    floors_g_per_kwh: Mapping[str, float] | None = None,
) -> list[Condition]:
    """How far the correction moves g/kWh, as a share of the uncorrected value or of a floor."""
    used = part.start + np.flatnonzero(rows[part])
    conditions = []
    for name in (name for name in most_pct if name in record.g_per_s):
        required = f"≤ {most_pct[name]:g} % of g/kWh"
        requirement = Requirement(
            f"drift_{name.lower()}", f"{name} drift", clause, required, clause != OURS
        )
        before_g = record.uncorrected_g_per_s.get(name, record.g_per_s[name] * np.nan)[used].sum()
        if np.isnan(before_g) or not len(used):
            conditions.append(
                requirement.unknown("no closing span check" if len(used) else "no data")
            )
            continue
        floor_g = (floors_g_per_kwh or {}).get(name, 0.0) * record.power_kw[used].sum() / 3600
        moved_g = record.g_per_s[name][used].sum() - before_g
        moved_pct = 100 * moved_g / max(abs(before_g), floor_g, 1e-9)
        met = at_least(most_pct[name], abs(moved_pct))
        conditions.append(requirement.judged(met, f"{moved_pct:z.1f} %", moved_pct))
    return conditions


def fuel_regression(record: Record, rows: Bools, part: slice, clause: str) -> list[Condition]:
    """Carbon-balance fuel against the ECU's, from 15 % of its maximum up."""
    fit = Requirement("fuel_r2", "Fuel check, r²", clause, f"≥ {LEAST_FUEL_R2:.2f}")
    low, high = FUEL_SLOPES
    gain = Requirement("fuel_slope", "Fuel check, slope", clause, f"{low} to {high}", False)
    x, y = (record.channel(name)[part] for name in ("ecu_fuel", "carbon_fuel"))
    used = rows[part] & ~record.off[part] & np.isfinite(x) & np.isfinite(y)
    if not used.any():
        return [fit.unknown("no ECU fuel rate independent of the gases")]
    used &= x >= FUEL_FROM_SHARE * x[used].max()
    x, y = x[used], y[used]
    if len(x) < 3 or np.ptp(x) <= 1e-9:
        return [fit.unknown("the ECU's fuel rate does not vary")]
    x, y = x - x.mean(), y - y.mean()
    slope = (x @ y) / (x @ x)
    r_squared = slope * (x @ y) / (y @ y) if y @ y > 1e-18 else 0.0
    return [
        fit.judged(at_least(r_squared, LEAST_FUEL_R2), f"{r_squared:.3f}", r_squared),
        gain.judged(at_least(slope, low) and at_least(high, slope), f"{slope:.3f}", slope),
    ]
