"""The inventory report: totals, who contributes most, and how much rests on measurement."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pems.campaign.factors.samples import records
from pems.campaign.inventory.totals import Inventory
from pems.model.arrays import Bools
from pems.model.wording import percent
from pems.report import style
from pems.report.campaign import inventory_cells as cells
from pems.report.campaign import text
from pems.report.campaign.inventory_cells import Cells
from pems.report.html import render
from pems.report.terminal import number

MOST_CONTRIBUTORS = 10
MOST_GROUPS = 200
_CONTRIBUTORS = {"type": "type", "standard": "stage", "power_band": "power band, kW"}


def inventory_page(taken: Inventory, about: dict[str, Any]) -> str:
    machines, totals, sources = taken.fleet.machines, taken.totals(), taken.sources()
    weighed = [
        name for name, counted in zip(taken.pollutants, taken.counted, strict=True) if not counted
    ]
    main = cells.main_pollutants(weighed, 2)
    year = machines["year"].max() if taken.years() else None
    shares = {
        title: _of_year(taken.totals(machines[[name]]), name, year, main)
        for name, title in _CONTRIBUTORS.items()
        if main and machines[name].notna().any()
    }
    shares = {title: part for title, part in shares.items() if len(part)}
    split = taken.totals(taken.fleet.splits) if about["totals_by"] else None
    measured = "simulated" if about["simulated"] else "measured"
    return render(
        "inventory.html",
        about=about,
        rows=len(machines),
        machines=machines["count"][_in_year(taken, year)].sum(),
        year=year and int(year),
        complete=bool(totals["complete"].all()),
        totals=cells.total_cells(totals, apart=True),
        labels=len(cells.split_columns(totals)) + 1,
        rests=_rests_on(totals, main, year, measured),
        figure=_figure(next(iter(shares.values())), main, measured) if shares else None,
        contributors={title: _contributor_cells(part, main) for title, part in shares.items()},
        largest=_largest_rows(taken, main, year),
        split=None
        if split is None
        else cells.split_cells(split, cells.main_pollutants(taken.pollutants, 5), MOST_GROUPS),
        split_labels=0 if split is None else len(cells.split_columns(split)),
        unmatched=cells.unmatched_cells(taken),
        sources=[
            [
                text.source_name(s["source"]),
                s["edition"],
                "yes" if s["second_hand"] else "no",
                s["rows"],
            ]
            for s in records(sources)
        ],
        basis=[pair for pair in cells.basis(taken, about) if pair[1]],
    )


def _in_year(taken: Inventory, year: float | None) -> Bools:
    return np.asarray((taken.fleet.machines["year"] == year) | (year is None))


def _of_year(
    totals: pd.DataFrame, column: str, year: float | None, main: list[str]
) -> pd.DataFrame:
    """Measured and filled tonnes by group, the largest first; the small ones together."""
    totals = totals if year is None else totals[totals["year"] == year]
    totals = totals[totals["pollutant"].isin(main)].assign(group=totals[column].fillna("unknown"))
    parts = totals.pivot(
        index="group", columns="pollutant", values=["tonnes_measured", "tonnes_filled"]
    )
    size = parts["tonnes_measured", main[0]] + parts["tonnes_filled", main[0]]
    parts = parts.loc[size[size > 0].sort_values(ascending=False).index]
    if len(parts) > MOST_CONTRIBUTORS + 1:
        rest = parts.iloc[MOST_CONTRIBUTORS:]
        parts = parts.iloc[:MOST_CONTRIBUTORS].copy()
        parts.loc[f"{len(rest)} others"] = rest.sum()
    return pd.DataFrame(parts)


def _contributor_cells(parts: pd.DataFrame, main: list[str]) -> Cells:
    tonnes = parts["tonnes_measured"] + parts["tonnes_filled"]
    shares = 100 * tonnes / tonnes.sum().where(tonnes.sum() > 0)
    lines = [
        [str(name), *(cell for p in main for cell in (number(row[p]), _percent(shares[p][name])))]
        for name, row in tonnes.iterrows()
    ]
    return [cell for name in main for cell in (f"{name}, t/year", "%")], lines


def _percent(value: float) -> str:
    return percent(value if np.isfinite(value) else None)


def _rests_on(totals: pd.DataFrame, main: list[str], year: float | None, measured: str) -> str:
    rows = records(totals if year is None else totals[totals["year"] == year])
    shares = {row["pollutant"]: row["measured_share"] for row in rows}
    told = [f"{percent(100 * shares[p])} % of the {p}" for p in main if shares[p] is not None]
    if not any(shares[name] for name in main):
        return "None of it rests on measured factors." if told else ""
    return f"{' and '.join(told)} rest{'s' * (len(told) == 1)} on {measured} factors."


def _figure(parts: pd.DataFrame, main: list[str], measured: str) -> Figure:
    figure, panels = style.new_figure(1, len(main), height_in=0.9 + 0.22 * len(parts), sharey=True)
    for axes, name in zip(panels, main, strict=True):
        own, filled = parts["tonnes_measured"][name], parts["tonnes_filled"][name]
        axes.barh(range(len(parts)), own, 0.65, color=style.BLUE)
        axes.barh(range(len(parts)), filled, 0.65, left=own, color=style.ORANGE)
        axes.set_xlim(0, 1.05 * (own + filled).max() or 1)
        style.set_title(axes, f"{name}, t/year")
    panels[0].set_yticks(range(len(parts)), [str(name)[:32] for name in parts.index])
    panels[0].set_ylim(len(parts) - 0.4, -0.6)
    keys = {f"{measured} factors": style.BLUE, "filled from a table": style.ORANGE}
    style.add_legend(figure, [Patch(color=colour, label=label) for label, colour in keys.items()])
    return figure


def _largest_rows(taken: Inventory, main: list[str], year: float | None) -> Cells:
    if not main:
        return [], []
    places = [taken.pollutants.index(name) for name in main]
    tonnes = np.nan_to_num(taken.amount[:, places[0]]) * _in_year(taken, year)
    lines = [
        [
            cells.row_name(taken, index),
            cells.row_sources(taken, index),
            *map(number, taken.amount[index, places].tolist()),
            percent(100 * tonnes[index] / tonnes.sum()),
        ]
        for index in np.argsort(-tonnes, kind="stable")[:MOST_CONTRIBUTORS].tolist()
        if tonnes[index] > 0
    ]
    return ["row", "source", *(f"{name}, t/year" for name in main), f"% of {main[0]}"], lines
