"""A run in memory: what every reader produces and the analysis starts from."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from pems.model.arrays import FlagBits, Floats, ModeCodes
from pems.model.filters import Filter
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.sections.stream import SourceSettings
from pems.model.settings import Settings

# Logged marks are on the recording's own clock, and checked ones come from `marks-auto.csv`.
MarkOrigin: TypeAlias = Literal["typed", "logged", "checked"]


@dataclass(frozen=True)
class Stream:
    """One recorder's samples, in standard channels, neither cleaned nor aligned."""

    name: str
    time_s: Floats  # Unix seconds, finite and ascending; elapsed time counts from 1970
    channels: dict[str, Floats]  # NaN where a sample has no value
    settings: SourceSettings = field(default_factory=SourceSettings)
    status: FlagBits | None = None  # the analyser's own flags; they void a sample's gases
    modes: ModeCodes | None = None


@dataclass(frozen=True, order=True)
class Mark:
    """Holds until the next mark."""

    time_s: float
    mode: Mode
    confidence: float | None = field(default=None, compare=False)  # if no person made the mark
    origin: MarkOrigin = field(default="typed", compare=False)


@dataclass(frozen=True)
class Run:
    name: str
    settings: Settings
    given: dict[str, Any]  # the settings as written, which tells a choice from a default
    streams: list[Stream]
    marks: list[Mark] = field(default_factory=list)  # in order of time
    filters: list[Filter] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    input_sha256: dict[str, str] = field(default_factory=dict)

    def is_given(self, section: str, key: str) -> bool:
        return key in self.given.get(section, {})
