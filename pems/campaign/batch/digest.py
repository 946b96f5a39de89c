"""The notes of many runs, made short."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pems.campaign.batch.store import RUNS
from pems.model.notes import UNCODED, Note, Notes, worst
from pems.model.wording import some

MOST_KINDS = 8


def notes_of_run(row: Mapping[str, Any]) -> Notes:
    """From a row of `runs.parquet`, where an empty cell may be None or NaN."""
    lists = ("notes", "warnings", "assumptions")
    notes = Notes.from_dict({k: list(row[k]) for k in lists if isinstance(row.get(k), Iterable)})
    return Notes(map(_migrated, notes))


def _migrated(note: Note) -> Note:
    """Release 1.0 stored no codes. One of its assumptions needs one, and its wording is fixed."""
    is_shares = note.code == UNCODED and note.text.startswith("time shares ")
    return replace(note, code="time_shares") if is_shares else note


def digest_warnings(said: Iterable[tuple[str, Note]], run_count: int) -> Notes:
    """From (run, warning): one sentence for each code, the gravest and commonest first."""
    kinds: dict[str, list[tuple[str, Note]]] = defaultdict(list)
    for run, note in said:
        kinds[note.text if note.code == UNCODED else note.code].append((run, note))
    ranked = sorted(
        kinds.values(), key=lambda alike: (alike[0][1].grade != "unreliable", -len(alike))
    )
    digest = Notes(_one_sentence(alike, run_count) for alike in ranked[:MOST_KINDS])
    if len(kinds) > MOST_KINDS:
        more = len(kinds) - MOST_KINDS
        digest.warn("more_warnings", f"{more} more kinds of warning are in {RUNS}.", kinds=more)
    return digest


def _one_sentence(alike: list[tuple[str, Note]], run_count: int) -> Note:
    runs = list(dict.fromkeys(run for run, _ in alike))
    first, note = alike[0]
    if len({other.text for _, other in alike}) > 1:
        others = some(runs[1:], 3) or f"{len(alike) - 1} more in that run"
        text = f"{first}: {note.text} Likewise {others}."
    else:
        text = note.text if len(runs) == run_count else f"{some(runs, 3)}: {note.text}"
    return Note(note.code, "warning", text, {"runs": runs}, worst(n.grade for _, n in alike))
