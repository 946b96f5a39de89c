"""What the summary says of the modes."""

from typing import Any
from zoneinfo import ZoneInfo

from pems.analysis.factors.time_shares import chosen_shares
from pems.analysis.result import Analysis
from pems.model.moments import moment


def modes_summary(analysis: Analysis) -> dict[str, Any]:
    basis = chosen_shares(analysis.run)
    return {
        "mode_shares": {mode.label: share for mode, share in analysis.shares.items()},
        "mode_shares_basis": basis if isinstance(basis, str) else "given",
        "marks": _marks(analysis),
    }


def _marks(analysis: Analysis) -> list[dict[str, Any]]:
    zone = ZoneInfo(analysis.run.settings.site.timezone)
    return [
        {
            "origin": correction.origin,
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
    return {}
