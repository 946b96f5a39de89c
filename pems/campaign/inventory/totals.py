"""Activity times factor, row by row, and totals whose intervals know which errors are shared."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.samples import POLLUTANTS, Samples, records
from pems.campaign.factors.statistics import Interval, half_width
from pems.campaign.inventory.matching import UNIT_OF_METHOD, Match, Matcher
from pems.model.errors import InputError

TONNES_PER_GRAM = 1e-6
_ACTIVITY_UNITS = {"fuel": "kg", "hours": "h", "power": "kWh"}

Use = tuple[Match, float]  # a factor, and all the activity that it multiplies


@dataclass(frozen=True)
class Inventory:
    rows: pd.DataFrame  # one for each fleet row and pollutant
    totals: pd.DataFrame


def take_inventory(
    fleet: pd.DataFrame, samples: Samples, by: Sequence[str], interval: Interval
) -> Inventory:
    """A row is matched on those columns of `by` that it fills in."""
    present = set(samples.values["pollutant"])
    pollutants = [name for name in POLLUTANTS if name in present and name != "fuel"]
    if not pollutants:
        raise InputError("These factors hold no pollutant. Check the runs and the filters.")
    fleet = fleet.assign(kind=fleet.groupby(["method", *by], dropna=False).ngroup())
    activities = fleet.groupby("kind")["activity"].sum().to_dict()
    matcher, factors = Matcher(samples), []
    uses: dict[str, list[Use]] = defaultdict(list)
    for kind in records(fleet.drop_duplicates("kind")):
        wanted = {column: kind[column] for column in by if kind[column] is not None}
        for pollutant in pollutants:
            match = matcher.find(wanted, kind["method"], pollutant)
            factors.append(
                {"kind": kind["kind"], "pollutant": pollutant, **_describe(match, interval)}
            )
            if isinstance(match, Match):
                uses[pollutant].append((match, activities[kind["kind"]]))
    rows = _multiply(fleet, pd.DataFrame(factors))
    totals = [_total(rows[rows["pollutant"] == name], uses[name], interval) for name in pollutants]
    return Inventory(rows, pd.DataFrame(totals))


def _describe(match: Match | str, interval: Interval) -> dict[str, Any]:
    if isinstance(match, str):
        return {
            "factor": np.nan,
            "half": np.nan,
            "composite": None,
            "n": 0,
            "simulated": False,
            "note": match,
        }
    n = len(match.values)
    return {
        "factor": match.mean,
        "half": float(half_width(np.linalg.norm(match.errors), n - 1, interval)),
        "composite": match.composite,
        "n": n,
        "simulated": match.simulated,
        "note": None,
    }


def _multiply(fleet: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    rows = fleet.merge(factors, on="kind", how="left")
    scale = rows["activity"] * TONNES_PER_GRAM
    rows = rows.assign(
        tonnes_per_year=scale * rows["factor"],
        ci_low=scale * (rows["factor"] - rows["half"]),
        ci_high=scale * (rows["factor"] + rows["half"]),
        activity_unit=rows["method"].map(_ACTIVITY_UNITS),
        factor_unit=rows["method"].map(UNIT_OF_METHOD),
    )
    return rows[
        [
            *("row", "name", "type", "power_band", "standard", "machine_id", "pollutant"),
            *("tonnes_per_year", "ci_low", "ci_high", "method", "activity", "activity_unit"),
            *("factor", "factor_unit", "composite", "n", "note", "simulated"),
        ]
    ]


def _total(rows: pd.DataFrame, uses: list[Use], interval: Interval) -> dict[str, Any]:
    """A factor of one sample has an unknown error, so then the total has only a least interval."""
    tonnes = rows["tonnes_per_year"].sum(min_count=1)
    uses = [(match, activity) for match, activity in uses if activity > 0]
    known = [(match, activity) for match, activity in uses if len(match.values) > 1]
    least = _half_width_of_sum(known, interval) * TONNES_PER_GRAM if known else np.nan
    half = least if len(known) == len(uses) else np.nan
    missing = int(rows["factor"].isna().sum())
    return {
        "pollutant": rows["pollutant"].iloc[0],
        "tonnes_per_year": tonnes,
        "ci_low": tonnes - half,
        "ci_high": tonnes + half,
        "least_half_width": least,
        "tonnes_without_interval": float(rows.loc[rows["n"] == 1, "tonnes_per_year"].sum()),
        "rows": len(rows) - missing,
        "rows_without_factor": missing,
        "complete": not missing,
        "simulated": bool(rows["simulated"].any()),
    }


def _half_width_of_sum(uses: list[Use], interval: Interval) -> float:
    """Errors add machine by machine, before squaring, so whatever rows share does not average out.

    Factors that share any machine form one block. Blocks are independent, and give the degrees of
    freedom by Welch and Satterthwaite; each has those of its smallest factor.
    """
    errors: dict[str, float] = defaultdict(float)
    blocks: list[tuple[set[str], int]] = []
    for match, activity in uses:
        for sample, error in zip(match.samples, match.errors, strict=True):
            errors[sample] += activity * error
        members, freedom = set(match.samples), len(match.samples) - 1
        for block in [block for block in blocks if block[0] & members]:
            blocks.remove(block)
            members, freedom = members | block[0], min(freedom, block[1])
        blocks.append((members, freedom))
    variances = np.array([sum(errors[name] ** 2 for name in sorted(names)) for names, _ in blocks])
    if not variances.any():
        return 0.0
    shares = variances / variances.sum()
    degrees = 1 / (shares**2 / [freedom for _, freedom in blocks]).sum()
    return float(half_width(np.sqrt(variances.sum()), degrees, interval))
