"""A part of the run beside the rest: what was emitted in it, and how fast."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import factor_units
from pems.signal.arrays import episodes


@dataclass(frozen=True)
class Emitted:
    """Over the valid seconds in which the pollutant was measured. NaN if there are none."""

    pollutant: str
    unit: str  # of the amount: g, or # for particles
    seconds: int
    amount: float
    share: float  # of the whole run's amount
    per_h: float
    per_kg: float
    rest_per_h: float
    rest_per_kg: float


@dataclass(frozen=True)
class Period:
    found_from: str  # a channel
    spans_s: list[tuple[int, int]]  # Unix time of each first second, and of the one after the last
    seconds: int
    emitted: list[Emitted]


def describe_period(
    found_from: str, within: Bools, seconds: Ints, valid: Bools, rates: dict[str, Floats]
) -> Period | None:
    """`rates` are by pollutant. None if no second is `within`."""
    if not within.any():
        return None
    starts, stops = episodes(within)
    spans = list(zip(seconds[starts].tolist(), (seconds[stops - 1] + 1).tolist(), strict=True))
    inside, outside = np.flatnonzero(valid & within), np.flatnonzero(valid & ~within)
    emitted = []
    for name, rate in rates.items():
        fuel = None if name == "fuel" else rates.get("fuel")
        count, amount, *own = _totals(rate, fuel, inside)
        _, rest_amount, *rest = _totals(rate, fuel, outside)
        share = quotient(amount, amount + rest_amount) if count else np.nan
        unit = factor_units(name).per_hour.removesuffix("/h")
        emitted.append(Emitted(name, unit, count, amount if count else np.nan, share, *own, *rest))
    return Period(found_from, spans, int(np.count_nonzero(within)), emitted)


def _totals(rate: Floats, fuel: Floats | None, rows: Ints) -> tuple[int, float, float, float]:
    """Seconds, amount, and the amount for each hour and each kg of fuel."""
    rows = rows[np.isfinite(rate[rows])]
    amount = float(rate[rows].sum())
    fuel_kg = 0.0 if fuel is None else float(fuel[rows].sum()) / 1000
    return len(rows), amount, quotient(amount, len(rows) / 3600), quotient(amount, fuel_kg)


def quotient(amount: float, whole: float) -> float:
    return float(amount / whole) if whole > 0 else np.nan
