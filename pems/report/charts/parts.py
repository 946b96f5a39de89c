"""What a chart shows, in the units of its data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

PAGE_WIDTH_IN = 7.2  # the text width of A4 and Letter
FONT_PT = 8.0
BAR_OPACITY = 0.75


@dataclass(frozen=True)
class Pen:
    colour: str
    label: str = ""  # for the legend
    kind: Literal["line", "dashes", "circles", "fill"] = "line"
    width_pt: float = 1.0


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike  # NaN leaves a gap
    pen: Pen
    caps: Literal["_", "|", ""] = ""  # the shape of its ends


@dataclass(frozen=True)
class Bar:
    place: float
    value: float
    pen: Pen
    sideways: bool = False
    width: float = 0.8


@dataclass(frozen=True)
class Label:
    """Text just to the right of a point."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Axis:
    start: float  # at the left, or at the bottom
    end: float
    label: str = ""
    ticks: dict[float, str] | None = None  # None stands for round numbers


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    title: str = ""
    bars: Sequence[Bar] = ()
    lines: Sequence[Line] = ()
    labels: Sequence[Label] = ()


@dataclass(frozen=True)
class Chart:
    panels: Sequence[Panel]
    row_height_in: float
    rows: int = 1

    @property
    def columns(self) -> int:
        return -(-len(self.panels) // self.rows)

    @property
    def legend(self) -> list[Pen]:
        marks: list[Bar | Line] = [bar for panel in self.panels for bar in panel.bars]
        marks += [line for panel in self.panels for line in panel.lines]
        return list(dict.fromkeys(mark.pen for mark in marks if mark.pen.label))


def from_zero(values: ArrayLike, margin: float, label: str = "") -> Axis:
    """An axis for bars. `margin` is the share of its length that is left free past the values."""
    ends = np.append(values, 0.0)
    ends = ends[np.isfinite(ends)]
    low, high = float(ends.min()), float(ends.max())
    spare = margin * (high - low) or 1.0
    return Axis(low - spare if low else 0.0, high + spare, label)
