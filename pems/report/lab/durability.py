"""A durability result as tables, and its fitted lines as a figure."""

import math
from typing import TYPE_CHECKING, Any

from pems.report.lab.layout import Layout, Section
from pems.report.terminal import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OUTCOMES = {True: "met", False: "BROKEN", None: "not checked"}


def durability_layout(summary: dict[str, Any]) -> Layout:
    rule = "Multiply a result by its factor" if summary["aftertreatment"] else "Add the correction"
    lines = [
        f"{rule}. M0 (start of test), M1 (end of useful life) and corrections are in g/kWh.",
        *(["* Held at its floor."] if any(row["floored"] for row in summary["results"]) else []),
    ]
    applied = "factor" if summary["aftertreatment"] else "correction"
    results = Section(
        "Deterioration",
        ("Pollutant", "M0", "M1", "r²", applied.capitalize()),
        [
            (
                _name(row),
                number(row["start_g_per_kwh"], 4),
                number(row["end_of_life_g_per_kwh"], 4),
                "-" if row["r_squared"] is None else f"{row['r_squared']:.3f}",
                number(row[applied], 4) + ("*" if row["floored"] else " "),
            )
            for row in summary["results"]
        ],
        lines=lines,
    )
    checks = Section(
        "Schedule: " + ("no rule broken" if summary["valid"] else "NOT VALID"),
        ("Rule", "Found", "Required", "Outcome"),
        [
            (f"{c['scope']} {c['rule']}".strip(), c["found"], c["required"], _OUTCOMES[c["passed"]])
            for c in summary["checks"]
        ],
        text_columns=4,
    )
    return Layout(
        f"Durability, category {summary['category']}",
        f"{summary['standard']}. Useful life {summary['useful_life_km']:,} km or "
        f"{summary['useful_life_years']} years, whichever comes first.",
        [results, checks],
    )


def _name(row: dict[str, Any]) -> str:
    name = f"{row['cycle'] or ''} {row['pollutant']}".strip()
    return f"{name} (from {row['shared_from']})" if row["shared_from"] else name


def assigned_layout(summary: dict[str, Any]) -> Layout:
    rows = [(row["pollutant"], f"{row['factor']:.2f}") for row in summary["results"]]
    return Layout(
        f"Assigned deterioration factors, {summary['fuel']} engine",
        f"{summary['standard']}. These are not measured.",
        [Section("Deterioration", ("Pollutant", "Factor"), rows)],
    )


def durability_figure(summary: dict[str, Any]) -> "Figure":
    from matplotlib.lines import Line2D

    from pems.report import style

    cycles = summary["cycles"] or {"result": summary}
    pollutants = list(dict.fromkeys(p for cycle in cycles.values() for p in cycle["pollutants"]))
    columns = min(len(pollutants), 2)
    rows = math.ceil(len(pollutants) / columns)
    figure, panels = style.new_figure(rows, columns, height_in=0.6 + 2.1 * rows)
    colours = dict(zip(cycles, style.COLOURS, strict=False))
    for axes, pollutant in zip(panels, pollutants, strict=False):
        for name, cycle in cycles.items():
            if pollutant in cycle["pollutants"]:
                _draw_fit(axes, cycle["pollutants"][pollutant], summary, colours[name])
        axes.axvline(
            (summary["start_km"] + summary["useful_life_km"]) / 1000,
            color=style.GREY,
            linewidth=0.6,
        )
        axes.set(xlabel="Distance, 1000 km", ylabel="g/kWh")
        style.set_title(axes, pollutant + ("" if summary["valid"] else " (schedule not valid)"))
    for axes in panels[len(pollutants) :]:
        axes.set_visible(False)
    handles = [
        Line2D([], [], color=c, marker="o", ls="", ms=4, label=n) for n, c in colours.items()
    ]
    handles += [
        Line2D([], [], color=style.GREY, label="fit"),
        Line2D([], [], color=style.GREY, ls="--", label="extended"),
        Line2D([], [], color=style.GREY, marker="D", mfc="w", ls="", ms=6, label="M0, M1"),
    ]
    style.add_legend(figure, handles)
    return figure


def _draw_fit(axes: "Axes", fit: dict[str, Any], summary: dict[str, Any], colour: str) -> None:
    axes.plot([km / 1000 for km in fit["distance_km"]], fit["g_per_kwh"], "o", ms=4, color=colour)
    if fit["slope_g_per_kwh_per_km"] is None:
        return
    measured_km = (fit["distance_km"][0], fit["distance_km"][-1])
    life_km = (summary["start_km"], summary["start_km"] + summary["useful_life_km"])
    for ends_km, line in ((measured_km, "-"), (life_km, "D--")):
        on_line = [fit["intercept_g_per_kwh"] + fit["slope_g_per_kwh_per_km"] * x for x in ends_km]
        axes.plot([x / 1000 for x in ends_km], on_line, line, color=colour, lw=1, ms=7, mfc="none")
