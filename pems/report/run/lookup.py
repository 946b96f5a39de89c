"""A summary's factors, looked up by mode, pollutant and unit."""

from typing import Any

from pems.analysis.factors.emission_factors import MODE_ORDER
from pems.model.channels import POLLUTANT_RATES, unit_for


class Factors:
    """Units are asked for in grams. Particle number answers to the same, with its counts."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self.rows = _by_key(summary["factors"])
        self.budgets = _by_key(summary["error_budget"]["factors"])
        modes, pollutants, self.units = ({key[part] for key in self.rows} for part in range(3))
        self.pollutants = [name for name in POLLUTANT_RATES if name in pollutants]
        self.overall = "composite" if "composite" in modes else "all"
        self.main_unit = "g/kg" if "g/kg" in self.units else "g/h"

    def has(self, mode: str, unit: str) -> bool:
        return any((mode, name, unit) in self.rows for name in self.pollutants)

    def modes_in(self, unit: str) -> list[str]:
        return [mode for mode in MODE_ORDER if self.has(mode, unit)]

    def main_unit_of(self, pollutant: str) -> str:
        return "g/h" if pollutant == "fuel" else self.main_unit

    def label(self, pollutant: str) -> str:
        """For a table whose heading gives the unit in grams."""
        return pollutant if unit_for(pollutant, "g/h") == "g/h" else f"{pollutant} (#)"

    def overall_of(self, pollutant: str) -> str:
        """PM can lack the composite that the gases have."""
        key = self.overall, pollutant, self.main_unit_of(pollutant)
        return self.overall if key in self.rows else "all"

    def value(self, *key: str) -> float | None:
        return self.rows[key]["value"] if key in self.rows else None

    def interval_pct(self, *key: str) -> float | None:
        """The half-width of the 95 % interval, in per cent of the factor."""
        row = self.rows.get(key)
        if row is None or row["ci_high"] is None or not row["value"]:
            return None
        return float(100 * (row["ci_high"] - row["value"]) / abs(row["value"]))

    def budget_pct(self, *key: str) -> float | None:
        return self.budgets[key]["total_pct"] if key in self.budgets else None

    def part_pct(self, pollutant: str, part: str) -> float | None:
        """A part of the overall factor's budget, in the unit on which it acts."""
        unit = {"flow": "g/h", "work": "g/kWh"}.get(part, self.main_unit_of(pollutant))
        budget = self.budgets.get((self.overall_of(pollutant), pollutant, unit))
        return budget["parts_pct"][part] if budget else None


def _by_key(rows: list[dict[str, Any]]) -> dict[tuple[str, ...], dict[str, Any]]:
    return {(row["mode"], row["pollutant"], row["unit"].replace("#", "g")): row for row in rows}
