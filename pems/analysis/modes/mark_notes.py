"""What the user is told of the corrections to their marks."""

from pems.analysis.modes.marks import Correction
from pems.model.notes import Notes

SUBJECTS = {
    "typed": "The marks",
    "logged": "The marks keyed in the logger",
    "checked": "The marks copied from marks-auto.csv",
    "column": "The modes in the mode column",
}


def describe_correction(correction: Correction, notes: Notes) -> None:
    origin, offset = correction.origin, correction.offset
    if offset:
        finding = (
            f"{SUBJECTS[origin]} are {abs(offset.seconds)} s "
            f"{'late' if offset.seconds < 0 else 'early'}, judging by {offset.matched} of "
            f"{offset.edges} edges of idle"
        )
        fields = {"origin": origin, "offset_s": offset.seconds, "edges": offset.matched}
        if correction.offset_s:
            notes.warn(
                "marks_shifted",
                f"{finding}, and were all moved by that much. To keep them as written, set "
                "correct_offset = false under [marks].",
                grade="good",
                **fields,
            )
        else:
            why = "" if offset.sure else "That is too little to go by, so "
            notes.warn(
                "marks_offset",
                f"{finding}. {why}{'t' if why else 'T'}hey were not shifted, and seconds near "
                "each mark may have the wrong mode. Check the watch against the engine's clock, "
                "and correct the times.",
                **fields,
            )
    if correction.edges:
        moves_s = [abs(edge.by_s) for edge in correction.edges]
        count = len(moves_s)
        notes.remark(
            "mark_edges_moved",
            f"{SUBJECTS[origin]}: {count} {'edges' if count > 1 else 'edge'} of idle moved to the "
            f"engine's own step, by {'up to ' * (count > 1)}{max(moves_s)} s.",
            origin=origin,
            edges=count,
            largest_s=max(moves_s),
        )
