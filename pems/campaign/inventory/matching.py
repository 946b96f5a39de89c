"""Which machines, and which of their composites, give a fleet row its factor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.paper import MISPRINTED_BAND, PAPER, POWERS_KW, STAGES
from pems.campaign.factors.samples import QUANTITY, Samples
from pems.model.arrays import Floats
from pems.model.channels import unit_for
from pems.vocabulary.labels import folded

UNIT_OF_METHOD = {"fuel": "g/kg", "hours": "g/h", "power": "g/kWh"}
# Each method's composites, the best first, with the reason for using it.
COMPOSITES = {
    "fuel": {
        "composite_fuel_weighted": "it weights each mode by its fuel, as a total of fuel does",
        "composite": "these factors have no fuel-weighted composite. Eq 7 weights by time, and so "
        "gives idle more weight than its fuel has",
    },
    "hours": {"composite": "it weights each mode by its time, as a total of hours does"},
    "power": {
        "composite_fuel_weighted": "it weights each mode by its fuel or work, as a total of work "
        "does",
        "composite": "these factors have no composite weighted by fuel or work. Eq 7 weights by "
        "time, and so gives idle more weight than its work has",
    },
}


@dataclass(frozen=True)
class Match:
    composite: str
    samples: list[str]
    values: Floats
    simulated: bool
    types: list[str]
    smallest_kw: float
    largest_kw: float

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean())

    @cached_property
    def errors(self) -> Floats:
        """Each sample's part in the mean's error: their squares add up to s²/n."""
        n = len(self.values)
        errors: Floats = (self.values - self.mean) / np.sqrt(n * (n - 1) or np.nan)
        return errors


class Matcher:
    def __init__(self, samples: Samples) -> None:
        values = samples.values[samples.values["mode"].str.startswith("composite")]
        self._values = values.assign(
            machine_id=values["machine_id"].map(folded, na_action="ignore")
        )
        self._is_paper = samples.source == PAPER
        self._indexes: dict[tuple[str, ...], tuple[pd.DataFrame, Mapping[Any, Any]]] = {}

    def find(self, wanted: Mapping[str, str], method: str, pollutant: str) -> Match | str:
        """The factor of the samples that agree with all that is `wanted`, or why there is none."""
        unit = unit_for(pollutant, UNIT_OF_METHOD[method])
        values, index = self._index(tuple(wanted))
        for composite in COMPOSITES[method]:
            places = index.get((*wanted.values(), composite, pollutant, unit))
            if places is None:
                continue
            rows = values.iloc[places]
            misprinted = self._is_paper and unit == "g/h" and pollutant in ("NO", "NOx")
            if misprinted and (rows["power_band"] == MISPRINTED_BAND).any():
                return "the paper's NO in g/h below 37 kW is a misprint"
            numbers = rows["value"].to_numpy(dtype=float)
            powers_kw = rows["rated_power_kw"].astype(float)
            if self._is_paper:
                powers_kw = rows["power_band"].map(POWERS_KW).explode().astype(float)
            about = bool(rows["simulated"].any()), sorted(set(rows["type"].fillna("unknown")))
            return Match(
                composite, list(rows["sample"]), numbers, *about, powers_kw.min(), powers_kw.max()
            )
        described = ", ".join(f"{column} {value}" for column, value in wanted.items())
        return f"no {unit} factor for {described or 'any machine'}"

    def _index(self, columns: tuple[str, ...]) -> tuple[pd.DataFrame, Mapping[Any, Any]]:
        if columns not in self._indexes:
            values = self._values
            if self._is_paper and "standard" in columns:
                # Table 2 pools the paper's two stages, so it serves both, and no other.
                pooled = values[values["standard"].isna()]
                values = pd.concat([values, *(pooled.assign(standard=stage) for stage in STAGES)])
            self._indexes[columns] = values, values.groupby([*columns, *QUANTITY]).indices
        return self._indexes[columns]
