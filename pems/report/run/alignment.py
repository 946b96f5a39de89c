"""What the summary and the report say of alignment and sensor response."""

from typing import Any

import numpy as np

from pems.analysis.align.records import Course, TimeConstant
from pems.analysis.result import Analysis
from pems.model.channels import CHANNELS
from pems.report.run.clock import Clock
from pems.report.run.figures.alignment import alignment_chart, delay_chart

_SOURCES = {
    "found": "found from the signals",
    "configured": "set in run.toml",
    "as_co2": "taken from CO2",
    "as_lead": "taken from another gas",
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
        "delay_paths": {
            name: _path(delay.course, Clock(analysis))
            for name, delay in delays.items()
            if delay.course and np.ptp(delay.course.delay_s)
        },
        "response": {
            name: {"time_constant_s": one.seconds, "source": one.source, "undone": one.undone}
            for name, delay in delays.items()
            if (one := delay.response)
        },
    }


def _path(course: Course, clock: Clock) -> list[dict[str, Any]]:
    return [
        {"time": clock.at(round(time_s)).isoformat(), "delay_s": round(delay_s, 1)}
        for time_s, delay_s in zip(course.time_s.tolist(), course.delay_s.tolist(), strict=True)
    ]


def alignment_section(analysis: Analysis, summary: dict[str, Any]) -> dict[str, Any]:
    """What `run_alignment.html` shows."""
    rows = [
        (
            CHANNELS[name].label,
            _SOURCES[summary["delay_sources"][name]],
            _response(analysis.delays[name].response),
            f"{delay_s:g}",
        )
        for name, delay_s in summary["delays_s"].items()
    ]
    return {
        "figure": alignment_chart(analysis),
        "over_time": delay_chart(analysis),
        "moves": bool(summary["delay_paths"]),
        "delays": rows,
    }


def _response(response: TimeConstant | None) -> str:
    if response is None:
        return "left alone"
    if not response.undone:
        return "quick; left alone"
    return f"time constant {response.seconds:g} s, {_SOURCES[response.source]}; undone"
