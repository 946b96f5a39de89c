"""How far the factors could move if the doubtful automatic modes are wrong."""

import numpy as np

from pems.analysis.modes.assign import FactorRange, Modes
from pems.analysis.modes.shares import shares_of_modes, wanted_shares
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.series.blocks import GROUPS
from pems.model.arrays import Bools, Floats
from pems.model.channels import POLLUTANT_RATES, unit_for
from pems.model.modes import OPERATING_MODES
from pems.model.notes import Notes
from pems.model.run import Run

# Moving is rough without ground speed, and has a warning of its own.
LIMITS_PCT = {"idle": 10.0, "moving": 20.0, "working": 10.0, "composite": 5.0}
MAIN_POLLUTANTS = ("fuel", "NOx")  # the others can lie near zero, where per cents mislead

_COUNT = len(OPERATING_MODES)
_NAMES = (*GROUPS[:_COUNT], "composite")
_PAIRS = [(a, b) for a in range(_COUNT) for b in range(_COUNT) if a != b]


def factor_ranges(modes: Modes, rates: Rates, valid: Bools, run: Run) -> list[FactorRange]:
    """The doubtful seconds take their next most likely mode: one kind at a time, then all."""
    if modes.alternatives is None:
        return []
    rows = np.flatnonzero(valid & (modes.codes < _COUNT))
    cells = _COUNT * modes.codes[rows].astype(np.intp) + modes.alternatives[rows]
    if (cells // _COUNT == cells % _COUNT).all():
        return []
    moves = np.stack([_moving([]), *(_moving([pair]) for pair in _PAIRS), _moving(_PAIRS)])
    starts = np.flatnonzero(np.diff(cells, prepend=-1))

    def totals(weights: Floats) -> Floats:
        return np.asarray(
            moves @ np.bincount(cells[starts], np.add.reduceat(weights, starts), _COUNT**2)
        )

    seconds = totals(np.ones(len(rows)))
    shares = np.array([_shares(run, row) for row in seconds])
    fuel = rates.g_per_s["fuel_g_per_s"][rows] if "fuel_g_per_s" in rates.g_per_s else None
    ranges = []
    for pollutant, name in POLLUTANT_RATES.items():
        if name not in rates.g_per_s:
            continue
        rate = rates.g_per_s[name][rows]
        known = np.isfinite(rate)
        bases = {} if rates.route == "ratios" else {"g/h": known.astype(float)}
        if fuel is not None and pollutant != "fuel":
            bases["g/kg"] = np.where(known & np.isfinite(fuel), fuel, 0)
        grams = totals(np.where(known, rate, 0))
        for unit, base in bases.items():
            ranges += _ranges(pollutant, unit_for(pollutant, unit), grams, totals(base), shares)
    return ranges


def _moving(pairs: list[tuple[int, int]]) -> Floats:
    """A matrix that adds up cells, each a mode and its alternative, into modes."""
    cells = [divmod(cell, _COUNT) for cell in range(_COUNT**2)]
    return np.eye(_COUNT)[[b if (a, b) in pairs else a for a, b in cells]].T


def _shares(run: Run, seconds: Floats) -> list[float]:
    whole = seconds.astype(np.int64)
    shares = shares_of_modes(wanted_shares(run, whole), whole)
    return [shares.get(mode, 0.0 if shares else np.nan) for mode in OPERATING_MODES]


def _ranges(
    pollutant: str, unit: str, grams: Floats, base: Floats, shares: Floats
) -> list[FactorRange]:
    modal = grams / np.where(base > 0, base, np.nan)
    values = np.column_stack([modal, np.where(shares == 0, 0, modal * shares).sum(axis=1)])
    changes_pct = 100 * (values / np.where(values[0] > 0, values[0], np.nan) - 1)
    lows, highs = np.fmin.reduce(changes_pct).tolist(), np.fmax.reduce(changes_pct).tolist()
    return [
        FactorRange(mode, pollutant, unit, low, high)
        for mode, low, high in zip(_NAMES, lows, highs, strict=True)
        if np.isfinite(low)
    ]


def warn_of_ranges(ranges: list[FactorRange], doubtful_s: int, notes: Notes) -> None:
    main = [one for one in ranges if one.pollutant in MAIN_POLLUTANTS]
    wide = []
    for mode, limit_pct in LIMITS_PCT.items():
        own = [one for one in main if one.mode == mode and one.largest_pct > limit_pct]
        wide += sorted(own, key=lambda one: one.largest_pct)[-1:]
    if not wide:
        return
    listed = "; ".join(f"{one.mode} {one.pollutant} {one.unit} by {one.span}" for one in wide)
    notes.warn(
        "modes_in_doubt",
        f"The automatic modes of {doubtful_s} s are in doubt. If they are wrong, factors could "
        f"move: {listed}. Check the rows of marks-auto.csv in the order of its review column.",
        seconds=doubtful_s,
        modes=[one.mode for one in wide],
        largest_pct=max(one.largest_pct for one in wide),
    )
