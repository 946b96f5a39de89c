"""Measured factors over the official ones for the same machines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.official.epa_types import equipment, equipment_of
from pems.campaign.factors.official.rates import Conditions, machines_of
from pems.campaign.factors.official.tables import OFFICIAL
from pems.campaign.factors.paper import POWERS_KW
from pems.campaign.factors.statistics import Interval, half_width, in_order
from pems.campaign.vectors import as_texts, where
from pems.model.notes import Notes

CHINA = "china-2014"
_UNITS = {"fuel": "g/kg", "power": "g/kWh"}
_SOURCE = ["official_source", "edition", "second_hand"]
_FIGURES = ["value", "ci_low", "ci_high", "official", "ratio", "ratio_ci_low", "ratio_ci_high", "n"]
_PASSED_ON = ("stage_borrowed", "stage_from_model_year", "life")


def compare_with_official(
    values: pd.DataFrame,
    guide: pd.DataFrame,
    by: Sequence[str],
    interval: Interval,
    notes: Notes,
) -> pd.DataFrame:
    """Each machine is paired with the official factor for its own type, power, stage and age.

    Types and stages are never pooled. The composite is that by fuel, where there is one.
    """
    columns = list(dict.fromkeys(["type", *by, "standard"]))
    measured = values[values["mode"].str.startswith("composite") & (values["unit"] != "g/h")]
    measured = in_order(measured, ["mode"]).drop_duplicates(
        ["sample", "pollutant", "unit"], keep="last"
    )
    machines = measured.drop_duplicates("sample").set_index("sample")
    official = pd.concat([*_of_models(machines, values, notes), _of_guide(machines, guide)])
    pairs = measured[measured["pollutant"] != "fuel"].merge(
        official, on=["sample", "pollutant", "unit"]
    )
    return _ratios(pairs, columns, interval)


def _of_models(machines: pd.DataFrame, values: pd.DataFrame, notes: Notes) -> list[pd.DataFrame]:
    of_band = [np.mean(POWERS_KW.get(band, np.nan)) for band in as_texts(machines["power_band"])]
    power_kw = machines["rated_power_kw"].astype(float).fillna(pd.Series(of_band, machines.index))
    known: dict[str, Any] = {
        n: as_texts(machines[n]) for n in ("type", "type_as_written", "standard")
    }
    known |= {name: machines[name].astype(float) for name in ("model_year", "age_years")}
    facts = machines_of(len(machines), rated_power_kw=power_kw, **known)
    kinds = equipment_of(facts)
    for name in ("load_factor", "hours_per_year"):
        facts[name] = np.where(kinds < 0, np.nan, equipment()[name].to_numpy(float)[kinds])
    load = (_mean_power_kw(values).reindex(machines.index) / power_kw).to_numpy(float)
    facts["load_factor"] = np.where(load > 0, load, facts["load_factor"])
    parts = []
    assumed: dict[str, None] = {}
    for table in OFFICIAL.values():
        rates = table.rates(facts, Conditions(tailpipe_only=True))
        used = where(pd.isna(rates.lack), "fuel", None)
        assumed |= {
            held.text: None for held, _ in rates.notes.about(used) if held.code in _PASSED_ON
        }
        # Tier 2 is by fuel alone.
        for method in list(rates.factors)[: 1 if table.name == "emep-tier2" else None]:
            wide = pd.DataFrame(dict(rates.factors[method]), machines.index).reset_index()
            long = wide.melt("sample", var_name="pollutant", value_name="official").dropna()
            about = {"official_source": table.name, "edition": table.edition}
            parts.append(long.assign(unit=_UNITS[method], second_hand=table.second_hand, **about))
    if any(len(part) for part in parts):
        ageless = int(facts["age_years"].isna().sum())
        if ageless:
            assumed[
                f"{ageless} of {len(facts)} have no machine.year or no date, and count as new"
            ] = None
        notes.remark(
            "official_basis",
            "Official factors are for each machine's own power, stage and age, at its measured "
            "load or else EPA's for its type, with EPA's yearly hours and 15 ppm of sulphur"
            + "".join(f"; {text}" for text in assumed)
            + ".",
        )
    return parts


def _mean_power_kw(values: pd.DataFrame) -> "pd.Series[float]":
    """By sample: g/h over g/kWh."""

    def of(mode: str, unit: str) -> "pd.Series[float]":
        chosen = values[(values["mode"] == mode) & (values["unit"] == unit)]
        return chosen.set_index(["sample", "pollutant"])["value"]

    return (
        (of("composite", "g/h") / of("composite_fuel_weighted", "g/kWh")).groupby("sample").median()
    )


def _of_guide(machines: pd.DataFrame, guide: pd.DataFrame) -> pd.DataFrame:
    cell = ["power_band", "standard"]
    pairs = machines[cell].astype("string").reset_index().merge(guide, on=cell)
    return pairs[["sample", "pollutant", "unit"]].assign(
        official=pairs["guide"],
        official_source=CHINA,
        edition="China's 2014 guide, " + pairs["guide_source"].astype(str),
        second_hand=pairs["guide_source"].isin(["as quoted in the paper", "unverified"]),
    )


def _ratios(pairs: pd.DataFrame, by: list[str], interval: Interval) -> pd.DataFrame:
    """The ratio of two means. Its error is that of the mean of measured − ratio × official."""
    keys = [*by, "pollutant", "unit", *_SOURCE]
    pairs = pairs.astype({"value": float, "official": float})
    groups = pairs.groupby(keys, dropna=False)
    ratio = groups["value"].transform("mean") / groups["official"].transform("mean")
    pairs["residual"] = pairs["value"] - ratio * pairs["official"]
    rows = pairs.groupby(keys, dropna=False).agg(
        mode=("mode", "first"),
        value=("value", "mean"),
        sd=("value", "std"),
        official=("official", "mean"),
        residual_sd=("residual", "std"),
        n=("value", "size"),
        simulated=("simulated", "any"),
    )
    reach = half_width(1 / np.sqrt(rows["n"]), rows["n"] - 1, interval)
    official = rows["official"].where(rows["official"] > 0)
    rows = rows.assign(
        ci_low=rows["value"] - reach * rows["sd"],
        ci_high=rows["value"] + reach * rows["sd"],
        ratio=rows["value"] / official,
        ratio_ci_low=(rows["value"] - reach * rows["residual_sd"]) / official,
        ratio_ci_high=(rows["value"] + reach * rows["residual_sd"]) / official,
    ).reset_index()
    shown = [
        *by,
        "mode",
        "pollutant",
        "unit",
        "official_source",
        *_FIGURES,
        *_SOURCE[1:],
        "simulated",
    ]
    return in_order(rows[shown], [*by, "pollutant", "unit", "official_source"])
