"""What the summary says of the modes."""

from typing import Any

from pems.analysis.result import Analysis


def modes_summary(analysis: Analysis) -> dict[str, Any]:
    return {"mode_shares": {mode.label: share for mode, share in analysis.shares.items()}}
