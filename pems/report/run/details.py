"""All that `pems process --details` adds to the overview."""

from typing import Any

from pems.model.channels import CHANNELS
from pems.model.wording import duration, percent
from pems.report.run.lookup import Factors
from pems.report.run.overview import MODE_HEADINGS, cell, print_paragraph
from pems.report.run.studies import studies_line
from pems.report.terminal import console, number, table

_DELAY_REMARKS = {"configured": " (set)", "fallback": " (not found)"}


def print_details(summary: dict[str, Any]) -> None:
    out, factors, quality = console(), Factors(summary), summary["quality"]
    for unit in (unit for unit in ("g/kg", "g/h", "g/kWh") if unit in factors.units):
        out.print()
        out.print(table(*_in_one_unit(factors, unit)))
    out.print()
    checks = [(check["topic"], check["grade"], check["finding"]) for check in summary["checks"]]
    out.print(table(("Check", "Grade", "Finding"), checks, text_columns=3))
    out.print()
    flags = ", ".join(f"{flag} {count} s" for flag, count in quality["flags"].items() if count)
    print_paragraph("Limits", _limits(summary["limits"]))
    print_paragraph("Found", studies_line(summary["studies"]))
    print_paragraph("Valid", _valid_time(quality))
    print_paragraph("Flagged", flags)
    print_paragraph("Route", _route(summary))
    print_paragraph("Delays", _delays(summary))
    for remark in summary["remarks"]:
        print_paragraph("Note", remark)


def _in_one_unit(factors: Factors, unit: str) -> tuple[list[str], list[list[str]]]:
    repeated = ("all", "composite_fuel_weighted") if unit == "g/h" else ("all",)
    modes = [m for m in factors.modes_in(unit) if m not in repeated or m == factors.overall]
    rows = []
    for name in factors.pollutants:
        key = factors.overall_of(name), name, unit
        if key in factors.rows:
            errors = (
                percent(pct) for pct in (factors.interval_pct(*key), factors.budget_pct(*key))
            )
            values = (cell(factors.value(mode, name, unit)) for mode in modes)
            rows.append([factors.label(name), *values, *errors])
    headings = (MODE_HEADINGS[mode] for mode in modes)
    return [unit, *headings, "Sampling\nerror, %", "Instrument\nerror, %"], rows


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
