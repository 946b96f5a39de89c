"""`pems.inventory`: a fleet's tonnes per year."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pems.campaign.factors.paper import PAPER
from pems.campaign.factors.samples import QUANTITY, Samples, parse_filters, records
from pems.campaign.factors.shares import SharesChoice
from pems.campaign.factors.sources import load_samples
from pems.campaign.factors.statistics import Interval, check_interval
from pems.campaign.groups import group_columns
from pems.campaign.inventory.fleet import METHODS, Method, read_fleet
from pems.campaign.inventory.matching import COMPOSITES, UNIT_OF_METHOD
from pems.campaign.inventory.totals import Inventory, take_inventory
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.model.wording import some
from pems.report.campaign.text import NO_OR_NOX
from pems.tables.frames import table_of_frame, table_sha256
from pems.tables.hashing import file_sha256
from pems.writers.sheets import save_result

INVENTORY_FORMAT = 1
_BARE_STAGE = r"(?:stage ?)?(?:\d|i{1,3}|i?v) ?[ab]?"
_TABLES = ("rows", "totals", "unmatched", "composites")


class InventoryResult:
    """What `inventory` returns. Nothing is written until `save`."""

    def __init__(self, taken: Inventory, about: dict[str, Any], inputs: list[Path]) -> None:
        label = {key: about[key] for key in ("source", "mode_shares")}
        self.totals = taken.totals.assign(**label)  # tonnes per year by pollutant
        self.rows = taken.rows.assign(**label)  # the same by fleet row, with each one's factor
        self._about, self._inputs = about, inputs

    @cached_property
    def unmatched(self) -> pd.DataFrame:
        """The fleet rows that lack a factor, which are in no total for those pollutants."""
        lacking = self.rows[self.rows["note"].notna()]
        groups = lacking.groupby(["row", "name", "note"], dropna=False)["pollutant"]
        return groups.agg(pollutants=list).reset_index()

    @cached_property
    def composites(self) -> pd.DataFrame:
        """Which composite each method used, and why."""
        used = self.rows.groupby(["method", "composite"])["row"].nunique().reset_index(name="rows")
        reasons = [COMPOSITES[m][c] for m, c in zip(used["method"], used["composite"], strict=True)]
        return used.assign(unit=used["method"].map(UNIT_OF_METHOD), reason=reasons)

    @property
    def warnings(self) -> list[str]:
        return list(self._about["warnings"])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `pems inventory --json` prints."""
        return self._about | {name: records(getattr(self, name)) for name in _TABLES}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to one file.

        Args:
            path: Ends in `.xlsx` or `.json` for everything, or in `.csv` for the rows.

        Examples:
            >>> pems.inventory("examples/fleet.csv", "paper").save("inventory.xlsx")
        """
        save_result(Path(path), self.summary, tables=_TABLES, protect=self._inputs)

    def __repr__(self) -> str:
        return (
            f"<pems.InventoryResult: {self.rows['row'].nunique()} rows, "
            f"{self.unmatched['row'].nunique()} unmatched, factors {self._about['source']}>"
        )


def inventory(
    fleet: str | os.PathLike[str] | pd.DataFrame,
    factors: str | os.PathLike[str],
    *,
    by: str | Sequence[str] = ("type", "power_band", "standard"),
    method: Method = "auto",
    where: Mapping[str, Any] | None = None,
    shares: SharesChoice | None = None,
    interval: Interval = "t",
    sheet: str | None = None,
    fuel_kg_per_l: float | None = None,
    skip_unreliable: bool = False,
) -> InventoryResult:
    """Compute a fleet's yearly emissions: each row's activity times the factor of machines like it.

    Args:
        fleet: A table of machines, as a file or a DataFrame.
        factors: A batch's output folder, or `"paper"` for the published factors.
        by: The columns in which a row and the measured machines must agree.
        method: Activity as `fuel` (kg), `hours` or `power` (kWh); `auto` chooses for each row.
        where: Keeps some values of a grouping column, or of run, simulated, grade, mode, pollutant
            or unit.
        shares: Time in each mode: `"paper"`, `"observed"`, or a fraction for each. By default, as
            the runs set.
        interval: `"t"` for 95 % intervals by Student's t, or `"z"` as in the paper.
        sheet: The sheet of a workbook. Without it, the likeliest is read.
        fuel_kg_per_l: The density of fuel given in litres, in kg/L.
        skip_unreliable: Leave out the runs that are graded unreliable.

    Returns:
        Tonnes per year by row and in total, with 95 % intervals.

    Source:
        The three methods of China's 2014 guide; see the manual's Inventories.

    Examples:
        >>> fleet = pd.DataFrame({"type": ["excavator"], "fuel_t": [100]})
        >>> pems.inventory(fleet, "paper").rows["activity"].unique().tolist()
        [100000.0]
    """
    check_interval(interval)
    if method not in ("auto", *METHODS):
        raise InputError(f"No method is {method!r}. {suggest(method, ('auto', *METHODS))}")
    if fuel_kg_per_l is not None and not 0.4 <= fuel_kg_per_l <= 1.1:
        raise InputError(f"No fuel weighs {fuel_kg_per_l} kg/L. Diesel is about 0.84.")
    source = Path(fleet) if isinstance(fleet, str | os.PathLike) else table_of_frame(fleet, "fleet")
    columns, filters, notes = group_columns(by), parse_filters(where or {}), Notes()
    if "mode" in filters or "unit" in filters:
        raise InputError("Each row's method sets its mode and unit. Drop that filter.")
    machines = read_fleet(source, sheet, method, fuel_kg_per_l, notes)
    of_machines = {name: values for name, values in filters.items() if name not in QUANTITY}
    samples = load_samples(factors, shares, of_machines, notes, skip_unreliable=skip_unreliable)
    samples = samples.where({name: filters[name] for name in QUANTITY if name in filters})
    taken = take_inventory(machines, samples, columns, interval)
    _warn_of_gaps(taken, samples, columns, notes)
    notes.remark("no_or_nox", NO_OR_NOX)
    about = {
        "format": INVENTORY_FORMAT,
        **samples.label(),
        "by": columns,
        "where": filters,
        "interval": interval,
        **notes.as_dict(),
        "provenance": {
            "version": __version__,
            "fleet": str(source) if isinstance(source, Path) else "a DataFrame",
            "fleet_sha256": file_sha256(source)
            if isinstance(source, Path)
            else table_sha256(source),
            **samples.provenance,
        },
    }
    files = [source] if isinstance(source, Path) else []
    return InventoryResult(taken, about, [*files, *samples.inputs])


def _warn_of_gaps(taken: Inventory, samples: Samples, by: list[str], notes: Notes) -> None:
    rows = taken.rows

    def listed(chosen: "pd.Series[bool]") -> str:
        numbers = [str(number) for number in rows.loc[chosen, "row"].unique()]
        return f"row{'s' * (len(numbers) > 1)} {some(numbers, 10)}" if numbers else ""

    if named := listed(rows["note"].notna()):
        notes.warn(
            "totals_incomplete",
            f"The totals are incomplete, with no factor for {named}. Measure such machines, or "
            "match on fewer columns with --by.",
        )
    of_no_region = rows["standard"].astype("string").str.fullmatch(_BARE_STAGE, na=False)
    if "standard" in by and (named := listed(of_no_region)):
        notes.warn(
            "stage_without_region",
            f"A stage needs its region, as in China II or EU Stage II: {named}.",
        )
    if named := listed(rows["n"] == 1):
        sample = "figure of the paper" if samples.source == PAPER else "machine"
        notes.warn(
            "factor_from_one_sample", f"A factor from one {sample} has an unknown error: {named}."
        )
    for column in by:
        if named := listed(rows[column].isna() & rows["note"].isna()):
            notes.warn(
                "factor_pooled",
                f"With no {column}, the factor is the mean over every {column}: {named}.",
                column=column,
            )
    by_stage = (rows["method"] == "hours") & rows["standard"].notna() & rows["note"].isna()
    if samples.source == PAPER and "standard" in by and by_stage.any():
        notes.assume("paper_stages", "the paper's g/h are the same for china-1 and china-2")
    by_hours = (rows["method"] == "hours") & rows["note"].isna()
    if samples.source == PAPER and (named := listed(by_hours)):
        notes.warn(
            "paper_units_disagree",
            "The paper's g/h and g/kg disagree severalfold in some bands, so going by hours can "
            f"give other tonnes than going by fuel or power: {named}.",
        )
    if (rows["method"] == "hours").any() and "power_band" not in by:
        notes.warn(
            "hours_without_power_band",
            "g/h grow with engine size, yet rows by hours are not matched on power_band.",
        )
