"""Every second of a run, packed for the report's time series. Its script is in `explorer/`."""

import base64
import zlib
from typing import Any

import numpy as np

from pems.analysis.result import Analysis
from pems.analysis.series.averaging import whole_seconds
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.modes import Mode
from pems.readers.time.stamps import walls_of
from pems.report import colours
from pems.report.run.clock import Clock
from pems.report.run.losses import REASONS, reason_of_each_second
from pems.report.run.series import load_signal, shown_series

SCRIPTS = tuple(f"explorer/{name}.js" for name in ("data", "marks", "chart", "page"))
_ABSENT = 65_535
_MODES = {
    **{name: (name, colour) for name, colour in colours.MODE_COLOURS.items()},
    "exclude": ("excluded", colours.PURPLE),
    "auto": ("no mode", colours.PALE),
    "off": ("engine off", colours.GREY),
}
_SOURCES = {
    "none": "not known",
    "marks": "from the marks",
    "column": "from a recorded column",
    "rpm": "from engine speed",
    "auto": "found automatically",
    "checked": "set by you",
}


def explorer_data(analysis: Analysis) -> dict[str, Any]:
    seconds, segments = analysis.timeline.seconds, analysis.modes.segments
    offsets_s = (walls_of(seconds.astype(float), str(Clock(analysis).zone)) - seconds).astype(int)
    pauses = np.flatnonzero(np.diff(seconds) != 1) + 1
    starts = np.union1d([0, *pauses], np.flatnonzero(np.diff(offsets_s)) + 1)
    views = {"Rates": _rate_panels(analysis), "Gases": _gas_panels(analysis)}
    used = {Mode(code).label for code in np.unique(analysis.modes.codes)}
    return {
        "rows": len(seconds),
        "pieces": np.column_stack((starts, seconds[starts], offsets_s[starts])).tolist(),
        "pauses": pauses.tolist(),
        "manyDays": bool(seconds[-1] - seconds[0] > 86_400),
        "views": [{"name": name, "panels": panels} for name, panels in views.items() if panels],
        "lost": _deflated(reason_of_each_second(analysis.quality).tobytes()),
        "reasons": list(REASONS.values()),
        "modes": {
            name: {"label": label, "colour": colour, "used": name in used}
            for name, (label, colour) in _MODES.items()
        },
        "sources": _SOURCES,
        "segments": [
            {
                "row": int(np.searchsorted(seconds, segment.start_s)),
                "mode": segment.mode.label,
                "source": segment.source.name.lower(),
                "confidence": segment.confidence,
                "review": segment.review,
            }
            for segment in segments
        ],
    }


def _rate_panels(analysis: Analysis) -> list[dict[str, Any]]:
    panels = [_panel(*series, from_zero=series[1] != "rpm") for series in shown_series(analysis)]
    if "speed_kmh" in analysis.timeline.values:
        panels.append(_panel("ground", "km/h", analysis.timeline.values["speed_kmh"]))
    return panels


def _gas_panels(analysis: Analysis) -> list[dict[str, Any]]:
    """Below the engine signal that they should follow."""
    values = analysis.timeline.values
    gases = [name for name in values if CHANNELS[name].group == "gas"]
    lead = [name] if gases and (name := load_signal(values)) else []
    panels = []
    for name in (*lead, *gases):
        channel = CHANNELS[name]
        panel = _panel(
            channel.live.label if channel.live else channel.label, channel.unit, values[name]
        )
        panels.append(
            panel | ({"recorded": _packed(_as_recorded(analysis, name))} if name in gases else {})
        )
    return panels


def _as_recorded(analysis: Analysis, name: str) -> Floats:
    """At its recorder's own stamps, with nothing removed but what no instrument can read."""
    seconds, channel = analysis.timeline.seconds, CHANNELS[name]
    recorded = np.full(len(seconds), np.nan)
    for stream in reversed([one for one in analysis.run.streams if name in one.channels]):
        samples, stamps = stream.channels[name], whole_seconds(stream.time_s)
        rows = np.searchsorted(seconds, stamps).clip(max=len(seconds) - 1)
        kept = (seconds[rows] == stamps) & (samples >= channel.low) & (samples <= channel.high)
        counts = np.bincount(rows[kept], minlength=len(seconds))
        np.divide(
            np.bincount(rows[kept], samples[kept], len(seconds)), counts, recorded, where=counts > 0
        )
    return recorded


def _panel(label: str, unit: str, values: Floats, *, from_zero: bool = False) -> dict[str, Any]:
    return {
        "label": label,
        "unit": unit,
        "fromZero": from_zero,
        "series": _packed(values),
        "recorded": None,
    }


def _packed(values: Floats) -> dict[str, Any]:
    """In 16 bits a second, with a decimal step, so that readings come back as they were typed."""
    present = np.isfinite(values)
    low, high = (values[present].min(), values[present].max()) if present.any() else (0.0, 0.0)
    least_step = max(high - low, 1e-6 * abs(high), 1e-30) / (_ABSENT - 3)
    decade = 10 ** np.floor(np.log10(least_step))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
    low = np.floor(low / step) * step
    levels = np.where(present, np.rint((values - low) / step), _ABSENT).astype("<u2")
    # Steps between seconds, with all low bytes before all high ones, compress best.
    steps = np.diff(levels, prepend=np.uint16(0)).view(np.uint8).reshape(-1, 2).T
    return {"low": float(low), "step": float(step), "packed": _deflated(steps.tobytes())}


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 3)).decode("ascii")
