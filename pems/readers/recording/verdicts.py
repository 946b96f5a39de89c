"""Columns in which a recorder says whether a reading is good."""

import re
from collections.abc import Iterator

import numpy as np

from pems.model.arrays import Bools
from pems.tables import arrow
from pems.tables.table import Table
from pems.vocabulary.aliases import BAD_READING, VERDICT_HEADER
from pems.vocabulary.headers import stem_of
from pems.vocabulary.labels import key


def called_bad(table: Table, stem: str) -> Iterator[tuple[str, Bools]]:
    """The header and the bad rows of each such column, for one quantity.

    A header that names no quantity may be about a satellite fix, unless a row has one reading.
    """
    for position, header in enumerate(table.headers):
        if not (found := VERDICT_HEADER.fullmatch(header)):
            continue
        one_reading = any(note.fields.get("one_reading") for note in table.remarks)
        if not (stem_of(found["of"]) == stem if found["of"] else one_reading):
            continue
        words, places = arrow.distinct(table.cells(position))
        # Under 'quality', 0 is good for some recorders and bad for others.
        denials = BAD_READING + ("0", "false", "no") * bool(found["yes_or_no"])
        bad = [key(re.sub(r"[.,]0+$", "", word)) in denials for word in words]
        yield header, np.array(bad, bool)[places]
