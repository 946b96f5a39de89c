"""An inventory on the screen."""

from typing import Any

from pems.report.campaign import text
from pems.report.campaign.text import Row, group_name, grouped, print_table
from pems.report.terminal import console, number, plain

MOST_ROWS = 25
_DESCRIBING = ("type", "power_band", "standard")


def print_inventory(summary: dict[str, Any]) -> None:
    screen, totals = console(), summary["totals"]
    source = text.source_name(summary["source"])
    screen.print(plain(f"Inventory in tonnes per year (factors: {source})", "bold"))
    fleet = grouped(summary["rows"][: MOST_ROWS * len(totals)], ["row"])
    pollutants = [total["pollutant"] for total in totals]
    print_table(
        "By row", ["", "method", *pollutants, "n"], list(map(_row_cells, fleet)), text_columns=2
    )
    if more := len(summary["rows"]) // len(totals) - len(fleet):
        screen.print(f"{more} more rows are in the files (-o).")
    print_table("Total", ["", "t/year", "95 % interval", "rows"], list(map(_total_cells, totals)))
    unmatched = summary["unmatched"]
    print_table(
        "Not in the totals",
        ["row", "pollutants", "why"],
        [
            [
                str(row["row"]),
                "all" if row["pollutants"] == pollutants else ", ".join(row["pollutants"]),
                row["note"],
            ]
            for row in unmatched[:MOST_ROWS]
        ],
        text_columns=3,
    )
    if len(unmatched) > MOST_ROWS:
        screen.print(f"{len(unmatched) - MOST_ROWS} more are in the files (-o).")
    screen.print()
    text.print_facts(_facts(summary))


def _row_cells(rows: list[Row]) -> list[str]:
    first = rows[0]
    name = first["name"] or group_name(first, [key for key in _DESCRIBING if first[key]])
    counts = [row["n"] for row in rows if row["n"]] or [0]
    tonnes = [number(row["tonnes_per_year"]) for row in rows]
    return [f"{first['row']} {name}", first["method"], *tonnes, text.span(counts)]


def _total_cells(total: Row) -> list[str]:
    interval = "unknown"
    if total["ci_low"] is not None:
        interval = f"{number(total['ci_low'])} to {number(total['ci_high'])}"
    elif total["least_half_width"] is not None:
        interval = f"at least ±{number(total['least_half_width'])}"
    rows = f"{total['rows']} of {total['rows'] + total['rows_without_factor']}"
    remark = "" if total["complete"] else " (incomplete)"
    return [total["pollutant"], number(total["tonnes_per_year"]), interval, rows + remark]


def _facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    composites = [
        (f"By {row['method']}", f"{row['composite']} in {row['unit']}, since {row['reason']}.")
        for row in summary["composites"]
    ]
    return [
        *composites,
        ("Matched on", ", ".join(summary["by"]) or "nothing"),
        ("Mode shares", summary["mode_shares"]),
        (
            "Interval",
            f"by {text.interval_name(summary['interval'])}. It covers the spread between the n "
            "samples of each factor, not errors of activity or of instruments.",
        ),
        ("NO and NOx", text.NO_OR_NOX),
        ("Assumed", "; ".join(summary["assumptions"])),
        (
            "Read",
            " ".join(
                n["text"]
                for n in summary["notes"]
                if n["level"] == "remark" and n["code"] != "no_or_nox"
            ),
        ),
        ("Source", summary["provenance"]["factors"]),
    ]
