"""The work and CO2 methods, with their conformity factors: EU 2017/655, Appendix 5."""

from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal
from typing import Any, Literal, TypeAlias

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.notes import Notes
from pems.standards.in_service.conditions import Condition, Requirement
from pems.standards.in_service.engine import has_nox_aftertreatment
from pems.standards.in_service.evaluation import Columns
from pems.standards.in_service.marking import working_events
from pems.standards.in_service.record import Record
from pems.standards.in_service.windows import at_least, at_most, cumulative_percentile, find_windows

Method: TypeAlias = Literal["work", "co2"]
METHOD_NAMES = {"work": "work", "co2": "CO2"}
FIRST_THRESHOLD_PCT = 20


@dataclass(frozen=True)
class Averaging:
    """One method on one record."""

    method: Method
    amounts: Floats  # kWh or grams of CO2, in each second
    reference: float  # in the same unit
    reference_work_kwh: float
    max_power_kw: float
    g_per_s: dict[str, Floats]  # by limit
    limits: dict[str, float]

    def windows(self, rows: Ints) -> Columns:
        """The windows of these seconds, joined end to end."""
        windows = find_windows(self.amounts[rows], self.reference)
        amount = windows.sums(self.amounts[rows])
        # For CO2, the work that the reference cycle does for as much of it.
        work_kwh = amount * (self.reference_work_kwh / self.reference)
        # The CO2 method's bound on duration is a bound on the reference work's mean power.
        judged_kwh = work_kwh if self.method == "work" else self.reference_work_kwh
        columns: Columns = {
            "first": rows[windows.starts],
            "last": rows[windows.stops - 1],
            "duration_s": windows.duration_s,
            "work_kwh" if self.method == "work" else "co2_g": amount,
            "power_pct": 100 * 3600 * judged_kwh / windows.duration_s / self.max_power_kw,
        }
        for name, rate in self.g_per_s.items():
            columns[f"{name}_g"] = windows.sums(rate[rows])
            columns[f"{name}_cf"] = columns[f"{name}_g"] / work_kwh / self.limits[name]
        return columns

    def valid_windows(
        self, rows: Ints, least_threshold_pct: int, least_valid_pct: float
    ) -> tuple[Columns, dict[str, Any]]:
        """Lower the power threshold a point at a time, until enough windows are valid."""
        columns = self.windows(rows)
        power_pct, count = columns["power_pct"], len(columns["first"])
        for threshold_pct in range(FIRST_THRESHOLD_PCT, least_threshold_pct - 1, -1):
            if self.method == "work":
                valid = ~at_most(power_pct, threshold_pct)
            else:
                valid = at_most(-power_pct, -threshold_pct)
            if not count or at_least(100 * valid.mean(), least_valid_pct):
                break
        return columns | {"valid": valid}, {
            "windows": count,
            "valid_windows": valid.sum(),
            "valid_pct": 100 * valid.mean() if count else 0.0,
            "threshold_pct": threshold_pct,
            **self.statistics(columns, valid),
        }

    def all_windows(self, rows: Ints) -> tuple[Columns, dict[str, Any]]:
        columns = self.windows(rows)
        every = np.ones(len(columns["first"]), bool)
        return columns, {"windows": len(every), **self.statistics(columns, every)}

    def statistics(self, columns: Columns, counted: Bools) -> dict[str, Any]:
        factors = {name: _spread(columns[f"{name}_cf"][counted]) for name in self.g_per_s}
        return {
            "conformity_factors": factors,
            "reported_factors": {
                name: {key: rounded(value, self.limits[name]) for key, value in spread.items()}
                for name, spread in factors.items()
            },
            "power_pct": _spread(columns["power_pct"][counted]),
            "duration_s": _spread(columns["duration_s"][counted]),
        }


def _spread(values: Floats) -> dict[str, float | None]:
    if not len(values):
        return dict.fromkeys(("min", "max", "p90"))
    return {"min": values.min(), "max": values.max(), "p90": cumulative_percentile(values)}


def rounded(value: float | None, limit: float) -> str | None:
    """Half to even, to one more decimal than the limit, which Stage V prints with two."""
    if value is None:
        return None
    decimals = max(2, len(f"{limit:f}".rstrip("0").partition(".")[2])) + 1
    return f"{Decimal(f'{value:.12g}').quantize(Decimal(10) ** -decimals, ROUND_HALF_EVEN):f}"


def enough_valid(
    method: Method, result: dict[str, Any], clause: str, least_valid_pct: float
) -> Condition:
    name, share_pct = f"Valid {METHOD_NAMES[method]} windows", result["valid_pct"]
    requirement = Requirement(f"valid_{method}_windows", name, clause, f"≥ {least_valid_pct:g} %")
    found = f"{share_pct:.1f} % at a threshold of {result['threshold_pct']} %"
    met = at_least(share_pct, least_valid_pct)
    return requirement.judged(met, found if result["windows"] else "no window", share_pct)


def mark_working(record: Record, kept: Bools, max_power_kw: float, notes: Notes) -> Bools:
    """The kept seconds are joined, and then marked."""
    exhaust_temp_c = None
    if has_nox_aftertreatment(record.settings, max_power_kw, notes):
        exhaust_temp_c = record.channel("exhaust_temp_c")[kept]
        if np.isnan(exhaust_temp_c).all():
            notes.assume(
                "in_service_take_off",
                "the catalyst is cold for 4 min after a long stop (no exhaust temperature)",
            )
    working = np.zeros(len(kept), bool)
    working[kept] = working_events(record.power_kw[kept], max_power_kw, exhaust_temp_c)
    return working
