"""`[alignment]` and `[response]`."""

from typing import Annotated

from msgspec import Meta

from pems.model.sections.stream import Section

ResponseTime = Annotated[float, Meta(ge=0, le=120)]


class Alignment(Section, frozen=True, kw_only=True):
    max_delay_s: Annotated[float, Meta(ge=10, le=7200)] = 300.0
    fallback_delay_s: Annotated[float, Meta(ge=-7200, le=7200)] = 0.0
    follow_changes: bool = True  # let a delay creep and jump through the run


class Response(Section, frozen=True, kw_only=True):
    correct: bool = True  # undo the lag of a slow sensor
    # For every gas, or by channel. Gases left out are found from the signals.
    time_constant_s: ResponseTime | dict[str, ResponseTime] | None = None
    t90_s: ResponseTime | dict[str, ResponseTime] | None = None  # as on data sheets: 2.3 times it
