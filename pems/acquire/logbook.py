"""What the crew keyed in. An undo is one more entry, so the journal is only ever added to."""

from collections.abc import Iterable
from itertools import count
from typing import Literal, NamedTuple, TypeAlias

import msgspec

from pems.model.filters import Filter
from pems.model.language import later, tr
from pems.model.modes import MARKS_BY_LABEL
from pems.model.run import Mark

EntryType: TypeAlias = Literal[
    "mark", "filter_start", "filter_end", "zero", "span", "leak", "note", "undo", "redo",
    "check_start", "check_end",
]  # fmt: skip

LONGEST_CHECK_S = 300.0  # then a guided check ends by itself

MODE_WORDS = {
    "idle": later("idle"),
    "moving": later("moving"),
    "working": later("working"),
    "exclude": later("exclude"),
    "auto": later("automatic"),
}
_WORDS = {
    "mark": later("mark {text}"),
    "filter_start": later("start of filter {text}"),
    "filter_end": later("end of filter {text}"),
    "zero": later("zero check"),
    "span": later("span check"),
    "leak": later("leak check"),
    "note": later("note {text}"),
}


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    type: EntryType
    text: str = ""  # the mode, the filter's id, the note, or a check's "pass" or "fail"
    span_gas: dict[str, float] | None = None  # of a span check: the bottle, as run.toml then said

    def describe(self) -> str:
        text = tr(MODE_WORDS[self.text]) if self.type == "mark" else self.text
        return tr(_WORDS[self.type], text=text)


class Timed(NamedTuple):
    time_s: float
    entry: Entry


class Logbook:
    def __init__(self) -> None:
        self.entries: list[Timed] = []  # those that stand
        self.ever: list[Timed] = []  # with those that were undone
        self.changes = 0
        self._undone: list[Timed] = []
        self._settled = 0  # how many entries are beyond undoing
        self._guided: list[tuple[float, float]] = []

    def begin_sitting(self, *, settles: bool) -> None:
        """In journals of format 1, an undo could reach into the sitting before."""
        self._settled = len(self.entries) if settles else 0
        self._undone.clear()

    def add(self, time_s: float, entry: Entry) -> None:
        if entry.type == "check_start":
            self._guided.append((time_s, time_s + LONGEST_CHECK_S))
            return
        if entry.type == "check_end":
            self.end_check(time_s)
            return
        self.changes += 1
        if entry.type == "undo":
            if self.to_undo():
                self._undone.append(self.entries.pop())
        elif entry.type == "redo":
            if self._undone:
                self.entries.append(self._undone.pop())
        else:
            self.entries.append(Timed(time_s, entry))
            self.ever.append(self.entries[-1])
            self._undone.clear()

    def end_check(self, time_s: float) -> None:
        if self.is_checking(time_s):
            self._guided[-1] = self._guided[-1][0], time_s

    def is_checking(self, time_s: float) -> bool:
        return bool(self._guided) and time_s < self._guided[-1][1]

    def guided_checks(self) -> list[tuple[float, float]]:
        """When each began and ended. No undo changes that."""
        return list(self._guided)

    def to_undo(self) -> Timed | None:
        return self.entries[-1] if len(self.entries) > self._settled else None

    def to_redo(self) -> Timed | None:
        return self._undone[-1] if self._undone else None

    def of(self, *types: EntryType) -> list[Timed]:
        return [timed for timed in self.entries if timed.entry.type in types]

    def marks(self) -> list[Mark]:
        return [Mark(time_s, MARKS_BY_LABEL[entry.text]) for time_s, entry in self.of("mark")]

    def mode(self) -> str:
        """The label of the mark that holds now."""
        return next((entry.text for _, entry in reversed(self.of("mark"))), "auto")

    def filters(self) -> list[Filter]:
        """With times only; one that is still sampling has no end."""
        ends_s = {entry.text: time_s for time_s, entry in self.of("filter_end")}
        return [
            Filter(filter_id=entry.text, start_s=time_s, end_s=ends_s.get(entry.text))
            for time_s, entry in self.of("filter_start")
        ]

    def running_filter(self) -> Filter | None:
        return next((one for one in self.filters() if one.end_s is None), None)

    def next_filter_id(self, prepared: Iterable[str]) -> str:
        """The first unused of the filters weighed beforehand, and then F01, F02 and so on."""
        used = {entry.text.casefold() for _, entry in self.of("filter_start")}
        for candidates in (prepared, (f"F{number:02d}" for number in count(1))):
            for name in candidates:
                if name.casefold() not in used:
                    return name
        raise AssertionError
