"""What a table of factors gives for machines, and what it needs to know of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.vectors import RowNotes, Texts, frame_of, no_texts, where
from pems.model.arrays import Bools, Floats

# A frame of machines has these columns. None or NaN is unknown.
TEXT_FACTS = ("type", "type_as_written", "scc", "sector", "standard", "power_band", "fuel_type")
NUMBER_FACTS = (
    *("rated_power_kw", "load_factor", "hours_per_year", "meter_hours"),
    *("year", "model_year", "age_years", "life_years", "life_hours"),
)


@dataclass(frozen=True)
class Rates:
    """`factors[method][pollutant]` is in g/kg for fuel, g/h for hours and g/kWh for power."""

    factors: Mapping[str, Mapping[str, Floats]]  # the table's own method first
    entry: Texts  # the line of the table that a machine took
    lack: Texts  # why it has no factor at all
    notes: RowNotes = field(default_factory=RowNotes)
    # By method and pollutant, where a machine's factors come from different lines.
    entries: Mapping[tuple[str, str], Texts] = field(default_factory=dict)


@dataclass(frozen=True)
class Conditions:
    sulphur_ppm: float | None = None
    tailpipe_only: bool = False  # as a PEMS sees it, without the crankcase


@dataclass(frozen=True)
class FactorTable:
    name: str
    edition: str
    second_hand: bool
    rates: Callable[[pd.DataFrame, Conditions], Rates]
    any_fuel: bool = False  # it sorts out the fuels itself


def machines_of(size: int, **known: Any) -> pd.DataFrame:
    """A frame of machines from what is known of them: a value for each, or one for all."""
    columns: dict[str, Any] = {name: no_texts(size) for name in TEXT_FACTS}
    columns |= {name: np.full(size, np.nan) for name in NUMBER_FACTS}
    for name, values in known.items():
        columns[name][:] = values
    for name in TEXT_FACTS:
        columns[name][pd.isna(columns[name])] = None
    return frame_of(columns | {"stage_derived": np.zeros(size, bool)})


def first_lack(size: int, *lacks: tuple[Bools, Any]) -> Texts:
    """For each machine, the first of these reasons that holds."""
    reasons = no_texts(size)
    for holds, reason in reversed(lacks):
        reasons = where(holds, reason, reasons)
    return reasons


def only_where_known(factors: Mapping[str, Floats], lack: Texts) -> dict[str, Floats]:
    known = pd.isna(lack)
    return {name: np.where(known, values, np.nan) for name, values in factors.items()}
