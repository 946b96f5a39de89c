"""The working events on the time series, and each window's result."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pems.model.arrays import Bools, Floats
from pems.report import style
from pems.report.in_service.layout import METHOD_TITLES
from pems.signal.arrays import episodes
from pems.standards.in_service.evaluation import Columns, Evaluation
from pems.standards.in_service.marking import CATALYST_WARM_C, WORKING_SHARE

_USE_COLOURS = {
    **dict.fromkeys(("working", "event", "evaluated"), style.GREEN),
    **dict.fromkeys(("non-working", "outside events", "engine off"), style.ORANGE),
    **dict.fromkeys(("after the test", "regeneration"), style.GREY),
    "cold start": style.SKY,
    "analyser check": style.PURPLE,
    "no signal": style.RED,
    "ambient": style.BLUE,
}
_TIME = "Minutes recorded"
# A label, its colour, the windows, their results, and which of them count.
_Series = tuple[str, str, Columns, Floats, Bools]


def events_figure(evaluation: Evaluation, summary: dict[str, Any]) -> Figure:
    record = evaluation.record
    series = {"Power, kW": record.power_kw, "NOx, mg/s": 1000 * record.g_per_s["NOx"]}
    for name, label in (("exhaust_temp_c", "Exhaust, °C"), ("coolant_temp_c", "Coolant, °C")):
        if name in record.values:
            series[label] = record.values[name]
    figure, panels = style.new_figure(len(series), height_in=0.8 + 1.1 * len(series), sharex=True)
    minutes, codes = np.arange(len(record.seconds)) / 60, evaluation.use_codes
    shaded = {use: episodes(codes == code) for code, use in enumerate(evaluation.uses)}
    shaded = {use: spans for use, spans in shaded.items() if len(spans[0])}
    guides = {
        "Power, kW": WORKING_SHARE * summary["max_power_kw"],
        "Exhaust, °C": CATALYST_WARM_C,
        "Coolant, °C": 70.0,
    }
    for axes, (label, values) in zip(panels, series.items(), strict=True):
        axes.plot(minutes, values, color=style.INK, lw=0.4)
        axes.set(ylabel=label, xlim=(0, len(minutes) / 60))
        if label in guides and "methods" in summary:
            axes.axhline(guides[label], color=style.INK, lw=0.6, ls=":")
        for use, (starts, stops) in shaded.items():
            spans = list(zip(starts / 60, (stops - starts) / 60, strict=True))
            place = axes.get_xaxis_transform()
            axes.broken_barh(
                spans, (0, 1), transform=place, color=_USE_COLOURS[use], alpha=0.25, lw=0
            )
        for part in record.sequences[1:]:
            axes.axvline(part.start / 60, color=style.INK, lw=1)
    panels[-1].set(xlabel=_TIME)
    style.add_legend(figure, [Patch(color=_USE_COLOURS[u], alpha=0.4, label=u) for u in shaded])
    return figure


def factors_figure(evaluation: Evaluation, summary: dict[str, Any]) -> Figure | None:
    """For each pollutant: over time, against the window's load, and as a distribution."""
    if not any(len(table["first"]) for table in evaluation.tables.values()):
        return None
    names = sorted(evaluation.pollutants, key=lambda name: "NOx" not in name)
    figure, panels = style.new_figure(len(names), 3, height_in=0.6 + 1.8 * len(names), sharey="row")
    load, load_label = "power_pct", "Window power, % of maximum"
    if "bins" in summary:
        load, load_label = "normalised_co2_pct", "Normalised CO2, %"
    handles = {}
    for row, name in enumerate(names):
        over_time, by_load, spread = panels[3 * row : 3 * row + 3]
        unit, bar, series = _series(evaluation, summary, name)
        for label, colour, table, values, counted in series:
            size = 4 if "events" in summary else 0.8
            for rows, text, shade in (
                (~counted, "not counted", "#b8c0c8"),
                (counted, label, colour),
            ):
                if rows.any():
                    over_time.plot(
                        table["first"][rows] / 60, values[rows], ".", ms=size, color=shade
                    )
                    by_load.plot(table[load][rows], values[rows], ".", ms=size, color=shade)
                    handles[text] = Line2D([], [], color=shade, marker="o", ls="", label=text)
            _distribution(spread, values[counted], colour)
        if bar is not None:
            for axes in (over_time, by_load, spread):
                handles["bar"] = axes.axhline(bar, color=style.RED, lw=0.8, ls="--", label="limit")
        over_time.set(xlabel=f"{_TIME}, at the start", ylabel=f"{name}, {unit}")
        over_time.set_ylim(bottom=min(over_time.get_ylim()[0], 0))
        by_load.set(xlabel=load_label)
        spread.set(xlabel="Cumulative share, %", xlim=(0, 100))
        spread.axvline(90, color=style.GREY, lw=0.6, ls=":")
    style.add_legend(figure, list(handles.values()))
    return figure


def _series(
    evaluation: Evaluation, summary: dict[str, Any], name: str
) -> tuple[str, float | None, list[_Series]]:
    """The unit, the bar to stay under, and what to draw."""
    table = next(iter(evaluation.tables.values()))
    if "events" in summary:
        events = ("event", style.BLUE, table, table[f"{name}_g_per_kwh"], table[f"{name}_counted"])
        return "g/kWh", summary["pollutants"][name]["limit_g_per_kwh"], [events]
    if "bins" in summary:
        co2_g = np.where(table["bin"] == 2, table["CO2_g"], np.nan)
        values = summary["certified_co2_g_per_hp_h"] * table[f"{name}_g"] / co2_g
        loaded = ("bin 2", style.BLUE, table, values, table["bin"] == 2)
        return "g/hp·h", summary["bins"]["2"]["pollutants"][name]["limit"], [loaded]
    series = []
    for method, colour in zip(summary["methods"], (style.BLUE, style.ORANGE), strict=False):
        table = evaluation.tables.get((method, "working")) or evaluation.tables[method, "all"]
        label = f"valid {METHOD_TITLES[method].replace('W', 'w')} window"
        series.append((label, colour, table, table[f"{name}_cf"], table["valid"]))
    return "conformity factor", summary.get("figures", {}).get("limit_multiple"), series


def _distribution(axes: Axes, values: Floats, colour: str) -> None:
    if len(values):
        ordered, shares = np.sort(values), np.linspace(0, 100, len(values) + 1)
        axes.plot(shares, np.append(ordered[0], ordered), drawstyle="steps-pre", color=colour, lw=1)
