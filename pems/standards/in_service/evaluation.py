"""What every rule returns, and the steps to a verdict that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Bools, Floats
from pems.standards.in_service.conditions import Condition, Requirement
from pems.standards.in_service.record import Record
from pems.standards.nonroad.limits import LIMITED

Verdict: TypeAlias = Literal["pass", "fail", "void", "monitored"]
# A row for each window or event. `first` and `last` are rows of the record.
Columns: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Evaluation:
    record: Record
    outcome: Verdict  # if the test is valid
    reasons: list[str]
    conditions: list[Condition]
    results: dict[str, Any]  # the rule's own part of the JSON
    tables: dict[tuple[str, str], Columns]  # by method, and by the data that it ran on
    uses: dict[str, Bools]  # what became of each second; the first that holds names it
    pollutants: list[str]  # that were evaluated
    humidity: str  # how NOx was treated
    doubts: list[str] = field(default_factory=list)  # each makes the result indicative
    unverified: list[str] = field(default_factory=list)
    uses_power: bool = True

    @property
    def verdict(self) -> Verdict:
        broken = any(c.mandatory and c.status == "not met" for c in self.conditions)
        return "void" if broken else self.outcome

    @property
    def use_codes(self) -> NDArray[np.int64]:
        """For each second, its place in `uses`."""
        return np.asarray(np.argmax(list(self.uses.values()), axis=0), np.int64)


def limited_rates(
    record: Record, limits: Mapping[str, float], names: Sequence[str]
) -> tuple[dict[str, Floats], list[str]]:
    """The g/s to hold against each of these limits, and a sentence for each that lacks a gas."""
    rates, doubts = {}, []
    for name in (name for name in names if name in limits):
        parts = [record.g_per_s[gas] for gas in LIMITED[name] if gas in record.g_per_s]
        if parts:
            rates[name] = np.sum(parts, axis=0)
        if not parts:
            doubts.append(f"{name} was not measured second by second, so the result leaves it out.")
        elif len(parts) < len(LIMITED[name]):
            doubts.append(f"HC was not measured, so NOx alone is held against the {name} limit.")
    return rates, doubts


def scope(record: Record, clause: str, standard: str, name: str, least_kw: float = 0) -> Condition:
    """Any engine can be evaluated, but the rule speaks only of its own."""
    machine = record.settings.machine
    power_kw = machine.rated_power_kw or record.settings.in_service.max_power_kw or 0
    required = name + (f", from {least_kw:g} kW" if least_kw else "")
    requirement = Requirement("scope", "Engine covered", clause, required, mandatory=False)
    if machine.standard is None:
        return requirement.unknown("no standard under [machine]")
    met = machine.standard == standard and power_kw >= least_kw
    return requirement.judged(met, f"{machine.standard}, {power_kw:g} kW")
