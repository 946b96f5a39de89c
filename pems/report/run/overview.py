"""One run's result on one screen: the grade, the main factors and the warnings that matter most."""

import math
from typing import Any

from rich.text import Text

from pems.model.notes import GRADES
from pems.model.wording import duration, percent
from pems.report.run.grade import grade_sentence
from pems.report.run.lookup import Factors
from pems.report.terminal import console, number, plain, table

MOST_WARNINGS = 3
MODE_HEADINGS = {
    "idle": "Idle",
    "moving": "Moving",
    "working": "Working",
    "all": "Overall",
    "composite": "Overall",
    "composite_fuel_weighted": "Overall,\nby fuel",
}
_GRADE_STYLES = {"good": "bold green", "caution": "bold yellow", "unreliable": "bold red"}
_TITLES = {"g/kg": "Grams for each kilogram of fuel", "g/h": "Grams an hour"}


def print_overview(summary: dict[str, Any]) -> None:
    out, factors, grade = console(), Factors(summary), summary["grade"]
    name = summary["machine"]["id"] or summary["run"]
    simulated = " (simulated data)" if summary["simulated"] else ""
    valid = duration(summary["quality"]["seconds_valid"])
    out.print(Text.assemble((f"Grade: {grade}. ", _GRADE_STYLES[grade]), grade_sentence(summary)))
    out.print(plain(f"{_TITLES[factors.main_unit]}, from {valid} of {name}{simulated}", "bold"))
    out.print(table(*_factor_cells(factors)))
    shares = ", ".join(f"{mode} {share:.0%}" for mode, share in summary["mode_shares"].items())
    overall = f"weights the modes by time: {shares}" if shares else "is over all valid seconds"
    out.print(plain(f"Overall {overall}.", "dim"))
    assumed = (n for n in summary["notes"] if n["level"] == "assumption")
    print_paragraph("Assumed", "; ".join(n["text"] for n in assumed if n["code"] != "time_shares"))


def main_warnings(summary: dict[str, Any]) -> list[str]:
    """The gravest first. Any that makes the run unreliable is among them."""
    warnings = [note for note in summary["notes"] if note["level"] == "warning"]
    warnings.sort(key=lambda note: -GRADES.index(note["grade"]))
    grave = sum(note["grade"] == "unreliable" for note in warnings)
    shown = warnings[: max(MOST_WARNINGS, grave)]
    # NOx is what most runs are made for, so its absence is always explained.
    shown += [note for note in warnings[len(shown) :] if note["code"] == "no_tailpipe_nox"]
    return [note["text"] for note in shown]


def print_paragraph(label: str, text: str) -> None:
    out = console()
    for line in (
        Text.assemble((f"{label}: ", "bold"), plain(text)).wrap(out, out.width) if text else ()
    ):
        line.rstrip()
        out.print(line)


def _factor_cells(factors: Factors) -> tuple[list[str], list[list[str]]]:
    unit, overall = factors.main_unit, factors.overall
    modes = [mode for mode in ("idle", "moving", "working", overall) if factors.has(mode, unit)]
    hourly = unit != "g/h" and "g/h" in factors.units
    rows = []
    for name in factors.pollutants:
        own_unit = factors.main_unit_of(name)
        label, scale = ("Fuel, kg/h", 1e-3) if name == "fuel" else (factors.label(name), 1.0)
        values = [cell(factors.value(mode, name, own_unit), scale) for mode in modes]
        per_hour = "" if name == "fuel" else cell(factors.value(overall, name, "g/h"))
        rows.append(
            [label, *values, _uncertainty(factors, (overall, name, own_unit)), *[per_hour] * hourly]
        )
    return [
        "",
        *(MODE_HEADINGS[mode] for mode in modes),
        "Uncertainty",
        *["Overall, g/h"] * hourly,
    ], rows


def _uncertainty(factors: Factors, key: tuple[str, str, str]) -> str:
    """Sampling and instrument error together, which are independent."""
    sampling_pct, instrument_pct = factors.interval_pct(*key), factors.budget_pct(*key)
    if sampling_pct is None or instrument_pct is None:
        return "unknown" if key in factors.rows else "-"
    return f"±{percent(math.hypot(sampling_pct, instrument_pct))}%"


def cell(value: float | None, scale: float = 1.0) -> str:
    """A count of particles must fit a narrow column."""
    if value is not None and abs(value) >= 1e7:
        return f"{value:.1e}".replace("e+", "e")
    return number(None if value is None else value * scale)
