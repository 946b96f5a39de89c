"""`report.html`: one run, to be read or handed over."""

from collections.abc import Iterator
from typing import Any

from pems.analysis.factors.budget import PARTS
from pems.analysis.result import Analysis
from pems.model.channels import unit_for
from pems.model.wording import duration, percent
from pems.report.html import render
from pems.report.run.alignment import alignment_section
from pems.report.run.clock import Clock
from pems.report.run.explorer import SCRIPTS, explorer_data
from pems.report.run.figures.bars import limits_chart, modes_chart
from pems.report.run.grade import grade_sentence
from pems.report.run.lookup import Factors
from pems.report.run.losses import loss_rows
from pems.report.run.modes import modes_section
from pems.report.run.studies import studies_section


def report_page(analysis: Analysis, summary: dict[str, Any]) -> str:
    factors = Factors(summary)
    return render(
        "run.html",
        scripts=SCRIPTS,
        summary=summary,
        description=_description(analysis),
        factors=factors,
        parts=PARTS,
        fuel_is_recorded="fuel_g_per_s" in analysis.rates.recorded,
        percent=percent,
        unit_for=unit_for,
        verdict=grade_sentence(summary),
        clock=Clock(analysis),
        alignment=alignment_section(analysis, summary),
        marking=modes_section(analysis, summary),
        studies=studies_section(summary["studies"]),
        losses=loss_rows(analysis.quality, summary["quality"]["flags"]),
        explorer=explorer_data(analysis),
        settings=_settings(summary["provenance"]),
        figures={
            "modes": modes_chart(summary),
            "limits": limits_chart(summary),
        },
    )


def _description(analysis: Analysis) -> list[str]:
    machine, clock = analysis.run.settings.machine, Clock(analysis)
    seconds = analysis.timeline.seconds
    parts = [
        machine.model,
        machine.type,
        machine.rated_power_kw and f"{machine.rated_power_kw:g} kW",
        machine.year and f"built {machine.year}",
        clock.dated and f"{clock.text(seconds[0], '%Y-%m-%d %H:%M')} {clock.zone}",
        f"{duration(len(seconds))} recorded",
    ]
    return [str(part) for part in parts if part]


def _settings(provenance: dict[str, Any]) -> list[tuple[str, str]]:
    """A line for each table of `run.toml`, defaults included."""
    sections = provenance["settings"] | {"stream": None}
    sections |= {f"stream {name}": value for name, value in provenance["streams"].items()}
    lines = []
    for name, value in sections.items():
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict) and (text := ", ".join(_assignments(table))):
                lines.append((name, text))
    return lines


def _assignments(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _assignments(value, f"{prefix}{key}.")
        elif value is not None:
            text = str(value).lower() if isinstance(value, bool) else value
            yield f"{prefix}{key}\u00a0=\u00a0{text}"  # spaces that keep a setting on one line
