"""What the summary and the report say of alignment."""

from typing import Any

from pems.analysis.result import Analysis
from pems.model.channels import CHANNELS

_DELAY_SOURCES = {
    "found": "found from the signals",
    "configured": "set in run.toml",
    "as_co2": "taken from CO2",
    "fallback": "not found; the fallback",
    "reference": "on the reference clock",
}


def alignment_summary(analysis: Analysis) -> dict[str, Any]:
    delays = {
        name: analysis.delays[name]
        for name in analysis.timeline.values
        if CHANNELS[name].group == "gas" or analysis.delays[name].source != "reference"
    }
    return {
        "delays_s": {name: delay.seconds for name, delay in delays.items()},
        "delay_sources": {name: delay.source for name, delay in delays.items()},
    }


def alignment_section(analysis: Analysis, summary: dict[str, Any]) -> dict[str, Any]:
    """What `run_alignment.html` shows."""
    from pems.report.run.figures.alignment import alignment_figure  # loads matplotlib

    return {
        "figure": alignment_figure(analysis),
        "delays": [
            (CHANNELS[name].label, _DELAY_SOURCES[summary["delay_sources"][name]], f"{delay_s:g}")
            for name, delay_s in summary["delays_s"].items()
        ],
    }
