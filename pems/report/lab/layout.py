"""One description of a laboratory result, shown alike in the terminal and as a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pems.report.terminal import console, plain, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    heading: str
    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    text_columns: int = 1
    lines: Sequence[str] = ()  # sentences under the table


@dataclass(frozen=True)
class Layout:
    title: str
    subtitle: str
    sections: Sequence[Section]
    findings: Sequence[str] = ()  # sentences that go before the verdict's reasons
    caveats: Sequence[str] = ()  # and after them
    qualifiers: Sequence[str] = ()  # words beside the verdict


def _verdict(layout: Layout, summary: Mapping[str, Any]) -> Section | None:
    """Every verdict stands at the top, with its reasons and the recalled figures behind it."""
    if not summary.get("verdict"):
        return None
    lines = [*layout.findings, *summary["reasons"], *layout.caveats, *unverified_lines(summary)]
    beside = f" ({', '.join(layout.qualifiers)})" if layout.qualifiers else ""
    return Section(f"Verdict: {summary['verdict'].upper()}{beside}", lines=lines)


def unverified_lines(summary: Mapping[str, Any]) -> list[str]:
    figures = "; ".join(summary["unverified"])
    return [f"Rests on figures unverified against their source: {figures}."] if figures else []


def _sections(layout: Layout, summary: Mapping[str, Any]) -> list[Section]:
    notes = [
        Section("Assumed", lines=[f"- {phrase}" for phrase in summary["assumptions"]]),
        Section("Notes", lines=[f"- {sentence}" for sentence in summary["remarks"]]),
    ]
    return [section for section in (*layout.sections, *notes) if section.rows or section.lines]


def print_layout(layout: Layout, summary: Mapping[str, Any]) -> None:
    out = console()
    out.print(plain(layout.title, "bold"))
    out.print(plain(layout.subtitle))
    for section in filter(None, [_verdict(layout, summary), *_sections(layout, summary)]):
        out.print()
        out.print(plain(section.heading, "bold"))
        if section.rows:
            out.print(table(section.headers, section.rows, text_columns=section.text_columns))
        for line in section.lines:
            out.print(plain(line))


def layout_html(layout: Layout, summary: Mapping[str, Any], *figures: "Figure | None") -> str:
    from pems.report.html import render

    return render(
        "layout.html",
        layout=layout,
        summary=summary,
        figures=figures,
        verdict=_verdict(layout, summary),
        sections=_sections(layout, summary),
    )
