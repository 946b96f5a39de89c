"""Activity times factor, row by row, and totals whose intervals know which errors are shared."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pems.campaign.factors.official.rates import FactorTable
from pems.campaign.factors.samples import Samples
from pems.campaign.factors.statistics import Interval, half_width
from pems.campaign.inventory.estimates import Estimated
from pems.campaign.inventory.fleet import ACTIVITY_OF_METHOD, Fleet
from pems.campaign.inventory.matching import COMPOSITES, UNIT_OF_METHOD, Match
from pems.campaign.vectors import Texts, distinct, for_each, frame_of, where
from pems.model.arrays import Floats, Ints
from pems.model.channels import factor_units, unit_for

TONNES_PER_GRAM = 1e-6
_ACTIVITY_UNITS = {"fuel": "kg", "hours": "h", "power": "kWh"}
_DESCRIBING = ("row", "name", "type", "power_band", "standard", "machine_id")
_WHERE_KNOWN = ("count", "rated_power_kw", "year", "model_year", "fuel_type", "type_as_written")


class Inventory:
    """Arrays are indexed [row, pollutant]. An amount is in tonnes, or a number of particles."""

    def __init__(
        self,
        fleet: Fleet,
        sources: Sequence[Samples | FactorTable],
        estimated: Estimated,
        interval: Interval,
        *,
        doubtful: bool,
    ) -> None:
        """With a `doubtful` fleet, no total is complete."""
        self.fleet, self.estimated, self.pollutants = fleet, estimated, estimated.pollutants
        self._sources, self._interval, self._doubtful = sources, interval, doubtful
        own = estimated.estimates
        self.counted = np.array([factor_units(p).per_hour[0] == "#" for p in self.pollutants])
        self._scale = np.where(self.counted, 1, TONNES_PER_GRAM)
        self.activity = np.full(own.factor.shape, np.nan)
        for method, name in ACTIVITY_OF_METHOD.items():
            of_rows = fleet.machines[name].to_numpy(float)[:, None]
            self.activity = np.where(own.method == method, of_rows, self.activity)
        self.amount = np.where(own.factor == 0, 0, self.activity * own.factor) * self._scale
        self.n = estimated.of_matches([len(m.values) for m in estimated.matches], 0, int)
        self.simulated = estimated.of_matches([m.simulated for m in estimated.matches], False, bool)

    def sources(self) -> pd.DataFrame:
        """Each source, and how many rows took a factor from it."""
        used = self.estimated.estimates.source
        rows = [int((used == place).any(axis=1).sum()) for place in range(len(self._sources))]
        return pd.DataFrame(map(_about, self._sources)).assign(rows=rows)

    def rows(self) -> pd.DataFrame:
        """One for each fleet row and pollutant."""
        machines, estimated, own = self.fleet.machines, self.estimated, self.estimated.estimates
        shape, about = own.factor.shape, self.sources()
        half = estimated.half_widths(self._interval) * self.activity * self._scale
        pollutant = np.array(self.pollutants, object)
        methods = {m: own.method == m for m in UNIT_OF_METHOD}

        def of_source(name: str, otherwise: Any) -> Any:
            return np.array([*about[name].tolist(), otherwise], object)[own.source]

        def of_method(text_of: Any) -> Texts:
            texts = np.full(shape, None, object)
            for method, chosen in methods.items():
                texts = where(chosen, text_of(method), texts)
            return texts

        columns: dict[str, Any] = {name: machines[name].to_numpy()[:, None] for name in _DESCRIBING}
        columns |= {"pollutant": pollutant, **self._amounts(self.amount)}
        columns |= {
            "ci_low": self.amount - half,
            "ci_high": self.amount + half,
            "method": own.method,
            "activity": self.activity,
            "activity_unit": of_method(_ACTIVITY_UNITS.get),
            "factor": own.factor,
            "factor_unit": of_method(lambda m: [unit_for(p, UNIT_OF_METHOD[m]) for p in pollutant]),
            "composite": estimated.of_matches(
                [m.composite for m in estimated.matches], None, object
            ),
            "n": self.n,
            "note": own.note,
            "simulated": self.simulated,
            "source": of_source("source", about["source"].iloc[0]),
            "mode_shares": of_source("mode_shares", about["mode_shares"].iloc[0]),
            "basis": of_source("basis", None),
            "edition": of_source("edition", None),
            "second_hand": of_source("second_hand", False).astype(bool),
            "entry": own.entry,
        }
        for name in _WHERE_KNOWN:
            if machines[name].notna().any():
                columns[name] = _plain(name, machines[name].to_numpy())[:, None]
        for label, cells in (*self.fleet.splits.items(), *self.fleet.own.items()):
            name = str(label)
            if name not in self.fleet.splits or not self._is_in_rows(name):
                columns[_free(name, columns)] = _plain(name, cells.to_numpy())[:, None]
        return frame_of(
            {n: np.broadcast_to(cells, shape).flatten() for n, cells in columns.items()}
        )

    def _is_in_rows(self, split: str) -> bool:
        machines = self.fleet.machines
        shown = split in (*_DESCRIBING, *_WHERE_KNOWN, "method")
        return shown and machines[split].equals(self.fleet.splits[split])

    def _amounts(self, amount: Floats) -> dict[str, Floats]:
        """A count is never tonnes."""
        tonnes = {"tonnes_per_year": np.where(self.counted, np.nan, amount)}
        return tonnes | (
            {"number_per_year": np.where(self.counted, amount, np.nan)}
            if self.counted.any()
            else {}
        )

    def unmatched(self) -> pd.DataFrame:
        """A line for each fleet row and reason, with the pollutants that it lacks."""
        notes, machines = self.estimated.estimates.note, self.fleet.machines
        rows, places = np.nonzero(pd.notna(notes))
        codes, first = distinct(rows, notes[rows, places])
        lacking = np.bincount(codes, 2.0**places, len(first)).astype(np.int64)
        names = for_each(
            lambda bits: [p for k, p in enumerate(self.pollutants) if bits >> k & 1], lacking
        )
        columns = {name: machines[name].to_numpy()[rows[first]] for name in ("row", "name")}
        return frame_of(columns | {"note": notes[rows, places][first], "pollutants": names})

    def composites(self) -> pd.DataFrame:
        """Which measured composite each method used, and why."""
        own, matches = self.estimated.estimates, self.estimated.matches
        lines = []
        for method, reasons in COMPOSITES.items():
            of_method = own.method == method
            for composite, reason in reasons.items():
                fits = self.estimated.of_matches(
                    [m.composite == composite for m in matches], False, bool
                )
                if rows := int((fits & of_method).any(axis=1).sum()):
                    lines.append((method, composite, rows, UNIT_OF_METHOD[method], reason))
        return pd.DataFrame(lines, columns=["method", "composite", "rows", "unit", "reason"])

    def years(self) -> dict[str, Any]:
        """The column of years, if there are several: their tonnes per year are never added."""
        years = self.fleet.machines["year"]
        return {"year": years.to_numpy()} if years.nunique() > 1 else {}

    def totals(self, by: pd.DataFrame | None = None) -> pd.DataFrame:
        """For each pollutant, each year, and each group of rows that agree in the columns `by`."""
        splits = {} if by is None else {str(name): cells.to_numpy() for name, cells in by.items()}
        years = self.years()
        if years and not any(
            pd.Series(v).equals(pd.Series(years["year"])) for v in splits.values()
        ):
            splits = years | {_free(name, years): cells for name, cells in splits.items()}
        groups, first = distinct(np.zeros(len(self.amount)), *splits.values())
        labels = frame_of({name: cells[first] for name, cells in splits.items()})
        order = labels.sort_values(list(splits)).index.to_numpy() if splits else np.zeros(1, int)
        figures = self._figures(np.argsort(order)[groups], len(first))
        columns = {
            _free(n, figures): _plain(n, c[first[order]])[:, None] for n, c in splits.items()
        }
        shape = len(first), len(self.pollutants)
        return frame_of(
            {n: np.broadcast_to(c, shape).flatten() for n, c in (columns | figures).items()}
        )

    def _figures(self, groups: Ints, size: int) -> dict[str, Any]:
        """A factor of one sample has an unknown error, and so has one from a table."""
        own, about = self.estimated.estimates, self.sources()

        def total(values: Any) -> Any:
            columns = np.nan_to_num(np.asarray(values, float)).T
            return np.stack([np.bincount(groups, column, size) for column in columns], axis=1)

        def tonnes(chosen: Any) -> Any:
            return np.where(self.counted, np.nan, total(self.amount * chosen))

        known, in_use, sampled = np.isfinite(own.factor), self.activity > 0, self.n > 0
        rows, missing = total(known).astype(int), total(~known).astype(int)
        amount = np.where(rows > 0, total(self.amount), np.nan)
        least = self._scale * np.stack(
            [
                _half_widths(groups, size, places, activity, self.estimated.matches, self._interval)
                for places, activity in zip(
                    np.where(in_use & (self.n > 1), own.match, -1).T, self.activity.T, strict=True
                )
            ],
            axis=1,
        )
        unknown = in_use & (own.source >= 0) & (self.n <= 1)
        half = np.where(total(unknown) == 0, least, np.nan)
        measured = total(self.amount * sampled)
        measured_half = np.where(total(unknown & sampled) == 0, least, np.nan)
        return {
            "pollutant": np.array(self.pollutants, object),
            **self._amounts(amount),
            "ci_low": amount - half,
            "ci_high": amount + half,
            "least_half_width": least,
            "tonnes_without_interval": tonnes(unknown),
            "rows": rows,
            "rows_without_factor": missing,
            "complete": (missing == 0) & (not self._doubtful),
            "simulated": total(self.simulated) > 0,
            "source": np.array(about["source"].iloc[0], object),
            "mode_shares": np.array(about["mode_shares"].iloc[0], object),
            "unit": np.array(
                ["#/year" if counted else "t/year" for counted in self.counted], object
            ),
            "tonnes_measured": tonnes(sampled),
            "tonnes_filled": tonnes(~sampled),
            "measured_share": measured / np.where(amount != 0, amount, np.nan),
            "measured_ci_low": measured - measured_half,
            "measured_ci_high": measured + measured_half,
        }


def _about(source: Samples | FactorTable) -> dict[str, Any]:
    if isinstance(source, FactorTable):
        about = {"source": source.name, "basis": "filled", "edition": source.edition}
        return about | {"second_hand": source.second_hand, "mode_shares": "not used"}
    version = source.provenance.get("batch_version")
    edition = source.provenance["factors"] + (f", by pems {version}" if version else "")
    about = {"source": source.source, "basis": "measured", "edition": edition}
    return about | {"second_hand": False, "mode_shares": source.mode_shares}


def _free(name: str, taken: Any) -> str:
    """A column of the fleet's own gives way to one of ours."""
    while name in taken:
        name = f"fleet_{name}"
    return name


def _plain(name: str, cells: Any) -> Any:
    """Years as whole numbers."""
    if cells.dtype.kind != "f" or name in ("count", "rated_power_kw"):
        return cells
    return for_each(lambda year: None if np.isnan(year) else int(year), cells)


def _half_widths(
    groups: Ints,
    size: int,
    places: Ints,
    activity: Floats,
    matches: Sequence[Match],
    interval: Interval,
) -> Floats:
    """Errors add machine by machine, before squaring, so whatever rows share does not average out.

    Factors that share any machine form one block. Blocks are independent, and give the degrees of
    freedom by Welch and Satterthwaite; each has those of its smallest factor.
    """
    rows = np.flatnonzero(places >= 0)
    if not len(rows):
        return np.full(size, np.nan)
    columns, used = pd.factorize(places[rows])
    own = [matches[place] for place in used.tolist()]
    counts = np.array([len(match.values) for match in own])
    samples = pd.factorize(np.concatenate([match.samples for match in own]))[0]
    cells = np.repeat(np.arange(len(own)), counts), samples
    errors = sparse.csr_array((np.concatenate([match.errors for match in own]), cells))
    members = sparse.csr_array((np.ones(len(samples)), cells))
    blocks, block_of_factor = connected_components(members @ members.T, directed=False)
    block_of_sample = np.zeros(samples.max() + 1, int)
    block_of_sample[samples] = block_of_factor[cells[0]]

    uses = sparse.csr_array((activity[rows], (groups[rows], columns)), shape=(size, len(own)))
    parts = (uses @ errors).tocoo()
    variance = (
        pd.Series(parts.data**2)
        .groupby(parts.row * np.int64(blocks) + block_of_sample[parts.col])
        .sum()
    )
    freedom = (
        pd.Series(counts[columns] - 1)
        .groupby(groups[rows] * blocks + block_of_factor[columns])
        .min()
    )
    variance, group = variance.reindex(freedom.index, fill_value=0), freedom.index // blocks
    whole = np.bincount(group, variance, size)
    shares: pd.Series[float] = variance / np.where(whole > 0, whole, np.nan)[group]
    inverse = np.bincount(group, (shares**2 / freedom).fillna(1), size)
    return half_width(np.sqrt(whole), 1 / np.where(inverse > 0, inverse, np.nan), interval)
