"""How a stream's values are to be taken: `[[stream]]` in `run.toml`."""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct, field


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of `run.toml`."""


class SourceSettings(Section, frozen=True, kw_only=True):
    """What a file and a logged instrument have in common. None leaves it to the format."""

    delay_s: Literal["auto"] | float | dict[str, float] | None = None
    gas_basis: Literal["dry", "wet"] | None = None
    hc_basis: Literal["hexane", "propane", "carbon"] | None = None
    flow_basis: Literal["wet", "dry"] | None = None
    flow_reference_c: Annotated[float, Meta(ge=-20, le=60)] | None = None
    rpm_factor: Annotated[float, Meta(ge=0.001, le=1000)] | None = (
        None  # for a pickup that miscounts
    )


class StreamSettings(SourceSettings, frozen=True, kw_only=True):
    file: str
    sheet: str | None = None
    sample_rate_hz: Annotated[float, Meta(ge=0.001, le=1000)] | None = None
    start: datetime | None = None  # of the first row, for a file with no dates
    timezone: str | None = None  # of stamps that carry none; the site's if left out
    clock_offset_s: Annotated[float, Meta(ge=-4e9, le=4e9)] | None = None  # positive if it is fast
    source_address: Annotated[int, Meta(ge=0, le=253)] | None = None  # of the engine, in a CAN log
    bus: str | int | None = None  # the one to read, in a CAN log of several
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    mode_codes: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
