"""A campaign's figures: g/kg by mode, and g/kWh beside the limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pems.campaign.factors.limits import beside_limits
from pems.campaign.factors.samples import POLLUTANTS, Samples, as_mass, records
from pems.campaign.factors.statistics import Interval, group_means
from pems.model.channels import unit_for
from pems.model.errors import InputError
from pems.report import style
from pems.report.campaign.text import group_name, source_name
from pems.standards.nonroad import LIMITED

MOST_NAMED_MACHINES = 30


def modes_figure(samples: Samples, by: Sequence[str], interval: Interval) -> Figure:
    """Bars are means with their intervals, and dots are machines."""
    values = modal_values(samples)
    if values.empty:
        raise InputError("These factors have no g/kg by mode to plot.")
    means = group_means(values, by, interval)
    for frame in (means, values):
        frame["group"] = [group_name(row, by).replace(", ", "\n") for row in records(frame)]
    groups = pd.Index(means["group"].unique())
    pollutants = [name for name in POLLUTANTS if name in set(means["pollutant"])]
    figure, panels = _panels(len(pollutants), 2 if len(groups) <= 4 else 1, samples)
    for axes, pollutant in zip(panels, pollutants, strict=True):
        for place, (mode, colour) in enumerate(style.MODE_COLOURS.items()):
            bars, dots = (
                frame[(frame["pollutant"] == pollutant) & (frame["mode"] == mode)]
                for frame in (means, values)
            )
            x, dots_x = (
                groups.get_indexer(pd.Index(f["group"])) + 0.27 * (place - 1) for f in (bars, dots)
            )
            axes.bar(x, bars["value"], 0.25, color=colour)
            axes.vlines(x, bars["ci_low"], bars["ci_high"], color=style.INK, linewidth=0.8)
            axes.plot(dots_x + 0.05, dots["value"], "o", color=style.INK, markersize=2)
        # Intervals of two or three machines are wide enough to flatten the bars.
        shown = values.loc[values["pollutant"] == pollutant, "value"]
        axes.set_ylim(
            min(0, 1.1 * shown.min()), min(axes.get_ylim()[1], 1.5 * shown.abs().max()) or 1
        )
        axes.set_xticks(range(len(groups)), list(groups), rotation=90 * (len(groups) > 8))
        style.set_title(axes, f"{pollutant}, {unit_for(pollutant, 'g/kg')}")
    handles = [Patch(color=colour, label=mode) for mode, colour in style.MODE_COLOURS.items()]
    style.add_legend(figure, [*handles, _key("machine", "o", style.INK, 3)])
    return figure


def modal_values(samples: Samples) -> pd.DataFrame:
    values = samples.values
    shown = set(values["pollutant"]) - {"CO2", "fuel"}
    shown -= {"NOx"} if "NO" in shown else set()
    wanted = values["mode"].isin(style.MODE_COLOURS) & values["pollutant"].isin(shown)
    return values[wanted & (as_mass(values["unit"]) == "g/kg")].copy()


def limits_figure(samples: Samples) -> Figure:
    rows = beside_limits(samples)
    if rows.empty:
        raise InputError("No machine has a standard, a rated power and a composite in g/kWh.")
    rows["label"] = rows["name"].str.slice(0, 24) + ", " + rows["standard"]
    rows["y"] = rows.groupby(["standard", "power_band", "name"], sort=False, dropna=False).ngroup()
    labels = list(rows.drop_duplicates("y")["label"])
    limited = [name for name in LIMITED if name in set(rows["limited"])]
    height_in = 1.1 + 0.2 * min(len(labels), MOST_NAMED_MACHINES)
    figure, panels = style.new_figure(1, len(limited), height_in=height_in, sharey=True)
    _name_source(figure, samples)
    for axes, name in zip(panels, limited, strict=True):
        part = rows[rows["limited"] == name]
        colours = np.where(part["ratio"] > 1, style.RED, style.BLUE).tolist()
        axes.barh(part["y"], part["value"], 0.6, color=colours)
        colours = np.where(part["confirmed"], style.INK, style.GREY).tolist()
        axes.vlines(part["limit"], part["y"] - 0.45, part["y"] + 0.45, colours, linewidth=1.6)
        style.set_title(axes, f"{name}, g/kWh")
    if len(labels) <= MOST_NAMED_MACHINES:
        panels[0].set_yticks(range(len(labels)), labels)
    else:
        firsts = rows.drop_duplicates("standard")
        panels[0].set_yticks(firsts["y"], list(firsts["standard"]))
    panels[0].set_ylim(len(labels) - 0.4, -0.6)
    handles = [Patch(color=style.BLUE, label="below"), Patch(color=style.RED, label="above")]
    keys = [_key("limit", "|", style.INK, 9)]
    if not rows["confirmed"].all():
        keys.append(_key("unverified limit", "|", style.GREY, 9))
    style.add_legend(figure, [*handles, *keys])
    return figure


def _panels(count: int, columns: int, samples: Samples) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    figure, panels = style.new_figure(rows, columns, height_in=0.4 + 1.8 * rows)
    for spare in panels[count:]:
        spare.remove()
    _name_source(figure, samples)
    return figure, panels[:count]


def _name_source(figure: Figure, samples: Samples) -> None:
    """In the picture itself, since it may be pasted without its caption."""
    name = source_name(samples.source)
    figure.text(
        0.005, 0.975, name[0].upper() + name[1:], va="top", fontsize=style.FONT_PT, color=style.GREY
    )


def _key(label: str, marker: str, colour: str, size: float) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, color=colour, markersize=size, label=label)
