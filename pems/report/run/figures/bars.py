"""Factors by mode, and factors against their limits."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pems.model.channels import unit_for
from pems.report.charts.parts import Axis, Bar, Chart, Label, Line, Panel, Pen, from_zero
from pems.report.colours import BLUE, GREY, INK, MODE_COLOURS, RED
from pems.report.run.lookup import Factors
from pems.report.terminal import number

_MOST_PANELS = 6  # across the page
_INTERVAL = Pen(INK, "95 % interval", width_pt=1.3)
_INSTRUMENTS = Pen(RED, "instruments", "dashes", 0.9)


def modes_chart(summary: dict[str, Any], unit: str | None = None) -> Chart | None:
    factors = Factors(summary)
    unit = unit or factors.main_unit
    if unit not in factors.units:
        return None
    # NO and CO2 only repeat NOx and fuel.
    repeats = {"NO": "NOx", "CO2": "fuel"}
    names = [name for name in factors.pollutants if repeats.get(name) not in factors.pollutants]
    colours = MODE_COLOURS | {factors.overall: GREY}
    pens = [
        Pen(colour, mode, "fill") for mode, colour in colours.items() if factors.has(mode, unit)
    ]
    panels = [_modes(factors, name, "g/h" if name == "fuel" else unit, pens) for name in names]
    return Chart(panels, 1.9, rows=math.ceil(len(names) / _MOST_PANELS))


def _modes(factors: Factors, name: str, unit: str, pens: list[Pen]) -> Panel:
    bars, lines = [], []
    for place, pen in enumerate(pens):
        if (row := factors.rows.get((pen.label, name, unit))) is None:
            continue
        value, budget_pct = row["value"], factors.budget_pct(pen.label, name, unit)
        bars.append(Bar(place, value, pen))
        if row["ci_low"] is not None:
            lines.append(Line([place - 0.15] * 2, [row["ci_low"], row["ci_high"]], _INTERVAL, "_"))
        if budget_pct is not None:
            ends = [value * max(1 - budget_pct / 100, 0), value * (1 + budget_pct / 100)]
            lines.append(Line([place + 0.15] * 2, ends, _INSTRUMENTS, "_"))
    heights = np.append([bar.value for bar in bars], np.array([line.y for line in lines]))
    places = Axis(-0.7, len(pens) - 0.3, ticks={})
    return Panel(places, from_zero(heights, 0.05), f"{name}, {unit_for(name, unit)}", bars, lines)


def limits_chart(summary: dict[str, Any]) -> Chart | None:
    limits = summary["limits"]
    rows = [row for row in limits["rows"] if row["ratio"] is not None] if limits else []
    if not rows:
        return None
    places = Axis(len(rows) - 0.5, -0.5, ticks={i: row["pollutant"] for i, row in enumerate(rows)})
    bars, labels, reached = [], [], [1.0]
    lines = [Line([1, 1], [places.start, places.end], Pen(INK, kind="dashes"))]
    for place, row in enumerate(rows):
        ratio = row["ratio"]
        ends = [ratio]
        bars.append(Bar(place, ratio, Pen(RED if ratio > 1 else BLUE, kind="fill"), True, 0.6))
        if row["ci_low"] is not None:
            ends = [row["ci_low"] / row["limit"], row["ci_high"] / row["limit"]]
            lines.append(Line(ends, [place] * 2, replace(_INTERVAL, label=""), "|"))
        labels.append(Label(max(ends[-1], 0), place, number(ratio, 2)))
        reached += ends
    unverified = any(row["status"] == "unverified" for row in rows)
    title = f"field result over limit: {limits['name']}" + " (unverified)" * unverified
    panel = Panel(from_zero(reached, 0.1, title), places, bars=bars, lines=lines, labels=labels)
    return Chart([panel], 0.6 + 0.28 * len(rows))
