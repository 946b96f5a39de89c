"""What the summary and the report say of the modes."""

from dataclasses import asdict
from typing import Any
from zoneinfo import ZoneInfo

from pems.analysis.modes.shares import chosen_shares
from pems.analysis.result import Analysis
from pems.model.moments import moment
from pems.model.wording import duration
from pems.report.run.clock import Clock

MOST_EDGES, MOST_SEGMENTS = 12, 5  # rows in the report; the files have them all
NOTICEABLE_PCT = 2.0
_MARK_CODES = (
    "marks_shifted",
    "marks_offset",
    "mark_edges_moved",
    "filter_times_shifted",
    "filter_times_kept",
)


def modes_summary(analysis: Analysis) -> dict[str, Any]:
    basis = chosen_shares(analysis.run)
    return {
        "mode_shares": {mode.label: share for mode, share in analysis.shares.items()},
        "mode_shares_basis": basis if isinstance(basis, str) else "given",
        "marks": _marks(analysis),
        "mode_doubt": [
            asdict(one) | {"low_pct": round(one.low_pct, 1), "high_pct": round(one.high_pct, 1)}
            for one in analysis.modes.ranges
        ],
    }


def _marks(analysis: Analysis) -> list[dict[str, Any]]:
    zone = ZoneInfo(analysis.run.settings.site.timezone)
    return [
        {
            "origin": correction.origin,
            "from": correction.from_s and moment(correction.from_s, zone).isoformat(),
            "offset_s": correction.offset_s,
            "edges_moved": [
                {
                    "time": moment(edge.time_s, zone).isoformat(),
                    "mode": edge.mode.label,
                    "by_s": edge.by_s,
                }
                for edge in correction.edges
            ],
        }
        for correction in analysis.modes.corrections
    ]


def modes_section(analysis: Analysis, summary: dict[str, Any]) -> dict[str, Any]:
    """What `run_modes.html` shows."""
    clock, modes = Clock(analysis), analysis.modes
    edges = [edge for correction in modes.corrections for edge in correction.edges]
    largest = sorted(edges, key=lambda edge: -abs(edge.by_s))[:MOST_EDGES]
    first = [s for s in modes.segments if s.review and s.review <= MOST_SEGMENTS]
    return {
        "sentences": [note.text for note in analysis.notes.with_code(*_MARK_CODES)],
        "filter_shifts": [
            f"{note.fields['offset_s']:+d} s"
            for note in analysis.notes.with_code("filter_times_shifted")
        ],
        "edges": [
            (clock.text(edge.time_s, "%H:%M:%S"), edge.mode.label, f"{edge.by_s:+d}")
            for edge in sorted(largest, key=lambda edge: edge.time_s)
        ],
        "more_edges": len(edges) - len(largest),
        "review": [
            (
                clock.text(segment.start_s, "%H:%M:%S"),
                segment.mode.label,
                duration(segment.stop_s - segment.start_s),
                f"{segment.confidence:.2f}",
            )
            for segment in sorted(first, key=lambda segment: segment.review or 0)
        ],
        "ranges": _range_rows(analysis),
    }


def _range_rows(analysis: Analysis) -> list[tuple[str, ...]]:
    ranges = analysis.modes.ranges
    if all(one.largest_pct < NOTICEABLE_PCT for one in ranges):
        return []
    spans = {(one.pollutant, one.unit, one.mode): one.span for one in ranges}
    names = ("idle", "moving", "working", "composite")
    return [
        (f"{pollutant} {unit}", *(spans.get((pollutant, unit, name), "") for name in names))
        for pollutant, unit in dict.fromkeys((one.pollutant, one.unit) for one in ranges)
    ]
