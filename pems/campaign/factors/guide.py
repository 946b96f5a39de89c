"""Composite factors beside those of China's 2014 guide to non-road inventories."""

from pathlib import Path

import pandas as pd

from pems.campaign.factors.paper import shipped_table
from pems.campaign.factors.samples import POLLUTANTS, UNITS
from pems.campaign.factors.statistics import Interval, group_means, in_order
from pems.campaign.groups import POWER_BANDS, usual_spelling
from pems.model.errors import suggest
from pems.model.notes import Notes
from pems.tables.table import read_table
from pems.vocabulary.labels import folded

_CELL = ["power_band", "standard"]
_KEYS = [*_CELL, "pollutant", "unit"]


def guide_factors(own: Path | None) -> pd.DataFrame:
    """The shipped factors, each replaced by the user's for the same band, stage and pollutant."""
    guide = shipped_table("guide.csv")
    origins = {"yes": "as quoted in the paper", "no": "unverified"}
    guide["guide_source"] = guide.pop("verified").map(origins)
    if own is not None:
        guide = pd.concat([guide, _read_own(own)]).drop_duplicates(_KEYS[:3], keep="last")
    return guide.rename(columns={"value": "guide"})


def compare_with_guide(
    values: pd.DataFrame, guide: pd.DataFrame, interval: Interval, notes: Notes
) -> pd.DataFrame:
    """The guide over Eq 7's composite, for each type and each of the guide's bands and stages.

    The guide's NOx is also set against NO, as the paper did, but marked as not like for like.
    """
    means = group_means(values[values["mode"] == "composite"], ["type", *_CELL], interval)
    against_no = guide[guide["pollutant"] == "NOx"].assign(pollutant="NO")
    rows = means.astype(dict.fromkeys(_CELL, "string")).merge(
        pd.concat([guide, against_no]), on=_KEYS
    )
    rows["ratio"] = rows["guide"] / rows["value"].where(rows["value"] > 0)
    rows["ratio_ci_low"] = rows["guide"] / rows["ci_high"].where(rows["ci_high"] > 0)
    rows["ratio_ci_high"] = rows["guide"] / rows["ci_low"].where(rows["ci_low"] > 0)
    rows["like_for_like"] = rows["pollutant"] != "NO"
    if (rows["guide_source"] == "unverified").any():
        notes.remark(
            "guide_unverified",
            "The guide's g/kWh are unverified: they are recalled, not read from the guide. "
            "Replace them with --guide.",
        )
    return in_order(rows.drop(columns=["sd", "types"]), ["type", *_KEYS])


def guide_ranges(comparison: pd.DataFrame) -> pd.DataFrame:
    ranges = comparison.groupby(["pollutant", "like_for_like"]).agg(
        lowest=("ratio", "min"),
        highest=("ratio", "max"),
        groups=("ratio", "count"),
        unverified=("guide_source", lambda sources: bool((sources == "unverified").any())),
        simulated=("simulated", "any"),
    )
    return in_order(ranges.reset_index(), ["pollutant"])


def _read_own(path: Path) -> pd.DataFrame:
    table = read_table(path, expect=[*_KEYS, "value"])
    choices = {
        "power_band": POWER_BANDS,
        "pollutant": [name for name in POLLUTANTS if name not in ("NO", "fuel")],
        "unit": UNITS[1:],
    }
    columns = {}
    for name in _KEYS:
        words = [usual_spelling(name, text) for text in table.texts(table.require(name))]
        spelt = {folded(choice): choice for choice in choices.get(name, words)}
        for index, word in enumerate(words):
            if word not in spelt:
                raise table.error(
                    index, f"{name} cannot be {word!r}", suggest(word, spelt.values())
                )
        columns[name] = [spelt[word] for word in words]
    own = pd.DataFrame(columns).assign(
        value=table.numbers(table.require("value")), guide_source=path.name
    )
    for index in own.index[~(own["value"] > 0)]:
        raise table.error(index, "the value is missing or not above zero", "Give the factor.")
    for index in own.index[own.duplicated(_KEYS[:3])]:
        raise table.error(index, "this factor is given twice", "Keep one of the rows.")
    return own
