"""Where a table starts among titles and notes, and what its header rows say."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from pems.model.notes import Note, remark
from pems.model.units import conversion, is_unit
from pems.tables.looks.cells import is_failed_cell
from pems.tables.numbers import is_number
from pems.vocabulary.labels import NO_UNIT, bare_unit, plain, unit_of, with_unit

HEAD_ROWS = 400  # the header is sought among these; that of an RDE exchange file is row 198
_MOST_HEADER_ROWS = 4
_MOST_ROWS_OF_A_PREAMBLE = 150  # of numbers, as in a calibration above the header
_STAMP = re.compile(r"\d:\d\d|\d[-/.年]\d\d?[-/.月]\d")
_UNIT_LIKE = re.compile(
    r"(?i)\[.*\]|\(.*\)|ppm ?c\d?|[#\w]{1,4}/\w{1,4}(?:[-· ][a-z]{1,4})?|[ymdhs]{2,4}[-/:.].*"
)

Row: TypeAlias = Sequence[str]
Recogniser: TypeAlias = Callable[[str], bool]


@dataclass(frozen=True)
class Layout:
    header_row: int  # counted from 0 among the rows given; -1 if there is none
    first_data_row: int
    headers: list[str]  # with the unit from a units row in square brackets
    recognised: int = 0
    subtitles: list[str] = field(default_factory=list)  # a further header row, by column
    remarks: list[Note] = field(default_factory=list)


def is_value(cell: str) -> bool:
    return is_number(cell) or (len(cell) < 40 and bool(_STAMP.search(cell) or is_failed_cell(cell)))


def find_layout(head: Sequence[Row], recognise: Recogniser, *, series: bool) -> Layout:
    """In a `series` every data row holds a number or a time, so rows of words are headers."""
    position, recognised = _header_row(head, recognise, series)
    if position < 0:
        start = next((i for i, row in enumerate(head) if _is_data(row)), 0)
        width = max(map(len, head[start : start + 20]), default=0)
        return Layout(-1, start, [f"column {n + 1}" for n in range(width)])
    headers = [" ".join(cell.split()) for cell in head[position]]
    headers[0] = headers[0].removeprefix("#").strip() or headers[0]
    start, subtitles, remarks = position + 1, list[str](), []
    for row in head[start : start + _MOST_HEADER_ROWS]:
        cells = [*row, *[""] * len(headers)][: len(headers)]
        if any(is_value(cell) and not is_unit(cell) and cell != "1" for cell in cells):
            break
        # In a list of names, a unit counts only above numbers.
        below = head[start + 1 : start + 9]
        if _is_units([cell for c, cell in enumerate(cells) if series or _is_numeric(below, c)]):
            if _contradicts(headers, cells):
                remarks.append(
                    remark("units_row", "the row of units contradicts the headers and was ignored")
                )
            else:
                remarks += (
                    []
                    if series
                    else [remark("units_row", "the row below the header was taken as its units")]
                )
                headers = [with_unit(*pair) for pair in zip(headers, cells, strict=True)]
        elif series and "1" not in cells and len(set(cells) - {""}) > 2:
            subtitles = subtitles or cells
        elif any(cell.strip("-=:") for cell in cells):
            break
        start += 1
    above = head[position - 1] if position and start == position + 1 else ()
    fits = len(above) == len(headers) and sum(map(is_unit, map(bare_unit, above))) > 1
    if series and fits and _is_units(above) and not _contradicts(headers, above):
        headers = [with_unit(*pair) for pair in zip(headers, above, strict=True)]
    return Layout(position, start, headers, recognised, subtitles, remarks)


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row[:40] if cell]
    return sum(map(is_value, cells)) > 0.7 * len(cells)


def _header_row(head: Sequence[Row], recognise: Recogniser, series: bool) -> tuple[int, int]:
    """The row above the data with the most known headers, or else with the most words."""
    best, best_score, data_rows = -1, (0, 0), 0
    for position, row in enumerate(head):
        cells = {cell for cell in row if cell}
        if not cells:
            continue
        if _is_data(row):
            data_rows += 1
            if data_rows >= (3 if best_score[0] >= 2 else _MOST_ROWS_OF_A_PREAMBLE):
                break
            if not any(map(recognise, cells)):
                continue
        words = [cell for cell in cells if not is_value(cell)]
        # With one reading to a row, every row names a channel beside its time and its value.
        headed = best >= 0 and best_score[1] >= len(cells) - 1 > 1
        small, values = len(cells) <= 5, len(cells) - len(words)
        if series and (
            (values >= 2 and (headed or small)) or (values and headed and small and best_score[0])
        ):
            continue
        known = sum(map(recognise, words))
        below = max((sum(map(bool, later)) for later in head[position + 1 :][:8]), default=0)
        if known < 2 and data_rows >= 3 and best >= 0:
            continue
        if known < 2 and (len(words) <= 0.6 * len(cells) or len(cells) < 0.5 * below):
            continue
        score = known, len(words)
        # A row of units or of text data can have more words than its header, but only a few.
        if known > best_score[0] or (
            known == best_score[0] and (best < 0 or len(words) > 1.4 * best_score[1])
        ):
            best, best_score, data_rows = position, score, 0
    return best, best_score[0]


def _is_numeric(rows: Sequence[Row], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column]]
    return sum(map(is_value, cells)) > len(cells) / 2


def _is_units(cells: Row) -> bool:
    texts = [plain(cell) for cell in cells if not NO_UNIT.fullmatch(cell)]
    units = sum(is_unit(text) or bool(_UNIT_LIKE.fullmatch(text)) for text in texts)
    return units > 0 and units >= 0.5 * len(texts)


def _contradicts(headers: Row, units: Row) -> bool:
    pairs = [(unit_of(h), bare_unit(u)) for h, u in zip(headers, units, strict=True)]
    fits = [conversion(a, b) is not None for a, b in pairs if is_unit(a) and is_unit(b)]
    return sum(fits) < 0.5 * len(fits)
