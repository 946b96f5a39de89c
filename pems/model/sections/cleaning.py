"""`[cleaning]`."""

from typing import Annotated

from msgspec import Meta

from pems.model.sections.stream import Section


class Cleaning(Section, frozen=True, kw_only=True):
    max_gap_s: Annotated[int, Meta(ge=0, le=60)] = 3
    spikes: bool = True
    frozen: bool = True
    ambient_air: bool = True
