"""The campaign report: the equivalents of the paper's Tables 2 and 3 and of its figures."""

from typing import Any

import pandas as pd

from pems.campaign.factors.guide import guide_ranges
from pems.campaign.factors.limits import beside_limits
from pems.campaign.factors.samples import Samples, as_mass, records
from pems.campaign.factors.shares import OPERATING
from pems.campaign.factors.statistics import (
    Interval,
    differences,
    group_means,
    in_order,
    ratios_to_idle,
)
from pems.model.channels import unit_for
from pems.report.campaign import text
from pems.report.campaign.figures import limits_figure, modal_values, modes_figure
from pems.report.campaign.text import group_name, grouped, plus_minus
from pems.report.html import render
from pems.report.terminal import number

Cells = list[list[Any]]
_BAND, _CELL = ["power_band"], ["power_band", "standard"]


def campaign_page(
    samples: Samples, about: dict[str, Any], guide: pd.DataFrame, official: pd.DataFrame
) -> str:
    """Each type of machine has tables of its own."""
    interval, values = about["interval"], samples.values
    kinds = values["type"].fillna("unknown")
    apart = ["type"] if kinds.nunique() > 1 else []
    by = list(dict.fromkeys([*apart, *(about["by"] or _BAND)]))
    compared = list(dict.fromkeys([*apart, *(about["by"] or ["standard"])]))
    of_types = [
        (str(kind), part, guide[guide["type"].fillna("unknown") == kind])
        for kind, part in values.groupby(kinds)
    ]
    # The means of `pems factors` pool the types, and those of this page do not.
    warnings = [
        n["text"] for n in about["notes"] if n["level"] == "warning" and n["code"] != "types_pooled"
    ]
    machines = in_order(values.drop_duplicates("sample"), ["type", *_CELL, "machine_id"])
    return render(
        "campaign.html",
        about=about,
        source=text.source_name(samples.source),
        interval=text.interval_name(interval),
        text=text,
        machines=records(machines) if samples.source != "paper" else [],
        warnings=warnings,
        rates={kind: cells for kind, part, _ in of_types if (cells := _rates(part, interval))},
        composites={
            k: cells for k, part, own in of_types if (cells := _composites(part, own, interval))
        },
        official=text.official_table(records(official), about["by"]),
        ranges=text.range_cells(records(guide_ranges(guide))),
        differences=_differences(values, compared, interval),
        modes=None if modal_values(samples).empty else modes_figure(samples, by, interval),
        limits=None if beside_limits(samples).empty else limits_figure(samples),
    )


def _rates(values: pd.DataFrame, interval: Interval) -> Cells:
    """Table 2. The paper's mean is over bands; that over machines stands beside it."""
    values = values[values["mode"].isin(OPERATING) & (as_mass(values["unit"]) == "g/h")]
    if values.empty:
        return []
    bands = group_means(values, _BAND, interval)
    as_samples = bands[bands["power_band"].notna()].assign(
        sample=bands["power_band"], printed_half_width=None, type=values["type"].iloc[0]
    )
    lines = [(group_name(rows[0], _BAND), rows) for rows in grouped(records(bands), _BAND)]
    ratios = {
        group_name(rows[0], _BAND): rows
        for rows in grouped(records(ratios_to_idle(values, _BAND)), _BAND)
    }
    means = {"Mean of bands": as_samples}
    if values["machine_id"].notna().any():
        means["Mean of machines"] = values
    for name, frame in means.items() if len(lines) > 1 else ():
        lines.append((name, [*records(group_means(frame, [], interval))]))
        ratios[name] = [*records(ratios_to_idle(frame, []))]
    cells: Cells = []
    for pollutant in in_order(bands, ["pollutant"])["pollutant"].unique():
        label = text.label({"pollutant": pollutant, "unit": unit_for(pollutant, "g/h")})
        for name, rows in lines:
            modal = {row["mode"]: row for row in rows if row["pollutant"] == pollutant}
            ratio = {
                r["mode"]: r["ratio"] for r in ratios.get(name, []) if r["pollutant"] == pollutant
            }
            if modal:
                cells.append(
                    [
                        label,
                        name,
                        *(plus_minus(modal.get(mode)) for mode in OPERATING),
                        *(number(ratio.get(mode), 2) for mode in OPERATING[1:]),
                        text.span(row["n"] for row in modal.values()),
                    ]
                )
                label = ""
    return cells


def _composites(values: pd.DataFrame, guide: pd.DataFrame, interval: Interval) -> Cells:
    """Table 3."""
    chosen = values[
        (as_mass(values["unit"]) == "g/kg") & values["mode"].str.startswith("composite")
    ]
    keys = [*_CELL, "pollutant"]
    guides = {tuple(row[key] for key in keys): row for row in records(guide)}
    cells: Cells = []
    for group in grouped(records(group_means(chosen, _CELL, interval)), _CELL):
        label = group_name(group[0], _CELL)
        for rows in grouped(group, ["pollutant"]):
            by_mode = {row["mode"]: row for row in rows}
            quoted = guides.get(tuple(rows[0][key] for key in keys))
            cells.append(
                [
                    label,
                    text.label(rows[0]),
                    plus_minus(by_mode.get("composite")),
                    plus_minus(by_mode.get("composite_fuel_weighted")),
                    text.span(row["n"] for row in rows),
                    *_guide_cells(quoted),
                ]
            )
            label = ""
    return cells


def _guide_cells(row: dict[str, Any] | None) -> list[str]:
    if row is None:
        return ["-", "-"]
    unverified = " (unverified)" if row["guide_source"] == "unverified" else ""
    ratio = number(row["ratio"], 2)
    return [
        f"{row['guide']:g} {row['unit']}{unverified}",
        ratio if row["like_for_like"] else f"({ratio})",
    ]


def _differences(values: pd.DataFrame, by: list[str], interval: Interval) -> Cells:
    chosen = values[(as_mass(values["unit"]) == "g/kg") & (values["mode"] == "composite")]
    rows = records(differences(group_means(chosen, by, interval), by))
    return [
        [text.comparison_name(row, by), *text.difference_cells(row)]
        for row in rows
        if row["p_value"] is not None
    ]
