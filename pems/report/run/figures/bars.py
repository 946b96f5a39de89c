"""Factors by mode, and factors against their limits."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pems.model.channels import unit_for
from pems.report import style
from pems.report.run.lookup import Factors
from pems.report.terminal import number

_MOST_PANELS = 6  # across the page
_INTERVAL: dict[str, Any] = {"color": style.INK, "linewidth": 1.3}
_INSTRUMENTS: dict[str, Any] = {"color": style.RED, "linewidth": 0.9, "linestyle": (0, (1.5, 1))}


def modes_figure(summary: dict[str, Any], unit: str | None = None) -> Figure | None:
    factors = Factors(summary)
    unit = unit or factors.main_unit
    if unit not in factors.units:
        return None
    # NO and CO2 only repeat NOx and fuel.
    repeats = {"NO": "NOx", "CO2": "fuel"}
    names = [name for name in factors.pollutants if repeats.get(name) not in factors.pollutants]
    colours = style.MODE_COLOURS | {factors.overall: style.GREY}
    colours = {mode: colour for mode, colour in colours.items() if factors.has(mode, unit)}
    lines = math.ceil(len(names) / _MOST_PANELS)
    figure, panels = style.new_figure(
        lines, math.ceil(len(names) / lines), height_in=0.4 + 1.9 * lines
    )
    for spare in panels[len(names) :]:
        spare.set_axis_off()
    for axes, name in zip(panels, names, strict=False):
        own_unit = "g/h" if name == "fuel" else unit
        for place, (mode, colour) in enumerate(colours.items()):
            if (mode, name, own_unit) in factors.rows:
                _bar(axes, place, factors, (mode, name, own_unit), colour)
        style.set_title(axes, f"{name}, {unit_for(name, own_unit)}")
        axes.set(xticks=[], xlim=(-0.7, len(colours) - 0.3))
        axes.locator_params(axis="y", nbins=5)
        if unit_for(name, own_unit) != own_unit:  # a shared exponent would cover the title
            axes.yaxis.set_major_formatter(lambda value, _: f"{value:.2g}".replace("e+", "e"))
    handles: list[Any] = [Patch(color=colour, label=mode) for mode, colour in colours.items()]
    handles.append(Line2D([], [], label="95 % interval", **_INTERVAL))
    handles.append(Line2D([], [], label="instruments", **_INSTRUMENTS))
    style.add_legend(figure, handles)
    return figure


def _bar(axes: Axes, place: int, factors: Factors, key: tuple[str, ...], colour: str) -> None:
    row, budget_pct = factors.rows[key], factors.budget_pct(*key)
    value = row["value"]
    axes.bar(place, value, width=0.8, color=colour, alpha=0.75)
    if row["ci_low"] is not None:
        ends = [row["ci_low"], row["ci_high"]]
        axes.plot([place - 0.15] * 2, ends, marker="_", markersize=4, **_INTERVAL)
    if budget_pct is not None:
        ends = [value * max(1 - budget_pct / 100, 0), value * (1 + budget_pct / 100)]
        axes.plot([place + 0.15] * 2, ends, marker="_", markersize=4, **_INSTRUMENTS)


def limits_figure(summary: dict[str, Any]) -> Figure | None:
    limits = summary["limits"]
    rows = [row for row in limits["rows"] if row["ratio"] is not None] if limits else []
    if not rows:
        return None
    figure, (axes,) = style.new_figure(height_in=0.6 + 0.28 * len(rows))
    for place, row in enumerate(rows):
        ratio = reach = row["ratio"]
        axes.barh(place, ratio, 0.6, color=style.RED if ratio > 1 else style.BLUE, alpha=0.75)
        if row["ci_low"] is not None:
            reach = row["ci_high"] / row["limit"]
            axes.plot([row["ci_low"] / row["limit"], reach], [place] * 2, marker="|", **_INTERVAL)
        axes.annotate(
            number(ratio, 2),
            (max(reach, 0), place),
            (5, 0),
            textcoords="offset points",
            va="center",
            fontsize=style.FONT_PT,
        )
    axes.axvline(1, color=style.INK, linewidth=1, linestyle="--")
    axes.set_yticks(range(len(rows)), [row["pollutant"] for row in rows])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    unverified = any(row["status"] == "unverified" for row in rows)
    axes.set_xlabel(f"field result over limit: {limits['name']}" + " (unverified)" * unverified)
    return figure
