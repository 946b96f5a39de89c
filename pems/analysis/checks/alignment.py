"""Whether the delays are known."""

from pems.analysis.result import Analysis, Check
from pems.model.channels import CHANNELS


def check_alignment(analysis: Analysis) -> Check | None:
    names = list(analysis.timeline.values)
    unknown = [CHANNELS[n].label for n in names if analysis.delays[n].source == "fallback"]
    if unknown and analysis.rates.route != "ratios":
        return Check(
            "alignment", "Alignment", "caution", f"No delay was found for {', '.join(unknown)}."
        )
    delay = analysis.delays["co2_pct"] if "co2_pct" in names else None
    if delay is None or delay.source not in ("found", "configured"):
        return None
    how = "found from the signals" if delay.source == "found" else "as set"
    return Check("alignment", "Alignment", "good", f"CO2 is delayed by {delay.seconds:g} s, {how}.")
