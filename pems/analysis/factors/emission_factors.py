"""Eqs 5–7: emission factors by mode, over all seconds, and as composites.

Every mean rate here is a row of variants: the mean itself, then the mean with each block of the
sample left out, then the mean with each instrument error applied. One pass through the equations
so gives a factor, its interval and its error budget.
"""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from pems import physics
from pems.analysis.factors.budget import InstrumentErrors
from pems.analysis.factors.intervals import half_widths, means_leaving_one_out
from pems.analysis.modes.shares import Shares, shares_of_modes
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.rates.particulate import Particulate, filter_blocks
from pems.analysis.rates.work import Work
from pems.analysis.series.blocks import (
    ALL,
    GROUPS,
    Blocks,
    Rows,
    time_blocks,
    where_present,
)
from pems.model.arrays import Floats
from pems.model.channels import POLLUTANT_RATES, factor_units
from pems.model.notes import Notes

MODE_ORDER = (*GROUPS, "composite", "composite_fuel_weighted")
NO_WORK_SHARE = 0.02  # of the run's mean power; below it g/kWh is noise over nothing


@dataclass(frozen=True)
class Factor:
    """A row of `factors.csv`."""

    mode: str
    pollutant: str
    unit: str
    value: float
    ci_low: float | None
    ci_high: float | None
    seconds: int


@dataclass(frozen=True)
class Budget:
    """The instrument error of one factor, in per cent of it; NaN for a factor of zero."""

    mode: str
    pollutant: str
    unit: str
    total_pct: float
    parts_pct: dict[str, float]


@dataclass(frozen=True)
class _Table:
    pollutant: str
    unit: str
    variants: Floats  # a row for each of MODE_ORDER
    blocks: Blocks
    shares: Shares

    def seconds(self) -> list[int]:
        pooled = sum(self.blocks.seconds[mode] for mode in self.shares)
        return [*self.blocks.seconds, pooled, pooled]


def emission_factors(
    rates: Rates,
    work: Work,
    particulate: Particulate,
    rows: Rows,
    shares: Shares,
    errors: InstrumentErrors,
    notes: Notes,
) -> tuple[list[Factor], list[Budget]]:
    sampler = _Sampler(rates, work, particulate, rows, errors)
    tables: list[_Table] = []
    for pollutant, name in POLLUTANT_RATES.items():
        if name not in rates.g_per_s:
            continue
        blocks, mass = sampler.sample(name)
        own_shares = _shares_for(pollutant, blocks, shares, notes)
        per_hour, per_fuel, per_work = factor_units(pollutant)
        units = {} if rates.route == "ratios" else {per_hour: _hourly(mass, own_shares)}
        if "fuel_g_per_s" in rates.g_per_s and pollutant != "fuel":
            units[per_fuel] = _per_fuel(mass, sampler.fuel(blocks), own_shares, rates)
            if work.bsfc_g_per_kwh is not None:
                units[per_work] = physics.power_factor_g_per_kwh(
                    factor_g_per_kg=units[per_fuel], bsfc_g_per_kwh=work.bsfc_g_per_kwh
                ) / np.append(np.ones(1 + len(blocks.group)), errors.scale("work")[ALL])
        tables += [_Table(pollutant, unit, v, blocks, own_shares) for unit, v in units.items()]
        if work.power_kw is not None:
            blocks, mass = sampler.sample(name, beside=work.power_kw)
            variants = _per_work(mass, sampler.power(blocks), own_shares)
            tables.append(_Table(pollutant, per_work, variants, blocks, own_shares))
    # Most tables share their blocks, and are read off together for speed.
    alike = groupby(tables, key=lambda table: id(table.blocks))
    found = [pair for _, group in alike for pair in _read_off(list(group), errors)]
    found.sort(key=lambda pair: MODE_ORDER.index(pair[0].mode))
    return [factor for factor, _ in found], [budget for _, budget in found]


class _Sampler:
    """Mean rates with their variants: a row for each mode and for `all`."""

    def __init__(
        self, rates: Rates, work: Work, pm: Particulate, rows: Rows, errors: InstrumentErrors
    ) -> None:
        self.rates, self.work, self.pm, self.errors = rates, work, pm, errors
        self.whole = time_blocks(rows)
        self.whole_fuel: Floats | None = None

    def sample(self, name: str, beside: Floats | None = None) -> tuple[Blocks, Floats]:
        """A pollutant's blocks and mean rates, in the seconds that also have `beside`."""
        rate = self.rates.g_per_s[name]
        rows = where_present(self.whole.rows, rate if beside is None else rate + beside)
        if name == "pm_g_per_s" and self.pm.used:
            blocks, grams = filter_blocks(self.pm, rows, self.pm.mg_per_m3)
        else:
            blocks = self.whole if rows is self.whole.rows else time_blocks(rows)
            grams = blocks.sums(rate)
        return blocks, self._variants(name, grams, blocks)

    def fuel(self, blocks: Blocks) -> Floats:
        if blocks is self.whole and self.whole_fuel is not None:
            return self.whole_fuel
        grams = blocks.sums(self.rates.g_per_s["fuel_g_per_s"])
        fuel = self._variants("fuel_g_per_s", grams, blocks)
        if blocks is self.whole:
            self.whole_fuel = fuel
        return fuel

    def power(self, blocks: Blocks) -> Floats:
        assert self.work.power_kw is not None
        return self._variants("work", blocks.sums(self.work.power_kw), blocks)

    def _variants(self, name: str, sums: Floats, blocks: Blocks) -> Floats:
        means = means_leaving_one_out(sums, blocks)
        return np.hstack((means, self.errors.applied(name, means[:, :1])))


def _shares_for(pollutant: str, blocks: Blocks, shares: Shares, notes: Notes) -> Shares:
    """PM, or the NOx of a sensor that was warming, can be lacking in a mode that fuel covers."""
    lacking = [mode for mode in shares if not blocks.seconds[mode]]
    if not lacking:
        return shares
    if own := shares_of_modes(shares, blocks.seconds):
        notes.warn(
            "working_stands_in",
            f"{pollutant} was not sampled while moving, so working stands in for that.",
            pollutant=pollutant,
        )
    else:
        modes = " or ".join(mode.label for mode in lacking)
        notes.warn(
            "no_composite",
            f"{pollutant} was not sampled while {modes}, so it has no composite.",
            pollutant=pollutant,
        )
    return own


def _weighted(modal: Floats, shares: Shares) -> Floats:
    if not shares:
        return np.full(modal.shape[1], np.nan)
    values = [modal[mode] for mode in shares]
    return np.asarray(physics.composite(modal_values=values, time_shares=list(shares.values())))


def _hourly(mass: Floats, shares: Shares) -> Floats:
    mean = _weighted(mass, shares)
    return 3600 * np.vstack((mass, mean, mean))


def _per_fuel(mass: Floats, fuel: Floats, shares: Shares, rates: Rates) -> Floats:
    fuel = np.where(fuel > 0, fuel, np.nan)
    modal = np.asarray(physics.fuel_factor_g_per_kg(pollutant_g=mass, fuel_g=fuel))
    # Without a flow, one mode's fuel cannot be weighed against another's.
    fuel_shares = {} if rates.route == "ratios" else shares
    by_fuel = physics.fuel_factor_g_per_kg(
        pollutant_g=_weighted(mass, fuel_shares), fuel_g=_weighted(fuel, fuel_shares)
    )
    return np.vstack((modal, _weighted(modal, shares), by_fuel))


def _per_work(mass: Floats, power_kw: Floats, shares: Shares) -> Floats:
    """Idle does next to no work, so the composites weight mass and work, never their ratio."""
    works = (power_kw[:, :1] > NO_WORK_SHARE * power_kw[ALL, 0]) & (power_kw > 0)
    mean_kw = _weighted(power_kw, shares)
    mean = _weighted(mass, shares) / np.where(mean_kw > 0, mean_kw, np.nan)
    return 3600 * np.vstack((mass / np.where(works, power_kw, np.nan), mean, mean))


def _read_off(tables: list[_Table], errors: InstrumentErrors) -> list[tuple[Factor, Budget]]:
    """Turn rows of variants, all over the same blocks, into factors."""
    blocks = tables[0].blocks
    variants, first_error = np.vstack([t.variants for t in tables]), 1 + len(blocks.group)
    values = variants[:, 0]
    changes = variants - values[:, None]
    widths = half_widths(changes[:, 1:first_error], blocks)
    lows = np.where(values >= 0, np.maximum(values - widths, 0), values - widths)
    totals_pct, parts_pct = errors.budget_pct(values, changes[:, first_error:])
    keys = [
        (mode, table.pollutant, table.unit, count)
        for table in tables
        for mode, count in zip(MODE_ORDER, table.seconds(), strict=True)
    ]
    numbers = np.column_stack((values, lows, values + widths)).tolist()
    return [
        (
            Factor(mode, pollutant, unit, value, _or_none(low), _or_none(high), count),
            Budget(mode, pollutant, unit, total_pct, parts),
        )
        for (mode, pollutant, unit, count), (value, low, high), total_pct, parts in zip(
            keys, numbers, totals_pct, parts_pct, strict=True
        )
        if math.isfinite(value)
    ]


def _or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
