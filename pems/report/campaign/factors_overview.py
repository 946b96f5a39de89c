"""Factors across machines, on the screen."""

from collections.abc import Sequence
from typing import Any

from pems.campaign.factors.samples import MODES, POLLUTANTS
from pems.report.campaign import text
from pems.report.campaign.text import Row, group_name, grouped, plus_minus, print_table
from pems.report.terminal import console, number, plain

MOST_DIFFERENCES = 12
_BY_FUEL = " The one 'by fuel' is weighted by fuel: multiply fuel used by that."


def print_factors(summary: dict[str, Any]) -> None:
    screen, by = console(), summary["by"]
    screen.print(plain(f"Emission factors ({text.source_name(summary['source'])})", "bold"))
    units = _units_to_show(summary)
    shown = {
        name: [row for row in summary[name] if text.mass_unit(row) in units]
        for name in ("factors", "differences")
    }
    for unit in units:
        for rows in grouped([row for row in shown["factors"] if text.mass_unit(row) == unit], by):
            name = group_name(rows[0], by)
            if (types := max(row["types"] for row in rows)) > 1:
                name += f", {types} types pooled"
            print_table(f"{name}: {unit}", *_factor_cells(rows, summary))
    ratio_unit = units[0] if "unit" in summary["where"] else "g/h"
    ratios = [row for row in summary["ratios_to_idle"] if text.mass_unit(row) == ratio_unit]
    print_table(f"Ratio to idle, in {ratio_unit}", *_ratio_cells(ratios, by), text_columns=2)
    _print_differences(shown["differences"], by)
    print_table(
        "National guide over composite, across types, power bands and standards",
        ["", "lowest", "highest", "groups"],
        text.range_cells(summary["guide_ranges"]),
    )
    for name, headers, cells in text.official_ratios(summary["official"], by):
        print_table(f"Measured over official factors: {name}", headers, cells)
    if summary["official"]:
        screen.print(text.OFFICIAL_NOTE)
    screen.print()
    text.print_facts(_facts(summary, units))


def _units_to_show(summary: dict[str, Any]) -> list[str]:
    units = sorted({text.mass_unit(row) for row in summary["factors"]})
    if "unit" in summary["where"] or "g/kg" not in units:
        return units
    return ["g/h", "g/kg"] if summary["source"] == "paper" else ["g/kg"]


def _factor_cells(rows: list[Row], summary: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    modes = [mode for mode in MODES if any(row["mode"] == mode for row in rows)]
    if "mode" not in summary["where"] and "composite" in modes:
        repeated = "composite_fuel_weighted" if text.mass_unit(rows[0]) == "g/h" else ""
        modes = [mode for mode in modes if mode not in ("all", repeated)]
    cells = []
    for of_one in map(_in_few_digits, grouped(_by_pollutant(rows), ["pollutant"])):
        by_mode = {row["mode"]: row for row in of_one if row["mode"] in modes}
        if by_mode:
            counts = text.span(row["n"] for row in by_mode.values())
            values = [plus_minus(by_mode.get(mode), gap="") for mode in modes]
            cells.append([text.label(of_one[0]), *values, counts])
    return ["", *(text.MODE_NAMES.get(mode, mode) for mode in modes), "n"], cells


def _in_few_digits(rows: list[Row]) -> list[Row]:
    """A count's power of ten goes to its unit, or the screen would break each figure in two."""
    if not rows[0]["unit"].startswith("#"):
        return rows
    power = int(f"{max(abs(row['value'] or 0) for row in rows):e}".partition("e")[2])
    return [
        {**row, "unit": f"{row['unit']}, in 1e{power}"}
        | {name: row[name] and row[name] / 10**power for name in ("value", "ci_high")}
        for row in rows
    ]


def _by_pollutant(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: POLLUTANTS.index(row["pollutant"]))


def _ratio_cells(rows: list[Row], by: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    pollutants = list(dict.fromkeys(row["pollutant"] for row in _by_pollutant(rows)))
    cells = []
    for line in grouped(rows, [*by, "mode"]):
        ratios = {row["pollutant"]: row["ratio"] for row in line}
        values = [number(ratios.get(name)) for name in pollutants]
        cells.append([group_name(line[0], by), line[0]["mode"], *values])
    return ["", "", *pollutants], cells


def _print_differences(rows: list[Row], by: Sequence[str]) -> None:
    modes = {row["mode"] for row in rows}
    tested = [
        row
        for row in rows
        if row["p_value"] is not None and (row["mode"] == "composite" or "composite" not in modes)
    ]
    tested = [{**row, "table": text.mass_unit(row)} for row in tested]
    groups = grouped(tested, ["compared", "a", "b", *by, "mode", "table"])
    for group in groups[:MOST_DIFFERENCES]:
        first = group[0]
        title, cells = text.comparison_name(first, by), list(map(text.difference_cells, group))
        headers = ["", "difference", "change", "Welch p", "n"]
        print_table(f"{title}: {first['mode']} {first['table']}", headers, cells)
    if len(groups) > MOST_DIFFERENCES:
        console().print(f"{len(groups) - MOST_DIFFERENCES} more comparisons are in the files (-o).")
    elif rows and not tested:
        console().print("\nNo two groups can be tested: Welch's test needs n of 2 or more in each.")


def _facts(summary: dict[str, Any], units: list[str]) -> list[tuple[str, str]]:
    counted = "machines"
    if summary["source"] == "paper":
        counted = "rows of the paper's tables; a single row has the interval printed there"
    has_by_fuel = any(row["mode"] in text.MODE_NAMES for row in summary["factors"])
    hidden = sorted({text.mass_unit(row) for row in summary["factors"]} - set(units))
    return [
        ("±", f"95 % interval by {text.interval_name(summary['interval'])}; n counts {counted}."),
        ("Mode shares", summary["mode_shares"]),
        ("Composite", "weighted by time (Eq 7)." + (_BY_FUEL if has_by_fuel else "")),
        ("NO and NOx", text.NO_OR_NOX + (f" {text.GUIDE_NOTE}" if summary["guide"] else "")),
        ("Assumed", "; ".join(summary["assumptions"])),
        ("Note", " ".join(summary["remarks"])),
        ("Source", summary["provenance"]["factors"]),
        ("Also", " and ".join(f"--unit {unit}" for unit in hidden)),
    ]
