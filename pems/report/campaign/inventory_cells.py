"""The tables that an inventory's screen and report share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.samples import records
from pems.campaign.inventory.totals import Inventory
from pems.campaign.vectors import named_rows
from pems.model.wording import percent
from pems.report.campaign import text
from pems.report.campaign.text import Row
from pems.report.terminal import number

Cells = tuple[list[str], list[list[str]]]  # headers and rows

MOST_REASONS = 25
_MAIN = ("NOx", "PM2.5", "CO", "HC", "CO2", "NO", "PN")


def main_pollutants(pollutants: Sequence[str], most: int) -> list[str]:
    """Those that an inventory is usually made for, first."""
    return list(dict.fromkeys([*(name for name in _MAIN if name in pollutants), *pollutants]))[
        :most
    ]


def amount(row: Row) -> float | None:
    """Tonnes, or a number of particles."""
    value: float | None = row.get("number_per_year" if row["unit"][0] == "#" else "tonnes_per_year")
    return value


def split_columns(totals: pd.DataFrame) -> list[str]:
    return list(totals.columns[: list(totals.columns).index("pollutant")])


def shown(cell: Any) -> str:
    return "unknown" if cell is None else str(cell)


def total_cells(totals: pd.DataFrame, *, apart: bool) -> Cells:
    """With `apart`, the measured and the filled part stand beside each total."""
    splits, lines, last = split_columns(totals), [], None
    for total in records(totals):
        group = [shown(total[name]) for name in splits]
        rows = f"{total['rows']} of {total['rows'] + total['rows_without_factor']}"
        parts = [number(total["tonnes_measured"]), number(total["tonnes_filled"]), _share(total)]
        lines.append(
            [
                *([""] * len(group) if group == last else group),
                text.label(total),
                number(amount(total)),
                _interval(total),
                *parts * apart,
                rows + ("" if total["complete"] else " (incomplete)"),
            ]
        )
        last = group
    parts = ["measured", "filled", "measured %"] * apart
    return [*splits, "", "t/year", "95 % interval", *parts, "rows"], lines


def _share(total: Row) -> str:
    return percent(None if total["measured_share"] is None else 100 * total["measured_share"])


def _interval(total: Row) -> str:
    if total["ci_low"] is not None:
        return f"{number(total['ci_low'])} to {number(total['ci_high'])}"
    if total["least_half_width"] is not None:
        return f"at least ±{number(total['least_half_width'])}"
    return "unknown"


def split_cells(totals: pd.DataFrame, pollutants: Sequence[str], most: int) -> tuple[Cells, int]:
    """A line for each group and a column for each pollutant, and how many groups are not shown."""
    splits, width = split_columns(totals), totals["pollutant"].nunique()
    lines, headers = [], {}
    for group in text.grouped(records(totals.head(most * width)), splits):
        cells = {}
        for total in group:
            value = text.plus_minus({"value": amount(total), "ci_high": total["ci_high"]})
            cells[total["pollutant"]] = value + "*" * (not total["complete"] and value != "-")
            headers[total["pollutant"]] = text.label(total)
        lines.append(
            [*(shown(group[0][name]) for name in splits), *map(cells.__getitem__, pollutants)]
        )
    return ([*splits, *map(headers.__getitem__, pollutants)], lines), len(totals) // width - len(
        lines
    )


def row_name(taken: Inventory, index: int) -> str:
    row = records(taken.fleet.machines.iloc[[index]])[0]
    row["type"] = row["type_as_written"] or row["type"]
    known = [name for name in ("type", "power_band", "standard") if row[name]]
    year = f", {row['year']:.0f}" if taken.years() and row["year"] else ""
    return f"{row['row']}: {row['name'] or text.group_name(row, known)}{year}"


def row_sources(taken: Inventory, index: int) -> str:
    names = taken.sources()["source"].tolist()
    places = taken.estimated.estimates.source[index]
    return ", ".join(names[place] for place in np.unique(places[places >= 0])) or "-"


def unmatched_cells(taken: Inventory) -> tuple[Cells, int]:
    """A line for each reason, and how many reasons are not shown."""
    unmatched = taken.unmatched()
    codes, reasons = pd.factorize(unmatched["note"])
    lines = []
    for code, reason in enumerate(reasons[:MOST_REASONS]):
        own = unmatched[codes == code]
        names = own["pollutants"].head(1000).explode().unique().tolist()
        lacking = "all" if len(names) == len(taken.pollutants) else ", ".join(names)
        lines.append([named_rows(own["row"], 5).partition(" ")[2], lacking, str(reason)])
    return (["rows", "pollutants", "why"], lines), len(reasons) - len(lines)


def basis(taken: Inventory, about: dict[str, Any]) -> list[tuple[str, str]]:
    """Labelled sentences on how the totals were made."""
    composites, sources = records(taken.composites()), records(taken.sources())
    measured = [source for source in sources if source["basis"] == "measured"]
    interval = (
        f"by {text.interval_name(about['interval'])}. It covers the spread between the n samples "
        "of each measured factor, not errors of activity or of instruments. "
    ) * bool(measured) + "A factor from a table has none." * (len(measured) < len(sources))
    remarks = [n["text"] for n in about["notes"] if n["level"] == "remark"]
    return [
        *(
            (f"By {c['method']}", f"{c['composite']} in {c['unit']}, since {c['reason']}.")
            for c in composites
        ),
        ("Matched on", (", ".join(about["by"]) or "nothing") * bool(measured)),
        ("Mode shares", "; ".join(dict.fromkeys(source["mode_shares"] for source in measured))),
        ("Interval", interval.strip()),
        ("Assumed", "; ".join(about["assumptions"])),
        ("Note", " ".join(remarks)),
    ]
