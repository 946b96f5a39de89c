"""What the user must be told beside the numbers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

# A warning is a sentence: a result may mislead. An assumption is a phrase: a default moved a
# result. A remark is a sentence: how the input was understood.
Level: TypeAlias = Literal["warning", "assumption", "remark"]
Grade: TypeAlias = Literal["good", "caution", "unreliable"]

GRADES: tuple[Grade, ...] = ("good", "caution", "unreliable")
UNCODED = "uncoded"  # a note that release 1.0 stored, as text alone
_LISTS: dict[Level, str] = {
    "warning": "warnings",
    "assumption": "assumptions",
    "remark": "remarks",
}


@dataclass(frozen=True)
class Note:
    """Programs read the code and the fields. The text is for people, and may be reworded."""

    code: str
    level: Level
    text: str
    fields: Mapping[str, Any] = field(default_factory=dict)
    grade: Grade = "good"  # the best that a run with this note can get

    def as_dict(self) -> dict[str, Any]:
        graded = {"grade": self.grade} if self.level == "warning" else {}
        return {"code": self.code, "level": self.level, "text": self.text, **graded, **self.fields}


def remark(code: str, text: str, **fields: Any) -> Note:
    return Note(code, "remark", text, _plain(fields))


class Notes:
    """Collects notes in order, each once. docs/warnings.md lists the code of every warning."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._notes: dict[tuple[Level, str], Note] = {}
        self.extend(notes)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes.values())

    def extend(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self._notes.setdefault((note.level, note.text), note)

    def warn(self, code: str, text: str, *, grade: Grade = "caution", **fields: Any) -> None:
        """A warning that only says what the result leaves out keeps the `grade` good."""
        self.extend([Note(code, "warning", text, _plain(fields), grade)])

    def assume(self, code: str, text: str, **fields: Any) -> None:
        self.extend([Note(code, "assumption", text, _plain(fields))])

    def remark(self, code: str, text: str, **fields: Any) -> None:
        self.extend([remark(code, text, **fields)])

    def with_code(self, *codes: str) -> list[Note]:
        return [note for note in self if note.code in codes]

    def copy(self) -> "Notes":
        return Notes(self)

    @property
    def warnings(self) -> list[str]:
        return self._texts("warning")

    @property
    def assumptions(self) -> list[str]:
        return self._texts("assumption")

    @property
    def remarks(self) -> list[str]:
        return self._texts("remark")

    def _texts(self, level: Level) -> list[str]:
        return [note.text for note in self if note.level == level]

    def as_dict(self) -> dict[str, list[Any]]:
        """As results hold them: `notes`, and a list of texts for each level."""
        texts = {name: self._texts(level) for level, name in _LISTS.items()}
        return {**texts, "notes": [note.as_dict() for note in self]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Notes":
        """The reverse of `as_dict`. Texts that `notes` lacks get the code `UNCODED`."""
        coded = []
        for entry in stored.get("notes") or ():
            rest = dict(entry)
            code, level, text = (rest.pop(key) for key in ("code", "level", "text"))
            grade: Grade = rest.pop("grade", None) or "good"
            coded.append(Note(code, level, text, rest, grade))
        uncoded = [
            Note(UNCODED, level, text, grade="caution" if level == "warning" else "good")
            for level, name in _LISTS.items()
            for text in stored.get(name) or ()
        ]
        return cls([*coded, *uncoded])


def worst(grades: Iterable[Grade]) -> Grade:
    return max(grades, key=GRADES.index, default="good")


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    """With Python's numbers for NumPy's, which JSON refuses."""
    return {k: v.tolist() if hasattr(v, "tolist") else v for k, v in fields.items()}
