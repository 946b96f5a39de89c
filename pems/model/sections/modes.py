"""`[marks]`, `[modes]`, and the shares of time in each mode."""

from typing import Annotated, TypeAlias

from msgspec import Meta

from pems.model.sections.stream import Section

Share: TypeAlias = Annotated[float, Meta(ge=0, le=1)]


class ModeShares(Section, frozen=True, kw_only=True):
    idle: Share
    moving: Share
    working: Share


PAPER_MODE_SHARES = ModeShares(idle=0.11, moving=0.15, working=0.74)


class Marks(Section, frozen=True, kw_only=True):
    correct_offset: bool = True  # of the crew's watch
    move_edges: bool = True  # of idle, to the engine's own step


class ModeRules(Section, frozen=True, kw_only=True):
    constant_speed: bool | None = None  # None: by the machine's type
