"""`report.html`: one run, to be read or handed over."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pems.analysis.factors.budget import PARTS
from pems.analysis.result import Analysis
from pems.model.channels import unit_for
from pems.model.flags import FLAGS_BY_NAME
from pems.model.wording import duration, percent
from pems.report.html import render
from pems.report.run.alignment import alignment_section
from pems.report.run.clock import Clock
from pems.report.run.figures.bars import limits_figure, modes_figure
from pems.report.run.figures.timeseries import timeseries_figure
from pems.report.run.grade import grade_sentence
from pems.report.run.lookup import Factors
from pems.report.run.modes import modes_section
from pems.report.run.studies import studies_section

# In the order in which a second with several reasons is put down to one.
_REASONS = {
    "engine_off": "Engine stopped",
    "excluded": "Marked exclude",
    "warming_up": "Analyser warming up",
    "zeroing": "Analyser zeroing",
    "calibrating": "Analyser being calibrated",
    "low_flow": "Low sample flow",
    "sensor_fault": "Sensor fault",
    "ambient_air": "Analyser drawing air",
    "frozen": "Instrument frozen",
    "out_of_range": "Reading out of range",
    "spike": "Spike",
    "no_reply": "Zero for a missed reply",
    "missing": "Not recorded",
    "interpolated": "Short gap, filled in",
    "clipped": "At the top of its range, kept",
}


def report_page(analysis: Analysis, summary: dict[str, Any]) -> str:
    factors = Factors(summary)
    return render(
        "run.html",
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
        losses=_losses(analysis, summary["quality"]),
        settings=_settings(summary["provenance"]),
        figures={
            "timeseries": timeseries_figure(analysis),
            "modes": modes_figure(summary),
            "limits": limits_figure(summary),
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


def _losses(analysis: Analysis, quality: dict[str, Any]) -> list[tuple[str, int | str, str, Any]]:
    """Each lost second counts under one reason, so that the column adds up."""
    total, flags = quality["seconds_total"], analysis.quality.flags[~analysis.quality.valid]
    rows: list[tuple[str, int | str, str, Any]] = []
    for name in {**_REASONS, **FLAGS_BY_NAME}:
        own = (flags & FLAGS_BY_NAME[name].value) > 0
        lost, flags = int(np.count_nonzero(own)), flags[~own]
        if flagged := quality["flags"].get(name):
            rows.append((_REASONS.get(name, name), lost, f"{lost / total:.1%}", flagged))
    kept = quality["seconds_valid"]
    rows.append(("Left out in all", total - kept, f"{1 - kept / total:.1%}", ""))
    return rows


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
