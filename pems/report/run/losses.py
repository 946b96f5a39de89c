"""Why each second that does not count was left out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pems.analysis.quality.valid_seconds import Quality
from pems.model.flags import FLAGS_BY_NAME

# In the order in which a second with several reasons is put down to one.
_WORDS = {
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
REASONS = _WORDS | {name: name for name in FLAGS_BY_NAME if name not in _WORDS}


def reason_of_each_second(quality: Quality) -> NDArray[np.uint8]:
    """The place in `REASONS`, counted from 1; 0 for a second that counts."""
    flagged = [(quality.flags & FLAGS_BY_NAME[name].value) > 0 for name in REASONS]
    first = np.select(flagged, range(1, len(REASONS) + 1), list(REASONS).index("missing") + 1)
    return np.where(quality.valid, 0, first).astype(np.uint8)


def loss_rows(quality: Quality, flagged: dict[str, int]) -> list[tuple[str, int, str, Any]]:
    """Each lost second counts under one reason, so that the column adds up."""
    kept, *lost = np.bincount(reason_of_each_second(quality), minlength=len(REASONS) + 1).tolist()
    total = len(quality.valid)
    rows: list[tuple[str, int, str, Any]] = [
        (words, count, f"{count / total:.1%}", flagged.get(name, 0))
        for (name, words), count in zip(REASONS.items(), lost, strict=True)
        if count or flagged.get(name)
    ]
    return [*rows, ("Left out in all", total - kept, f"{1 - kept / total:.1%}", "")]
