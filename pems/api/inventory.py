"""`pems.inventory`: a fleet's tonnes per year."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pems.campaign.factors.official.rates import Conditions, FactorTable
from pems.campaign.factors.official.stages import REGIONS
from pems.campaign.factors.samples import Filters, Samples, parse_filters, records
from pems.campaign.factors.shares import SharesChoice
from pems.campaign.factors.sources import load_source
from pems.campaign.factors.statistics import Interval, check_interval
from pems.campaign.groups import group_columns
from pems.campaign.inventory.estimates import estimate
from pems.campaign.inventory.fleet import METHODS, FleetOptions, Method, read_fleet
from pems.campaign.inventory.gaps import DOUBTS, warn_of_gaps
from pems.campaign.inventory.totals import Inventory
from pems.campaign.inventory.two_rows import table_of_fleet
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.report.campaign.text import NO_OR_NOX
from pems.tables.frames import table_sha256
from pems.tables.hashing import file_sha256
from pems.tables.table import Table
from pems.writers.atomic import staged
from pems.writers.frame_csv import write_frame_csv
from pems.writers.sheets import SUFFIXES, check_output, save_result

INVENTORY_FORMAT = 1
_TABLES = ("rows", "totals", "grand_totals", "unmatched", "composites", "sources")

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


class InventoryResult:
    """What `inventory` returns. Nothing is written until `save`."""

    def __init__(self, taken: Inventory, about: dict[str, Any], inputs: list[Path]) -> None:
        self._taken, self._about, self._inputs = taken, about, inputs

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Tonnes per year for each fleet row and pollutant, with the factor and its source."""
        return self._taken.rows()

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Tonnes per year by pollutant, split by `totals_by`, and by year if there are several."""
        return self._taken.totals(self._taken.fleet.splits)

    @cached_property
    def grand_totals(self) -> pd.DataFrame:
        """The same, not split by `totals_by`."""
        return self._taken.totals()

    @cached_property
    def unmatched(self) -> pd.DataFrame:
        """The fleet rows that lack a factor, which are in no total for those pollutants."""
        return self._taken.unmatched()

    @cached_property
    def composites(self) -> pd.DataFrame:
        """Which measured composite each method used, and why."""
        return self._taken.composites()

    @cached_property
    def sources(self) -> pd.DataFrame:
        """Each source of factors, with its edition and the number of rows that used it."""
        return self._taken.sources()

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
            path: Ends in `.xlsx` or `.json` for everything, in `.csv` for the rows, or in
                `.html` for the inventory report.

        Examples:
            >>> pems.inventory("examples/fleet.csv", "paper").save("inventory.xlsx")
        """
        path = Path(path)
        check_output(path, (*SUFFIXES, ".html"))
        suffix = path.suffix.lower()
        if suffix not in (".csv", ".html"):
            save_result(path, self.summary, tables=_TABLES, protect=self._inputs)
            return
        with staged(path.parent, protect=self._inputs) as scratch:
            if suffix == ".csv":
                write_frame_csv(scratch / path.name, self.rows)
            else:
                from pems.report.campaign.inventory_page import inventory_page

                page = inventory_page(self._taken, self._about)
                (scratch / path.name).write_text(page, encoding="utf-8")

    def __repr__(self) -> str:
        return (
            f"<pems.InventoryResult: {len(self._taken.amount)} rows, "
            f"{self.unmatched['row'].nunique()} unmatched, factors {self._about['source']}>"
        )


def print_result(result: InventoryResult) -> None:
    """The screen of `pems inventory`, which needs few of a long fleet's rows."""
    from pems.report.campaign.inventory_overview import print_inventory

    print_inventory(result._taken, result._about)


def inventory(
    fleet: str | os.PathLike[str] | pd.DataFrame,
    factors: Source,
    *,
    by: str | Sequence[str] = ("type", "power_band", "standard"),
    method: Method = "auto",
    where: Mapping[str, Any] | None = None,
    shares: SharesChoice | None = None,
    interval: Interval = "t",
    sheet: str | None = None,
    fuel_kg_per_l: float | None = None,
    skip_unreliable: bool = False,
    fallback: Source | Sequence[Source] = (),
    totals_by: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    types: Mapping[str, str] | None = None,
    year: int | None = None,
    stage_region: str | None = None,
    default_activity: bool = False,
    sulphur_ppm: float | None = None,
    skip_bad_rows: bool = False,
) -> InventoryResult:
    """Compute a fleet's yearly emissions: each row's activity times the factor of machines like it.

    Args:
        fleet: A table of machines, as a file or a DataFrame.
        factors: A batch's output folder, `"paper"`, `"emep-tier2"`, `"emep-tier3"`,
            `"epa-nonroad"`, or a table of factors of your own.
        by: The columns in which a row and the measured machines must agree.
        method: Activity as `fuel` (kg), `hours` or `power` (kWh); `auto` chooses for each row.
        where: Keeps some values of a grouping column, or of run, simulated, grade, mode, pollutant
            or unit.
        shares: Time in each mode: `"paper"`, `"observed"`, a fraction for each, or one of
            those for each type. By default, as the runs set.
        interval: `"t"` for 95 % intervals by Student's t, or `"z"` as in the paper.
        sheet: The sheet of a workbook. Without it, the likeliest is read.
        fuel_kg_per_l: The density of fuel given in litres, in kg/L.
        skip_unreliable: Leave out the runs that are graded unreliable.
        fallback: One or more sources like `factors`, tried in turn for rows that have no factor.
        totals_by: Columns of the fleet by which to split the totals.
        columns: What the fleet's headers mean, as in `{"Leistung": "rated_power_kw"}`. A column
            may also be `"ignore"`.
        types: What the fleet's names of types mean, as in `{"EX": "excavator"}`.
        year: The year of the inventory, for rows that give none. It turns model years into ages.
        stage_region: `"china"`, `"eu"` or `"us"`: the region of stages that name none, and whose
            dates give a row its stage from its model year.
        default_activity: Give rows with no hours or load factor EPA's defaults for their type.
        sulphur_ppm: Sulphur in the fuel by mass, for the official tables' PM and SO2.
        skip_bad_rows: Leave out the rows that cannot be used, and mark the totals incomplete.

    Returns:
        Tonnes per year by row and in total, with 95 % intervals.

    Source:
        The three methods of China's 2014 guide, the EMEP/EEA Guidebook 1.A.4, and US EPA's
        NONROAD2008a; see the manual's Inventories.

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
    if stage_region not in (None, *REGIONS):
        raise InputError(f"No region is {stage_region!r}. {suggest(str(stage_region), REGIONS)}")
    if year is not None and not 1950 <= year <= 2100:
        raise InputError(f"The year cannot be {year}. Give it with four digits.")
    if sulphur_ppm is not None and not 0 <= sulphur_ppm <= 20_000:
        raise InputError(f"No diesel has {sulphur_ppm:g} ppm of sulphur. Today it is 10 to 15.")
    table = Path(fleet) if isinstance(fleet, str | os.PathLike) else table_of_fleet(fleet)
    matched_on, filters, notes = group_columns(by), parse_filters(where or {}), Notes()
    if "mode" in filters or "unit" in filters:
        raise InputError("Each row's method sets its mode and unit. Drop that filter.")
    splits = totals_by.split(",") if isinstance(totals_by, str) else totals_by
    options = FleetOptions(
        sheet=sheet,
        method=method,
        fuel_kg_per_l=fuel_kg_per_l,
        columns=dict(columns or {}),
        types=dict(types or {}),
        year=year,
        stage_region=stage_region,
        default_activity=default_activity,
        skip_bad_rows=skip_bad_rows,
        totals_by=list(dict.fromkeys(name.strip() for name in splits if name.strip())),
    )
    read = read_fleet(table, options, notes)
    named = [
        factors,
        *(fallback if isinstance(fallback, list | tuple) else [fallback] * (fallback is not None)),
    ]
    sources = _load(named, shares, filters, skip_unreliable, notes)
    wanted = filters.get("pollutant", [])
    found = estimate(read.machines, sources, matched_on, wanted, Conditions(sulphur_ppm), notes)
    taken = Inventory(read, sources, found, interval, doubtful=bool(notes.with_code(*DOUBTS)))
    warn_of_gaps(taken, sources, matched_on, notes)
    if "NO" in found.pollutants:
        notes.remark("no_or_nox", NO_OR_NOX)
    first, *others = (_provenance(*pair) for pair in zip(named, sources, strict=True))
    label = taken.sources().iloc[0]
    about = {
        "format": INVENTORY_FORMAT,
        "source": label["source"],
        "simulated": any(isinstance(s, Samples) and s.label()["simulated"] for s in sources),
        "mode_shares": label["mode_shares"],
        "by": matched_on,
        "where": filters,
        "interval": interval,
        "totals_by": options.totals_by,
        **notes.as_dict(),
        "provenance": {
            "version": __version__,
            "fleet": str(table) if isinstance(table, Path) else "a DataFrame",
            "fleet_sha256": _sha256(table),
            **first,
            "fallback": {str(place): one for place, one in enumerate(others, start=1)},
            "options": asdict(options) | {"sulphur_ppm": sulphur_ppm},
        },
    }
    files = [Path(one) for one in (fleet, *named) if isinstance(one, str | os.PathLike)]
    files += [file for source in sources if isinstance(source, Samples) for file in source.inputs]
    return InventoryResult(taken, about, files)


def _load(
    named: Sequence[Any],
    shares: SharesChoice | None,
    filters: Filters,
    skip_unreliable: bool,
    notes: Notes,
) -> list[Samples | FactorTable]:
    of_machines = {name: values for name, values in filters.items() if name != "pollutant"}
    sources: list[Samples | FactorTable] = []
    for one in named:
        # The options are about the first measurements; later ones are taken as they are.
        first = not any(isinstance(source, Samples) for source in sources)
        chosen = (shares, of_machines) if first else (None, {})
        sources.append(load_source(one, *chosen, notes, skip_unreliable=skip_unreliable))
    if (shares or of_machines) and not any(isinstance(source, Samples) for source in sources):
        raise InputError(
            "Mode shares and filters other than pollutant are for measured factors. Drop them."
        )
    return sources


def _provenance(named: Any, source: Samples | FactorTable) -> dict[str, Any]:
    if isinstance(source, Samples):
        return source.provenance
    is_file = source.any_fuel and isinstance(named, str | os.PathLike)
    return {"factors": source.edition} | ({"sha256": file_sha256(Path(named))} if is_file else {})


def _sha256(table: Path | Table) -> str:
    return file_sha256(table) if isinstance(table, Path) else table_sha256(table)
