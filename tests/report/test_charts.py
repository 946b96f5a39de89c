"""A reader takes values off a chart by its ticks, so these tests do the same."""

import re
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

from pems.report.charts.figure import as_figure
from pems.report.charts.parts import Axis, Bar, Chart, Line, Panel, Pen, from_zero
from pems.report.charts.svg import as_svg, round_ticks

FILL, TRACE = Pen("#111111", "bars", "fill"), Pen("#222222", "trace")


def points(path):
    return np.array(re.findall(r"[ML](\S+) ([-\d.]+)", path.get("d")), float)


def drawn(panel):
    """The picture, and a function from its points to the values that its ticks give."""
    svg = fromstring(as_svg(Chart([panel], 3.0), "a chart"))
    ticks = [[], []]
    for mark, text in zip(svg[0], svg[0][1:], strict=False):
        if (mark.tag, text.tag) == ("path", "text"):
            which = int(text.get("text-anchor") == "end")
            ticks[which].append((points(mark)[0, which], float(text.text)))
    return svg, lambda which, at: np.polyval(np.polyfit(*np.transpose(ticks[which]), 1), at)


@pytest.mark.parametrize("sideways", [False, True])
@pytest.mark.parametrize("value", [0.0031, 17.4, -2.5, 6e12])
def test_a_bar_reaches_from_zero_to_its_value(value, sideways):
    axes = Axis(-1, 3), from_zero([value], 0.05)
    bar = Bar(2, value, FILL, sideways)
    svg, read = drawn(Panel(*axes[:: -1 if sideways else 1], bars=[bar]))
    x, y, width, height = (float(svg.find(".//rect").get(n)) for n in ("x", "y", "width", "height"))
    spans = read(0, [x, x + width]), read(1, [y + height, y])
    sides, ends = spans[:: -1 if sideways else 1]
    assert sides == pytest.approx([1.6, 2.4], abs=0.01)
    assert ends == pytest.approx(sorted([0, value]), abs=0.005 * abs(value))


def test_a_line_passes_through_its_values_and_leaves_a_gap():
    line = Line([0, 10, 20, 30, 40], [5, 7, np.nan, 6, 9], TRACE)
    svg, read = drawn(Panel(Axis(0, 40), Axis(4, 10), lines=[line]))
    path = svg.find(".//path[@stroke='#222222']")
    assert re.findall("[ML]", path.get("d")) == list("MLML")
    assert read(0, points(path)[:, 0]) == pytest.approx([0, 10, 30, 40], abs=0.05)
    assert read(1, points(path)[:, 1]) == pytest.approx([5, 7, 6, 9], abs=0.01)


def test_ticks_are_few_and_say_where_they_are():
    random = np.random.default_rng(1)
    for size in 10 ** random.uniform(-9, 15, 200):
        low = size * random.uniform(-3, 3)
        ticks = round_ticks(Axis(low, low + size), 6)
        assert 2 <= len(ticks) <= 7
        assert low <= min(ticks) < max(ticks) <= low + size
        assert list(map(float, ticks.values())) == pytest.approx(list(ticks), abs=1e-9 * size)


def test_text_stays_text():
    name = '"></svg><script>三一 &'
    svg = fromstring(as_svg(Chart([Panel(Axis(0, 1, name), Axis(0, 1), name)], 2.0), name))
    assert [svg.get("aria-label"), *svg.itertext()].count(name) == 3


def test_the_figure_shows_what_the_chart_holds():
    lines = [Line([0, 1], [2, 3], TRACE)]
    panel = Panel(Axis(-1, 2, "s"), Axis(5, 0, ticks={1: "CO"}), "", [Bar(1, 4, FILL)], lines)
    figure = as_figure(Chart([panel] * 3, 2.0, rows=2))
    axes = figure.axes[2]
    assert (axes.get_xlim(), axes.get_ylim(), axes.get_xlabel()) == ((-1, 2), (5, 0), "s")
    assert [text.get_text() for text in axes.get_yticklabels()] == ["CO"]
    assert (axes.patches[0].get_height(), list(axes.lines[0].get_ydata())) == (4, [2, 3])
    assert [text.get_text() for text in figure.legends[0].texts] == ["bars", "trace"]
    assert not figure.axes[3].axison
