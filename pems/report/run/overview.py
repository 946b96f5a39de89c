"""One run's result on one screen."""

from typing import Any

from rich.console import Console
from rich.text import Text

from pems.model.channels import CHANNELS
from pems.model.wording import duration, percent
from pems.report.run.grade import grade_sentence
from pems.report.run.lookup import Factors
from pems.report.run.studies import studies_line
from pems.report.terminal import console, number, plain, table

SCREEN_LINES = 24
_DELAY_REMARKS = {"configured": " (set)", "fallback": " (not found)"}


def print_overview(summary: dict[str, Any]) -> None:
    out = console()
    title = summary["machine"]["id"] or summary["run"]
    out.print(plain(title + (" (simulated data)" if summary["simulated"] else ""), "bold"))
    headers, rows = _factor_cells(summary)
    factors = table(headers, rows)
    factors.padding, factors.width = (0, 0, 0, 0), min(out.width, 80, 11 * len(headers))
    out.print(factors)
    # The title, the table's three heading lines and the line that names the results folder.
    for line in _notes(summary, SCREEN_LINES - 5 - len(rows), out):
        line.rstrip()
        out.print(line)


def _notes(summary: dict[str, Any], room: int, out: Console) -> list[Text]:
    """To fit the screen, remarks are cut first and then the counts of flags; never assumptions."""
    quality, delays = summary["quality"], _delays(summary)
    flags = ", ".join(f"{flag} {count} s" for flag, count in quality["flags"].items() if count)
    remarks = _paragraph("Read", " ".join(summary["remarks"]), out)
    for flagged in (f". Flagged: {flags}" if flags else "", ""):
        lines = [
            *_paragraph("Grade", f"{summary['grade']}. {grade_sentence(summary)}", out),
            *_paragraph("Limits", _limits(summary["limits"]), out),
            *_paragraph("Found", studies_line(summary["studies"]), out),
            *_paragraph("Valid", _valid_time(quality) + flagged, out),
            *_paragraph("Route", _route(summary) + (f". Delays: {delays}" if delays else ""), out),
            *_paragraph("Assumed", "; ".join(summary["assumptions"]), out),
        ]
        if len(lines) + bool(remarks) <= room:
            break
    left = room - len(lines)
    if remarks and len(remarks) > left:
        more = [Text("(summary.json has more on how the input was read.)")]
        remarks = remarks[: left - 1] + more if left > 0 else []
    return lines + remarks


def _paragraph(label: str, text: str, out: Console) -> list[Text]:
    whole = Text.assemble((f"{label}: ", "bold"), plain(text))
    return list(whole.wrap(out, out.width)) if text else []


def _factor_cells(summary: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    factors = Factors(summary)
    overall, unit = factors.overall, factors.main_unit
    columns = [(mode, unit) for mode in ("idle", "moving", "working", overall)]
    columns += [("composite_fuel_weighted", "g/kg"), (overall, "g/h"), (overall, "g/kWh")]
    columns = [column for column in dict.fromkeys(columns) if factors.has(*column)]
    cells: dict[str, list[str]] = {}
    fuel_label = "fuel" if unit == "g/h" else "fuel g/h"
    cells[""] = [
        fuel_label if name == "fuel" else factors.label(name) for name in factors.pollutants
    ]
    for mode, column_unit in columns:
        keys = [
            (mode, name, "g/h" if name == "fuel" and column_unit == unit else column_unit)
            for name in factors.pollutants
        ]
        heading = "by fuel" if mode == "composite_fuel_weighted" else mode
        if mode == "composite" and column_unit != unit:
            heading = "comp."
        cells[f"{heading}\n{column_unit}"] = [_cell(factors.value(*key)) for key in keys]
        if (mode, column_unit) == (overall, unit):
            cells["95 %\n±%"] = [percent(factors.interval_pct(*key)) for key in keys]
            cells["instr.\n±%"] = [percent(factors.budget_pct(*key)) for key in keys]
    return list(cells), [list(row) for row in zip(*cells.values(), strict=True)]


def _cell(value: float | None) -> str:
    """A count of particles must fit a narrow column."""
    return f"{value:.1e}".replace("e+", "e") if value and abs(value) >= 1e7 else number(value)


def _limits(limits: dict[str, Any] | None) -> str:
    rows = [row for row in limits["rows"] if row["ratio"] is not None] if limits else []
    unseen = [r["pollutant"] for r in limits["rows"] if r.get("below_detection")] if limits else []
    undetected = f"{', '.join(unseen)} below detection" if unseen else ""
    if not limits or not rows:
        return undetected
    ratios = ", ".join(f"{row['pollutant']} {number(row['ratio'], 2)}" for row in rows)
    statuses = {row["status"] for row in rows}
    name = limits["name"] + (" as overridden" if "user" in statuses and limits["band"] else "")
    name += " (unverified)" if "unverified" in statuses else ""
    parts = (f"{ratios} times {name}", undetected, "a field result is no certification test")
    return "; ".join(filter(None, parts))


def _valid_time(quality: dict[str, Any]) -> str:
    valid, total = quality["seconds_valid"], quality["seconds_total"]
    modes = ", ".join(f"{m} {duration(s)}" for m, s in quality["seconds_by_mode"].items())
    return f"{duration(valid)} of {duration(total)} ({valid / total:.1%}): {modes}"


def _route(summary: dict[str, Any]) -> str:
    others = (f"{route} gives {r - 1:+.1%} fuel" for route, r in summary["route_agreement"].items())
    return "; ".join((summary["route"], *others))


def _delays(summary: dict[str, Any]) -> str:
    """Channels with the same delay are listed together."""
    groups: dict[str, dict[str, None]] = {}
    remark = ""
    for name, delay_s in summary["delays_s"].items():
        source = summary["delay_sources"][name]
        remark = remark if source in ("as_co2", "as_lead") else _DELAY_REMARKS.get(source, "")
        groups.setdefault(f"{delay_s:g} s{remark}", {})[CHANNELS[name].label] = None
    return "; ".join(f"{', '.join(labels)} {delay}" for delay, labels in groups.items())
