"""Text formats that say themselves where their header is: Campbell TOA5 and LabVIEW LVM."""

import re
from collections.abc import Sequence

from pems.tables.layout import Layout, Recogniser, Row
from pems.vocabulary.labels import with_unit

LABVIEW, LABVIEW_TIME = "LabVIEW Measurement", "X_Value"
_TOA5_HEADER_ROWS = 4


def declared_separator(first_line: str) -> str | None:
    found = re.match(rf'(?:"?sep=|{LABVIEW}|"?TOA5"?)([\t;,|])', first_line)
    return found[1] if found else None


def fixed_layout(head: Sequence[Row], recognise: Recogniser) -> Layout | None:
    mark = head[0][0] if head and head[0] else ""
    if mark == "TOA5" and len(head) >= _TOA5_HEADER_ROWS:
        return _toa5(head, recognise)
    return _labview(head) if mark == LABVIEW else None


def _toa5(head: Sequence[Row], recognise: Recogniser) -> Layout:
    """Names, units, and how each value was made, which the logger also adds to its name."""
    headers = []
    for name, unit in zip(head[1], [*head[2], *[""] * len(head[1])], strict=False):
        header = with_unit(name, "" if unit in ("TS", "RN") else unit)
        mean = with_unit(re.sub(r"(?i)_(avg|smp)$", "", name), unit)
        headers.append(mean if not recognise(header) and recognise(mean) else header)
    return Layout(1, _TOA5_HEADER_ROWS, headers, sum(map(recognise, headers)))


def _labview(head: Sequence[Row]) -> Layout | None:
    row = next((n for n, cells in enumerate(head) if cells and cells[0] == LABVIEW_TIME), None)
    if row is None:
        return None
    units = next((cells for cells in reversed(head[:row]) if cells[0] == "Y_Unit_Label"), [""])
    units = ["", *units[1:], *[""] * len(head[row])]
    headers = [with_unit(name, unit) for name, unit in zip(head[row], units, strict=False)]
    return Layout(row, row + 1, headers)
