"""`[alignment]` and `[response]`."""

from typing import Annotated

from msgspec import Meta

from pems.model.sections.stream import Section


class Alignment(Section, frozen=True, kw_only=True):
    max_delay_s: Annotated[float, Meta(ge=10, le=7200)] = 300.0
    fallback_delay_s: Annotated[float, Meta(ge=-7200, le=7200)] = 0.0
    follow_changes: bool = True  # let a delay creep and jump through the run


class Response(Section, frozen=True, kw_only=True):
    correct: bool = True  # undo the lag of a slow sensor
