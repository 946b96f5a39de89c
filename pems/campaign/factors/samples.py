"""The factors of single machines, from which every statistic of a campaign is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pems.campaign.groups import GROUP_COLUMNS, group_column, usual_spelling
from pems.model.channels import POLLUTANT_RATES
from pems.model.errors import InputError, suggest
from pems.vocabulary.labels import folded

MODES = ("idle", "moving", "working", "all", "composite", "composite_fuel_weighted")
POLLUTANTS = tuple(POLLUTANT_RATES)
UNITS = ("g/h", "g/kg", "g/kWh")
QUANTITY = ["mode", "pollutant", "unit"]
MACHINE_FILTERS = (*GROUP_COLUMNS, "run", "simulated", "grade")

Filters = dict[str, list[str]]


@dataclass(frozen=True)
class Samples:
    """`values` has a row for each `sample` and quantity, with its `value` and grouping columns.

    A sample is a machine, or else a row of the paper, which has a `printed_half_width` and stands
    for a number of `machines`. `rated_power_kw` and `simulated` describe it further.
    """

    source: str  # "measured", "simulated", "measured and simulated" or "paper"
    values: pd.DataFrame
    mode_shares: str
    provenance: dict[str, Any]
    inputs: Sequence[Path] = ()

    def where(self, filters: Filters) -> "Samples":
        return replace(self, values=select(self.values, filters))

    def label(self) -> dict[str, Any]:
        """What every output must say of its factors."""
        return {
            "source": self.source,
            "simulated": "simulated" in self.source,
            "mode_shares": self.mode_shares,
        }


def as_mass(units: "pd.Series[str]") -> "pd.Series[str]":
    """With g/kg for #/kg and so on, to choose counted and weighed pollutants together."""
    return units.replace({unit.replace("g/", "#/", 1): unit for unit in UNITS})


def parse_filters(where: Mapping[str, Any]) -> Filters:
    """Each column's wanted values, given as one value or several."""
    filters: Filters = {}
    for word, wanted in where.items():
        column = group_column(word, (*MACHINE_FILTERS, *QUANTITY))
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        filters.setdefault(column, []).extend(usual_spelling(column, str(v)) for v in values)
    return filters


def select(frame: pd.DataFrame, filters: Filters) -> pd.DataFrame:
    """A value that matches nothing is refused, since it is most often a typing mistake."""
    kept = pd.Series(True, frame.index)
    for column, wanted in filters.items():
        if column not in frame:
            raise InputError(f"These factors have no {column} to filter by. Drop that filter.")
        cells = frame[column].astype("string").fillna("unknown")
        if column == "unit" and not any(value.startswith("#") for value in wanted):
            cells = as_mass(cells)
        present = {folded(cell): cell for cell in cells.unique()}
        for value in wanted:
            if value not in present:
                hint = suggest(value, sorted(present.values())[:30])
                raise InputError(f"No factors have {column} {value!r}. {hint}")
        kept &= cells.isin([cell for cell in cells.unique() if folded(cell) in wanted])
    if not kept.any():
        raise InputError("No factors pass all the filters together. Drop one of them.")
    return frame[kept]


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as plain data, with None for what is missing."""
    columns = [str(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [dict(zip(columns, row, strict=True)) for row in cells]
