"""The look of every figure. Nothing here touches pyplot or matplotlib's global settings."""

import io
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from pems.report.charts.parts import FONT_PT as FONT_PT
from pems.report.charts.parts import PAGE_WIDTH_IN
from pems.report.colours import BLUE as BLUE
from pems.report.colours import COLOURS as COLOURS
from pems.report.colours import GREEN as GREEN
from pems.report.colours import GREY as GREY
from pems.report.colours import INK as INK
from pems.report.colours import MODE_COLOURS as MODE_COLOURS
from pems.report.colours import ORANGE as ORANGE
from pems.report.colours import PALE as PALE
from pems.report.colours import PURPLE as PURPLE
from pems.report.colours import RED as RED
from pems.report.colours import SKY as SKY

# As shipped with Windows, macOS and Linux.
_CHINESE_FONTS = (
    "Microsoft YaHei", "SimHei", "SimSun", "PingFang SC", "Hiragino Sans GB", "Heiti TC",
    "Arial Unicode MS", "Noto Sans CJK SC", "Noto Sans SC", "Source Han Sans SC",
    "Noto Sans CJK JP", "WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "Droid Sans Fallback",
)  # fmt: skip


class PlainFigure(Figure):
    """A figure whose text is drawn as typed: `$` starts no formula, and Chinese has a font."""

    def draw(self, renderer: RendererBase) -> None:
        # Logarithmic ticks are the one text that matplotlib itself writes as formulas.
        formulas = {
            id(text)
            for axes in self.axes
            for axis, scale in ((axes.xaxis, axes.get_xscale()), (axes.yaxis, axes.get_yscale()))
            if scale != "linear"
            for text in axis.get_ticklabels(which="both")
        }
        for axes in self.axes:
            for axis in (axes.xaxis, axes.yaxis):
                axis.get_ticklabels()  # ticks get their text only when asked for it
        for text in self.findobj(Text):
            if "$" in text.get_text() and id(text) not in formulas:
                text.set_parse_math(False)
            if not text.get_text().isascii():
                text.set_fontfamily(_font_families())
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure although pyplot does not know of it."""
        return png(self, dpi=120)


@cache
def _font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *[name for name in _CHINESE_FONTS if name in installed][:1]]


def new_figure(
    rows: int = 1, columns: int = 1, *, height_in: float = 3.0, **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its axes, row by row. `subplots` goes to `Figure.subplots`."""
    figure = PlainFigure(figsize=(PAGE_WIDTH_IN, height_in), layout="constrained", facecolor="w")
    panels = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(labelsize=FONT_PT, color=GREY, labelcolor=INK, length=2.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set(fontsize=FONT_PT, color=INK)
            axis.get_offset_text().set_fontsize(FONT_PT)
        axes.set_axisbelow(True)
    return figure, panels


def set_title(axes: Axes, title: str) -> None:
    # A fixed height spares matplotlib a search for a free place, which is slow.
    axes.set_title(title, loc="left", y=1.0, fontsize=FONT_PT + 1, color=INK)


def add_legend(figure: Figure, handles: list[Any] | None = None) -> None:
    """One row above the panels; by default the labelled artists of the first panel."""
    handles = handles or figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(
        handles=handles,
        loc="outside upper right",
        ncols=min(max(len(handles), 1), 6),
        frameon=False,
        fontsize=FONT_PT,
    )


def png(figure: Figure, *, dpi: int = 180) -> bytes:
    """Not `savefig`, which lays the figure out and goes through its drawing twice."""
    buffer, own_dpi = io.BytesIO(), figure.dpi
    figure.set_dpi(dpi)
    try:
        canvas: Any = FigureCanvasAgg(figure)  # its methods have no annotations
        canvas.print_png(buffer, metadata={"Software": None})
    finally:
        figure.set_dpi(own_dpi)
    return buffer.getvalue()
