"""Whether the modes are sure, and each was recorded for long enough."""

import numpy as np

from pems.analysis.factors.time_shares import SHORT_MODE_S
from pems.analysis.modes.assign import ModeSource
from pems.analysis.result import Analysis, Check
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.wording import duration

SURE_CONFIDENCE = 0.75
FEW_AUTOMATIC_SHARE = 0.1


def check_modes(analysis: Analysis) -> Check:
    seconds = np.bincount(analysis.modes.codes[analysis.quality.valid], minlength=len(Mode))
    if not any(seconds[mode] for mode in OPERATING_MODES):
        return Check("modes", "Modes", "caution", "No second has a mode, so there is no composite.")
    times = ", ".join(f"{m.label} {duration(seconds[m])}" for m in OPERATING_MODES)
    if analysis.notes.with_code("marks_contradicted"):
        return Check(
            "modes",
            "Modes",
            "caution",
            f"{times.capitalize()}; the fuel rate contradicts some marks.",
        )
    enough = all(seconds[mode] >= SHORT_MODE_S for mode in OPERATING_MODES)
    automatic = np.mean(analysis.modes.sources[analysis.quality.valid] == ModeSource.AUTO)
    found = [(s.stop_s - s.start_s, s.confidence) for s in analysis.modes.segments if s.confidence]
    finding, sure = f"{times.capitalize()}; as recorded by the crew.", True
    if automatic and found:
        lengths_s, confidences = zip(*found, strict=True)
        confidence = np.average(confidences, weights=lengths_s)
        # Without ground speed, travel and work can look alike however steady the pattern.
        sure = bool(confidence >= SURE_CONFIDENCE and "speed_kmh" in analysis.timeline.values)
        sure = sure or bool(automatic < FEW_AUTOMATIC_SHARE)
        finding = (
            f"{times.capitalize()}; {automatic:.0%} found automatically, with a mean confidence "
            f"of {confidence:.2f}."
        )
    return Check("modes", "Modes", "good" if enough and sure else "caution", finding)
