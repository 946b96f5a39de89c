"""Several runs of a machine as one long run: total mass over total time, fuel or work.

Arrays are indexed [run or machine, mode, pollutant, unit]. A factor's `basis` is what it is
divided by in an hour: one hour, kilograms of fuel, or kilowatt-hours.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pems.analysis.factors.emission_factors import NO_WORK_SHARE
from pems.analysis.modes.shares import usable_shares
from pems.campaign.factors.samples import MODES, POLLUTANTS, QUANTITY, UNITS, as_mass
from pems.campaign.factors.shares import Shares
from pems.campaign.vectors import for_each
from pems.model.arrays import Bools, Floats
from pems.model.channels import unit_for
from pems.model.notes import Notes
from pems.model.wording import some

IDLE, MOVING, WORKING, ALL = range(4)
PER_HOUR, PER_FUEL, PER_WORK = range(3)


def pool_runs(
    rows: pd.DataFrame, runs: pd.DataFrame, shares: Mapping[str, Shares], notes: Notes
) -> pd.DataFrame:
    """Each `sample` of `runs` with its pooled modal factors and the composites made from them."""
    owner, samples = pd.factorize(runs["sample"])

    def total(of_runs: Floats) -> Floats:
        totals = np.zeros((len(samples), *of_runs.shape[1:]))
        np.add.at(totals, owner, np.nan_to_num(of_runs))
        return totals

    rows = rows.assign(unit=as_mass(rows["unit"]))
    value, seconds = (_as_array(rows, runs.index, column) for column in ("value", "seconds"))
    reported = total(np.isfinite(value).astype(float)) > 0
    mode_seconds = total(np.nan_to_num(seconds).max(axis=(2, 3)))[:, :ALL]
    basis = _hourly_basis(value)
    _restore_idle_work(value, seconds, basis, runs["work_measured"].to_numpy(dtype=bool))
    machine_basis = _ratio(total(seconds * basis), total(seconds * np.isfinite(basis)))
    # A run without flows weighs as the machine's other runs do, or else by its seconds.
    weight = seconds * np.where(
        np.isfinite(basis), basis, np.nan_to_num(machine_basis[owner], nan=1)
    )
    pooled = _ratio(total(value * weight), total(weight))

    by_machine = runs.groupby(owner)
    # Observed shares describe a machine only if it was seen at work.
    observed = np.where(mode_seconds[:, [WORKING]] > 0, mode_seconds, [0, 0, 1])
    wanted = np.array([shares[s] or seen for s, seen in zip(samples, observed, strict=True)], float)
    weights = _time_weights(wanted, pooled)
    composites = _composites(
        pooled, machine_basis, weights, by_machine["work_measured"].any().to_numpy(dtype=bool)
    )
    _warn_of_gaps(pooled, composites, wanted, by_machine["machine_id"].first(), notes)
    values = np.concatenate([np.where(reported, pooled, np.nan), composites], axis=1)
    index = pd.MultiIndex.from_product(
        [samples, MODES, POLLUTANTS, UNITS], names=["sample", *QUANTITY]
    )
    table = pd.Series(values.ravel(), index, name="value").dropna().reset_index()
    return table.assign(unit=for_each(unit_for, table["pollutant"], table["unit"]))


def _as_array(rows: pd.DataFrame, runs: "pd.Index[str]", column: str) -> Floats:
    axes = [list(runs), list(MODES[: ALL + 1]), list(POLLUTANTS), list(UNITS)]
    places = np.array(
        [
            pd.Index(axis).get_indexer(pd.Index(rows[name]))
            for axis, name in zip(axes, ["run", *QUANTITY], strict=True)
        ]
    )
    known = (places >= 0).all(axis=0) & rows["value"].notna().to_numpy()
    array = np.full([len(axis) for axis in axes], np.nan)
    array[tuple(places[:, known])] = rows[column].to_numpy(dtype=float)[known]
    return array


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom != 0, bottom, np.nan)


def _hourly_basis(value: Floats) -> Floats:
    """g/h over g/kg is the fuel of that pollutant's own seconds, such as those of PM's filters."""
    basis = _ratio(value[..., [PER_HOUR]], value)
    basis[..., PER_HOUR] = 1
    # A factor of zero shows no basis, so it takes that of the other pollutants.
    usual = _ratio(np.nansum(basis, 2, keepdims=True), np.isfinite(basis).sum(2, keepdims=True))
    return np.where(np.isfinite(basis), basis, usual)


def _restore_idle_work(value: Floats, seconds: Floats, basis: Floats, measured: Bools) -> None:
    """A mode that does next to no work reports no g/kWh, yet its mass belongs in the composite."""
    work = np.nan_to_num(seconds * basis)[..., PER_WORK]
    left_kw = _ratio(work[:, [ALL]] - work[:, :ALL].sum(1, keepdims=True), seconds[..., PER_HOUR])
    most_kw = NO_WORK_SHARE * basis[:, ALL:, :, PER_WORK]
    power_kw = np.clip(left_kw, 1e-9 * most_kw, most_kw)
    lost = measured[:, None, None] & np.isnan(value[..., PER_WORK]) & np.isfinite(power_kw)
    value[..., PER_WORK][lost] = (value[..., PER_HOUR] / power_kw)[lost]
    seconds[..., PER_WORK][lost] = seconds[..., PER_HOUR][lost]
    basis[..., PER_WORK][lost] = power_kw[lost]


def _time_weights(shares: Floats, pooled: Floats) -> Floats:
    """Eq 7's T for each machine, mode, pollutant and unit."""
    present = np.isfinite(pooled[:, :ALL]).swapaxes(0, 1)
    return usable_shares(shares.T[:, :, None, None], present).swapaxes(0, 1)


def _composites(pooled: Floats, basis: Floats, weights: Floats, work_measured: Bools) -> Floats:
    """Eq 7, and weighted mass over weighted basis. Both need each mode that has a share."""

    def weighted(modal: Floats) -> Floats:
        sums: Floats = np.where(weights == 0, 0, weights * modal[:, :ALL]).sum(axis=1)
        return sums

    by_time, by_basis = weighted(pooled), _ratio(weighted(pooled * basis), weighted(basis))
    by_time[work_measured, :, PER_WORK] = by_basis[work_measured, :, PER_WORK]
    return np.stack([by_time, by_basis], axis=1)


def _warn_of_gaps(
    pooled: Floats, composites: Floats, shares: Floats, names: "pd.Series[str]", notes: Notes
) -> None:
    has_mode = np.asarray(np.isfinite(pooled).any(3))
    has_composite = np.asarray(np.isfinite(composites).any((1, 3)))
    for which, machines in _gaps(has_mode[:, ALL] & ~has_composite, has_mode[:, ALL], names):
        text = (
            f"There is no composite{which}, since a mode with a share was not measured: "
            f"{some(machines)}. If a machine never idles, give --shares observed."
        )
        notes.warn("no_composite", text, machines=machines)
    stands_in = has_composite & ~has_mode[:, MOVING] & (shares[:, [MOVING]] > 0)
    for which, machines in _gaps(stands_in, has_mode[:, ALL], names):
        text = f"Working stands in for moving{which}: {some(machines)}."
        notes.warn("working_stands_in", text, machines=machines)


def _gaps(
    lacking: Bools, measured: Bools, names: "pd.Series[str]"
) -> Iterator[tuple[str, list[str]]]:
    """The machines that lack something for every pollutant, then those that do for each one."""
    whole = (lacking == measured).all(1) & lacking.any(1)
    if whole.any():
        yield "", list(names[whole])
    for place in np.flatnonzero(lacking[~whole].any(0)):
        yield f" ({POLLUTANTS[place]})", list(names[lacking[:, place] & ~whole])
