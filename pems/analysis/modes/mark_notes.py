"""What the user is told of the corrections to their marks."""

from zoneinfo import ZoneInfo

from pems.analysis.modes.marks import Correction
from pems.analysis.modes.watch import FEW_EDGES
from pems.model.moments import moment
from pems.model.notes import Notes
from pems.model.run import Run

SUBJECTS = {
    "typed": "The marks",
    "logged": "The marks keyed in the logger",
    "checked": "The marks copied from marks-auto.csv",
    "column": "The modes in the mode column",
}


def describe_corrections(corrections: list[Correction], run: Run, notes: Notes) -> None:
    for number, correction in enumerate(corrections):
        _describe_offset(correction, _subject(corrections, number, run), notes)
    for origin, subject in SUBJECTS.items():
        moves_s = [abs(e.by_s) for c in corrections if c.origin == origin for e in c.edges]
        if count := len(moves_s):
            notes.remark(
                "mark_edges_moved",
                f"In {subject[0].lower()}{subject[1:]}, {count} "
                f"{'edges of idle were' if count > 1 else 'edge of idle was'} moved to the "
                f"engine's own step, by {'up to ' * (count > 1)}{max(moves_s)} s.",
                origin=origin,
                edges=count,
                largest_s=max(moves_s),
            )


def _subject(corrections: list[Correction], number: int, run: Run) -> str:
    """Such as "The marks from 13:05:10"."""
    zone = ZoneInfo(run.settings.site.timezone)
    own, *later = corrections[number : number + 2]
    bounds = [("from", own.from_s), *(("before", other.from_s) for other in later)]
    span = " and".join(f" {word} {moment(s, zone):%H:%M:%S}" for word, s in bounds if s)
    return SUBJECTS[own.origin] + span


def _describe_offset(correction: Correction, subject: str, notes: Notes) -> None:
    offset = correction.offset
    if offset is None:
        return
    sign = f"{offset.matched} of {offset.edges} edges of idle"
    finding = (
        f"{subject} {'are' if offset.sure else 'seem to be'} {abs(offset.seconds)} s "
        f"{'late' if offset.seconds < 0 else 'early'}, judging by "
        f"{sign if offset.matched else 'the fuel burnt at idle'}"
    )
    if correction.offset_s:
        notes.warn(
            "marks_shifted",
            f"{finding}, and were moved by that much. To keep them as written, set "
            "correct_offset = false under [marks].",
            grade="good" if offset.matched >= FEW_EDGES else "caution",
            origin=correction.origin,
            offset_s=offset.seconds,
            edges=offset.matched,
        )
    else:
        notes.warn(
            "marks_offset",
            f"{finding}. They were not moved, so that much time at each mark may have the wrong "
            "mode, which can raise the idle factors greatly. Check the watch against the "
            "engine's clock, and correct the times.",
            origin=correction.origin,
            offset_s=offset.seconds,
            edges=offset.matched,
        )
