"""Whether the modes are sure, and each was recorded for long enough."""

import numpy as np

from pems.analysis.factors.time_shares import SHORT_MODE_S, needed_modes
from pems.analysis.modes.assign import ModeSource
from pems.analysis.modes.kinds import KINDS_WITHOUT_MOVING, machine_kind
from pems.analysis.result import Analysis, Check
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.wording import duration

SURE_CONFIDENCE = 0.75
FEW_AUTOMATIC_SHARE = 0.1
_TROUBLES = {
    "marks_offset": "the marks seem to be on another clock",
    "marks_contradicted": "the fuel rate contradicts some marks",
}


def check_modes(analysis: Analysis) -> Check:
    seconds = np.bincount(analysis.modes.codes[analysis.quality.valid], minlength=len(Mode))
    if not any(seconds[mode] for mode in OPERATING_MODES):
        return Check("modes", "Modes", "caution", "No second has a mode, so there is no composite.")
    times = ", ".join(f"{m.label} {duration(seconds[m])}" for m in OPERATING_MODES)
    for code, trouble in _TROUBLES.items():
        if analysis.notes.with_code(code):
            return Check("modes", "Modes", "caution", f"{times.capitalize()}; {trouble}.")
    enough = all(seconds[mode] >= SHORT_MODE_S for mode in needed_modes(analysis.run, seconds))
    automatic = np.mean(analysis.modes.sources[analysis.quality.valid] == ModeSource.AUTO)
    found = [(s.stop_s - s.start_s, s.confidence) for s in analysis.modes.segments if s.confidence]
    finding, sure = f"{times.capitalize()}; as recorded by the crew.", True
    if any(correction.offset_s for correction in analysis.modes.corrections):
        finding = f"{times.capitalize()}; as recorded by the crew, with their watch corrected."
    if automatic and found:
        lengths_s, confidences = zip(*found, strict=True)
        confidence = np.average(confidences, weights=lengths_s)
        # Without ground speed, travel and work can look alike however steady the pattern.
        settings = analysis.run.settings
        kind = machine_kind(settings.machine.type, settings.modes.constant_speed)
        told = "speed_kmh" in analysis.timeline.values or kind in (
            *KINDS_WITHOUT_MOVING,
            "standing",
        )
        sure = bool(confidence >= SURE_CONFIDENCE and told) or bool(automatic < FEW_AUTOMATIC_SHARE)
        sure = sure and not analysis.notes.with_code("modes_in_doubt", "moving_in_doubt")
        finding = (
            f"{times.capitalize()}; {automatic:.0%} found automatically, with a mean confidence "
            f"of {confidence:.2f}."
        )
    return Check("modes", "Modes", "good" if enough and sure else "caution", finding)
