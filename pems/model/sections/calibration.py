"""Zero and span checks: `[calibration]` and `[[check]]` in `run.toml`."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, field

from pems.model.sections.stream import Section


class Calibration(Section, frozen=True, kw_only=True):
    # By gas channel, except that HC span gas is `propane_ppm`, as printed on the bottle.
    span_gas: dict[str, float] = field(default_factory=dict)
    zero_gas: dict[str, float] = field(default_factory=dict)
    pef: Annotated[float, Meta(ge=0.3, le=0.8)] = 0.5
    auto_zero: bool | None = None  # None: judge from the recording

    def zero_reading(self, channel: str) -> float:
        """What a true analyser reads on the zero gas, which is air unless stated."""
        return self.zero_gas.get(channel, 20.95 if channel == "o2_pct" else 0.0)

    def span_readings(self, hc_basis: str | None) -> dict[str, float]:
        """What a true analyser reads on the span gas, by channel."""
        readings = dict(self.span_gas)
        if "propane_ppm" in readings:
            scale = {"hexane": self.pef, "propane": 1, "carbon": 3}[hc_basis or "hexane"]
            readings["hc_ppm"] = readings.pop("propane_ppm") * scale
        return readings


class Check(Section, frozen=True, kw_only=True):
    """What the analyser read on zero gas, span gas or both, by channel."""

    time: datetime | float | None = None  # on the analyser's clock
    zero: dict[str, float] = field(default_factory=dict)
    span: dict[str, float] = field(default_factory=dict)
    adjusted: bool = False  # set to read true straight after these readings
    span_gas: dict[str, float] = field(default_factory=dict)  # if its bottle is another
