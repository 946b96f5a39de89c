"""Each fleet row's factor for each pollutant, from the first source that has one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.official.rates import Conditions, FactorTable, Rates
from pems.campaign.factors.samples import POLLUTANTS, Samples
from pems.campaign.factors.statistics import Interval, half_width
from pems.campaign.inventory.fleet import ACTIVITY_OF_METHOD
from pems.campaign.inventory.matching import Match, Matcher
from pems.campaign.vectors import Texts, distinct, for_each, named_rows, row_field, where
from pems.model.arrays import Bools, Floats, Ints
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.vocabulary.fuels import DIESEL, ELECTRIC
from pems.vocabulary.labels import folded

NO_SOURCE = -1
# A row's power over that of the largest machine measured, or the smallest over the row's.
DOUBTFUL_SIZE = {"hours": 1.5, "fuel": 3.0, "power": 3.0}
IMPOSSIBLE_SIZE_BY_HOURS = 3.0
_NEEDS = {"fuel": "fuel", "power": "power and a load factor", "hours": "hours"}


@dataclass(frozen=True)
class Estimates:
    """Arrays are indexed [row, pollutant]."""

    factor: Floats  # NaN where there is none
    method: Texts
    source: Ints  # the place among the sources
    entry: Texts  # the line of a table
    match: Ints  # the place among the matches of measured machines, or -1
    note: Texts  # why there is no factor

    def arrays(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Estimated:
    pollutants: list[str]
    estimates: Estimates
    matches: list[Match]

    def of_matches(self, values: Sequence[Any], otherwise: Any, dtype: type) -> Any:
        """A value of each match, by row and pollutant."""
        return np.array([*values, otherwise], dtype)[self.estimates.match]

    def half_widths(self, interval: Interval) -> Any:
        errors = [np.linalg.norm(match.errors) for match in self.matches]
        freedom = [len(match.values) - 1 for match in self.matches]
        return self.of_matches(list(half_width(errors, freedom, interval)), np.nan, float)


def estimate(
    fleet: pd.DataFrame,
    sources: Sequence[Samples | FactorTable],
    by: Sequence[str],
    wanted: Sequence[str],
    conditions: Conditions,
    notes: Notes,
) -> Estimated:
    """A row is matched with measurements on those columns of `by` that it fills in."""
    rates = [s.rates(fleet, conditions) if isinstance(s, FactorTable) else None for s in sources]
    pollutants = _pollutants(sources, rates, wanted, notes)
    fuels, sound = fleet["fuel_type"].to_numpy(), fleet["fault"].isna().to_numpy()
    electric = (fuels == ELECTRIC)[:, None] & np.ones(len(pollutants), bool)
    result = _without_factors(fleet, len(pollutants))
    result = replace(result, factor=np.where(electric, 0, result.factor))
    matches: list[Match] = []
    for place, (source, table) in enumerate(zip(sources, rates, strict=True)):
        if isinstance(source, Samples):
            own = _from_machines(fleet, source, by, pollutants, matches)
        else:
            assert table is not None
            own = _from_table(fleet, source, table, pollutants)
        fits = sound & ((fuels == DIESEL) | (isinstance(source, FactorTable) and source.any_fuel))
        lacking = np.isnan(result.factor) & fits[:, None]
        taken = lacking & np.isfinite(own.factor)
        note = where(lacking, _joined(result.note, own.note) if place else own.note, result.note)
        chosen = replace(own, source=np.full(taken.shape, place))
        merged = {n: np.where(taken, a, getattr(result, n)) for n, a in chosen.arrays().items()}
        result = replace(Estimates(**merged), note=where(taken, None, note))
        if table is not None:
            method = own.method[np.arange(len(fleet)), taken.argmax(axis=1)]
            table.notes.tell(notes, where(taken.any(axis=1), method, None), fleet["row"].to_numpy())
    other_fuel = for_each(lambda fuel: f"the fuel is {fuel}, and the factors are for diesel", fuels)
    is_other = ((fuels != DIESEL)[:, None]) & np.isnan(result.factor)
    note = where(is_other, other_fuel[:, None], result.note)
    note = where(~sound[:, None] & ~electric, fleet["fault"].to_numpy()[:, None], note)
    result = replace(result, note=note, entry=where(electric, "electric, no exhaust", result.entry))
    estimated = Estimated(pollutants, result, matches)
    _warn_of_sizes(fleet, estimated, notes)
    return estimated


def _pollutants(
    sources: Sequence[Samples | FactorTable],
    rates: Sequence[Rates | None],
    wanted: Sequence[str],
    notes: Notes,
) -> list[str]:
    """Those of the first source, unless others are `wanted`."""
    offered = []
    for source, table in zip(sources, rates, strict=True):
        if isinstance(source, Samples):
            offered.append(list(source.values["pollutant"].unique()))
        elif table is not None:
            offered.append([name for of_method in table.factors.values() for name in of_method])
    order = [*POLLUTANTS, *(name for names in offered for name in names)]
    every = {folded(n): n for n in order if any(n in names for names in offered)}
    for word in wanted:
        if word not in every:
            raise InputError(f"No factors have pollutant {word!r}. {suggest(word, every.values())}")
    if wanted:
        return [name for word, name in every.items() if word in wanted]
    chosen = [name for name in every.values() if name in offered[0] and name != "fuel"]
    if rates[0] is not None and len(sources) == 1:
        # Tier 3 has HC for few stages. A pollutant that no row has is not part of this inventory.
        known = [
            n
            for n in chosen
            if any(np.isfinite(of.get(n, np.nan)).any() for of in rates[0].factors.values())
        ]
        if known and (absent := [name for name in chosen if name not in known]):
            notes.remark(
                "no_such_factors", f"The table has no {', '.join(absent)} for these machines."
            )
            chosen = known
    if "NOx" in chosen and any("NO" not in names for names in offered[1:]):
        chosen = [name for name in chosen if name != "NO"]  # the same gas, which tables lack
    if not chosen:
        raise InputError("These factors hold no pollutant. Check the runs and the filters.")
    if more := [name for name in every.values() if name not in (*chosen, *offered[0], "fuel")]:
        text = f"The fallback also has {', '.join(more)}: ask with --where pollutant=NAME,NAME."
        notes.remark("more_pollutants", text)
    return chosen


def _without_factors(fleet: pd.DataFrame, width: int) -> Estimates:
    shape = len(fleet), width
    return Estimates(
        factor=np.full(shape, np.nan),
        method=np.repeat(fleet["method"].to_numpy()[:, None], width, axis=1),
        source=np.full(shape, NO_SOURCE),
        entry=np.full(shape, None, object),
        match=np.full(shape, -1),
        note=np.full(shape, None, object),
    )


def _joined(first: Texts, second: Texts) -> Texts:
    both = for_each(lambda *two: "; ".join(filter(None, two)), first.ravel(), second.ravel())
    return both.reshape(first.shape)


def _from_machines(
    fleet: pd.DataFrame,
    samples: Samples,
    by: Sequence[str],
    pollutants: list[str],
    matches: list[Match],
) -> Estimates:
    """The matches that are found are added to `matches`."""
    kinds, first = distinct(*(fleet[name] for name in ("method", *by)))
    places = np.full((len(first), len(pollutants)), -1)
    notes = np.full(places.shape, None, object)
    matcher = Matcher(samples)
    for kind, (method, *cells) in enumerate(fleet[["method", *by]].to_numpy()[first].tolist()):
        wanted = {column: cell for column, cell in zip(by, cells, strict=True) if cell is not None}
        for place, pollutant in enumerate(pollutants if method in _NEEDS else ()):
            found = matcher.find(wanted, method, pollutant)
            if isinstance(found, str):
                notes[kind, place] = found
            else:
                places[kind, place] = len(matches)
                matches.append(found)
    empty = _without_factors(fleet, len(pollutants))
    found_so = Estimated(pollutants, replace(empty, match=places[kinds]), matches)
    too_far = (_size_ratio(fleet, found_so) > IMPOSSIBLE_SIZE_BY_HOURS) & (empty.method == "hours")
    reason = for_each(
        lambda kw: (
            f"at {kw:.0f} kW it is far outside the sizes measured, and g/h do not carry "
            "over; give its load factor or fuel"
        ),
        np.where(too_far.any(axis=1), fleet["rated_power_kw"], 0),
    )
    factor = found_so.of_matches([match.mean for match in matches], np.nan, float)
    return replace(
        found_so.estimates,
        factor=np.where(too_far, np.nan, factor),
        note=where(too_far, reason[:, None], notes[kinds]),
    )


def _size_ratio(fleet: pd.DataFrame, estimated: Estimated) -> Any:
    power_kw, matches = fleet["rated_power_kw"].to_numpy(float)[:, None], estimated.matches
    larger = power_kw / estimated.of_matches([m.largest_kw for m in matches], np.nan, float)
    smaller = estimated.of_matches([m.smallest_kw for m in matches], np.nan, float) / power_kw
    return np.fmax(larger, smaller)


def _warn_of_sizes(fleet: pd.DataFrame, estimated: Estimated, notes: Notes) -> None:
    most = for_each(lambda method: DOUBTFUL_SIZE.get(method, np.inf), fleet["method"], dtype=float)
    far = _size_ratio(fleet, estimated) > most[:, None]
    if far.any():
        row, place = np.argwhere(far)[0]
        match, rows = (
            estimated.matches[estimated.estimates.match[row, place]],
            fleet["row"][far.any(axis=1)],
        )
        sizes = "-".join(dict.fromkeys(f"{kw:g}" for kw in (match.smallest_kw, match.largest_kw)))
        notes.warn(
            "size_not_measured",
            f"Some machines are far larger or smaller than any measured ({named_rows(rows)}): "
            f"{fleet['rated_power_kw'].iloc[row]:.4g} kW takes the factor of {sizes} kW.",
            rows=row_field(rows),
        )


def _from_table(
    fleet: pd.DataFrame, table: FactorTable, rates: Rates, pollutants: list[str]
) -> Estimates:
    """A row goes by the table's own method if it can, unless the user chose one."""
    result = _without_factors(fleet, len(pollutants))
    factor, methods = result.factor, result.method
    entry = np.repeat(rates.entry[:, None], len(pollutants), axis=1)
    free, possible = ~fleet["method_chosen"].to_numpy(bool), np.zeros(len(fleet), bool)
    for method, factors in rates.factors.items():
        has: Bools = fleet[ACTIVITY_OF_METHOD[method]].notna().to_numpy()
        has = has & (free | (fleet["method"] == method).to_numpy())
        possible |= has
        for place, pollutant in enumerate(pollutants):
            values = factors.get(pollutant, np.full(len(fleet), np.nan))
            taken = has & np.isnan(factor[:, place]) & np.isfinite(values)
            factor[taken, place], methods[taken, place] = values[taken], method
            entry[taken, place] = rates.entries.get((method, pollutant), rates.entry)[taken]
    needs = f"the row needs {', or '.join(_NEEDS[method] for method in rates.factors)}"
    lack = where(pd.isna(rates.lack) & ~possible, needs, rates.lack)
    note = for_each(lambda why: f"{table.name}: {why or 'no factor for this pollutant'}", lack)
    return replace(result, entry=entry, note=where(np.isnan(factor), note[:, None], None))
