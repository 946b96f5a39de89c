"""NOx before an SCR catalyst, and the share of it that the catalyst removes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pems.analysis.rates.mass_rates import Rates
from pems.analysis.series.blocks import ALL, GROUPS, Rows
from pems.analysis.studies.periods import quotient
from pems.model.arrays import Bools, Floats, Ints
from pems.model.notes import Notes

TEMPERATURE_EDGES_C = (200, 250, 300, 400)
SWAPPED_CONVERSION = -0.25  # two sensors that are each 10 % off cannot give this


@dataclass(frozen=True)
class Conversion:
    """By mass, over the seconds in which both sensors read."""

    group: str  # a mode, `all`, or a band of exhaust temperature
    seconds: int
    before_g_per_h: float
    after_g_per_h: float
    conversion: float


@dataclass(frozen=True)
class Catalyst:
    """The first three are over every second in which the sensor before the catalyst reads."""

    seconds: int
    engine_out_g_per_h: float
    engine_out_g_per_kg: float
    conversion: float  # NaN without a tailpipe sensor
    by_mode: list[Conversion]
    by_exhaust_temp: list[Conversion]


def study_catalyst(
    rates: Rates, rows: Rows, exhaust_c: Floats | None, notes: Notes
) -> Catalyst | None:
    before, after = rates.nox_in_g_per_s, rates.g_per_s.get("nox_g_per_s")
    if before is None:
        return None
    per_hour = np.nan if rates.route == "ratios" else 3600.0
    seen = rows[ALL][np.isfinite(before[rows[ALL]])]
    grams, fuel = before[seen].sum(), rates.g_per_s.get("fuel_g_per_s")
    by_mode, by_temp = [], []
    if after is not None:
        both = np.isfinite(before + after)
        by_mode = _conversions(dict(zip(GROUPS, rows, strict=True)), both, before, after, per_hour)
        if exhaust_c is not None:
            by_temp = _conversions(_bands(exhaust_c, seen), both, before, after, per_hour)
    conversion = by_mode[-1].conversion if by_mode else np.nan
    if conversion < SWAPPED_CONVERSION:
        notes.warn(
            "nox_rises_over_catalyst",
            f"Tailpipe NOx is {1 - conversion:.1f} times that before the catalyst. Either the two "
            "columns are swapped, or the tailpipe sensor reads ammonia as NOx. Check which side "
            "each is on, and map them with columns in run.toml.",
            grade="unreliable" if conversion < -1 else "caution",
            conversion=conversion,
        )
    return Catalyst(
        seconds=len(seen),
        engine_out_g_per_h=quotient(per_hour * grams, len(seen)),
        engine_out_g_per_kg=np.nan if fuel is None else quotient(1000 * grams, fuel[seen].sum()),
        conversion=conversion,
        by_mode=by_mode,
        by_exhaust_temp=by_temp,
    )


def _bands(exhaust_c: Floats, rows: Ints) -> dict[str, Ints]:
    edges = TEMPERATURE_EDGES_C
    names = [f"under {edges[0]} °C", *(f"{a} to {b} °C" for a, b in pairwise(edges))]
    names.append(f"{edges[-1]} °C or more")
    rows = rows[np.isfinite(exhaust_c[rows])]
    bands = np.digitize(exhaust_c[rows], edges)
    return {name: rows[bands == band] for band, name in enumerate(names)}


def _conversions(
    groups: dict[str, Ints], both: Bools, before: Floats, after: Floats, per_hour: float
) -> list[Conversion]:
    found = []
    for group, rows in groups.items():
        if len(rows := rows[both[rows]]):
            going_in, coming_out = float(before[rows].mean()), float(after[rows].mean())
            removed = 1 - quotient(coming_out, going_in)
            found.append(
                Conversion(group, len(rows), per_hour * going_in, per_hour * coming_out, removed)
            )
    return found
