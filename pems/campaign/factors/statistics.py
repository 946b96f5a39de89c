"""Means and intervals across machines, ratios to idle, and differences between groups."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pems.campaign.factors.samples import MODES, POLLUTANTS, QUANTITY, UNITS
from pems.campaign.groups import POWER_BANDS
from pems.model.arrays import Floats
from pems.model.channels import factor_units
from pems.model.errors import InputError

Interval = Literal["t", "z"]

Z_95 = 1.96  # as the paper rounds it
_UNITS = (*UNITS, *factor_units("PN"))
_ORDERS = {"power_band": POWER_BANDS, "mode": MODES, "pollutant": POLLUTANTS, "unit": _UNITS}


def check_interval(interval: str) -> None:
    if interval not in ("t", "z"):
        raise InputError(f"The interval cannot be {interval!r}. Use 't' or 'z'.")


def half_width(standard_error: ArrayLike, freedom: ArrayLike, interval: Interval) -> Floats:
    """Of a 95 % interval; NaN where there are no degrees of freedom."""
    degrees = np.asarray(freedom, dtype=float)
    critical = special.stdtrit(np.maximum(degrees, 1), 0.975) if interval == "t" else Z_95
    return np.where(degrees > 0, critical * np.asarray(standard_error, dtype=float), np.nan)


def group_means(values: pd.DataFrame, by: Sequence[str], interval: Interval) -> pd.DataFrame:
    """Every sample weighs the same, however long it was measured."""
    groups = values.groupby([*by, *QUANTITY], dropna=False)
    means = groups["value"].agg(value="mean", sd="std", n="size")
    half = pd.Series(
        half_width(means["sd"] / np.sqrt(means["n"]), means["n"] - 1, interval), means.index
    )
    printed = groups["printed_half_width"].first().astype(float)
    kind = np.where(half.notna(), interval, "printed")
    half = half.fillna(printed)
    means = means.assign(
        ci_low=means["value"] - half,
        ci_high=means["value"] + half,
        machines=groups["machines"].sum(min_count=1).astype("Int64"),
        interval=pd.Series(kind, means.index).where(half.notna()),
        simulated=groups["simulated"].any(),
        types=groups["type"].nunique(dropna=False),
    )
    columns = [
        "value",
        "ci_low",
        "ci_high",
        "machines",
        "n",
        "sd",
        "interval",
        "simulated",
        "types",
    ]
    return in_order(means[columns].reset_index(), [*by, *QUANTITY])


def ratios_to_idle(values: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The ratio of the means of those samples that have both modes."""
    same = ["sample", "pollutant", "unit"]
    idle = values.loc[values["mode"] == "idle", [*same, "value"]].rename(columns={"value": "idle"})
    pairs = values[values["mode"].isin(["moving", "working"])].merge(idle, on=same)
    means = pairs.groupby([*by, *QUANTITY], dropna=False).agg(
        value=("value", "mean"),
        idle=("idle", "mean"),
        n=("value", "size"),
        simulated=("simulated", "any"),
    )
    means.insert(0, "ratio", means["value"] / means["idle"].where(means["idle"] > 0))
    return in_order(means.reset_index(), [*by, *QUANTITY])


def differences(means: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Welch's test of b against a, for groups that differ in one column and agree in the rest."""
    parts = []
    for column in by if "machine_id" not in by else ():
        others = [name for name in by if name != column]
        known = in_order(means[means[column].notna()], [column])
        known = known.assign(rank=pd.factorize(known[column])[0])
        pairs = known.merge(known, on=[*others, *QUANTITY], suffixes=("_a", "_b"))
        pairs = pairs[pairs["rank_a"] < pairs["rank_b"]]
        pairs = in_order(pairs, [*others, "rank_a", "rank_b", *QUANTITY])
        names = pairs.reindex(columns=list(by)).assign(
            compared=column, a=pairs[f"{column}_a"], b=pairs[f"{column}_b"]
        )
        parts.append(names.join(pairs[QUANTITY]).assign(**_welch(pairs)))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _welch(pairs: pd.DataFrame) -> dict[str, Any]:
    difference = pairs["value_b"] - pairs["value_a"]
    part_a, part_b = (pairs[f"sd_{side}"] ** 2 / pairs[f"n_{side}"] for side in "ab")
    variance = (part_a + part_b).where(lambda total: total > 0)
    freedom = variance**2 / (part_a**2 / (pairs["n_a"] - 1) + part_b**2 / (pairs["n_b"] - 1))
    half = half_width(variance**0.5, freedom, "t")
    t = difference / variance**0.5
    return {
        **pairs[["value_a", "value_b", "n_a", "n_b"]],
        "difference": difference,
        "difference_pct": 100 * difference / pairs["value_a"].where(pairs["value_a"] > 0),
        "ci_low": difference - half,
        "ci_high": difference + half,
        "welch_t": t,
        "degrees_of_freedom": freedom,
        "p_value": 2 * special.stdtr(freedom, -t.abs()),
        "simulated": pairs["simulated_a"] | pairs["simulated_b"],
    }


def in_order(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    def rank(cells: "pd.Series[Any]") -> "pd.Series[Any]":
        order = _ORDERS.get(str(cells.name))
        return cells.map({name: place for place, name in enumerate(order)}) if order else cells

    return frame.sort_values(list(columns), key=rank, kind="stable", ignore_index=True)
