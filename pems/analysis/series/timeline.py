"""All channels side by side on the reference clock."""

from dataclasses import dataclass, replace

from pems.analysis.series.track import removed
from pems.model.arrays import Bools, FlagBits, Floats, Ints, ModeCodes
from pems.model.flags import Flag
from pems.model.sections.stream import SourceSettings


@dataclass(frozen=True)
class Timeline:
    seconds: Ints  # Unix time; consecutive, except across pauses of more than six hours
    values: dict[str, Floats]  # NaN where missing or removed
    flags: dict[str, FlagBits]
    settings: dict[str, SourceSettings]  # of each channel's stream
    labels: ModeCodes  # from the streams' own mode columns

    def without(self, name: str, where: Bools, reason: Flag) -> "Timeline":
        """With a channel's readings removed in some seconds, and flagged with the reason."""
        values, flags = removed(self.values[name], self.flags[name], where, reason)
        return replace(self, values=self.values | {name: values}, flags=self.flags | {name: flags})
