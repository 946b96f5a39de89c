"""Whether the delays are known."""

import numpy as np

from pems.analysis.result import Analysis, Check
from pems.model.channels import CHANNELS
from pems.model.notes import worst


def check_alignment(analysis: Analysis) -> Check | None:
    delays = {name: analysis.delays[name] for name in analysis.timeline.values}
    unknown = [CHANNELS[name].label for name, d in delays.items() if d.source == "fallback"]
    if unknown and analysis.rates.route != "ratios":
        return Check(
            "alignment", "Alignment", "caution", f"No delay was found for {', '.join(unknown)}."
        )
    if doubts := analysis.notes.with_code("delay_disagrees", "delay_not_steady"):
        grade = worst(note.grade for note in doubts)
        return Check("alignment", "Alignment", grade, "The signals disagree with the delay used.")
    known = [
        name
        for name, delay in delays.items()
        if CHANNELS[name].group == "gas" and delay.source in ("found", "configured")
    ]
    if not known:
        return None
    name = next((name for name in known if delays[name].course), known[0])
    delay, how = delays[name], "as set"
    amount = f"{delay.seconds:g}"
    if delay.source == "found":
        how = "found from the signals"
    if delay.course and np.ptp(delay.course.delay_s):
        amount = f"{delay.course.delay_s.min():.0f} to {delay.course.delay_s.max():.0f}"
        how = "followed through the run"
    finding = f"{CHANNELS[name].label} is delayed by {amount} s, {how}."
    return Check("alignment", "Alignment", "good", finding)
