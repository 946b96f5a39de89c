"""Text files whose cells are set apart by commas, semicolons, tabs or bars."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from pems.model.errors import InputError
from pems.model.notes import Note, remark
from pems.tables import blocks
from pems.tables.blocks import count_lines, regular_columns
from pems.tables.encoding import as_utf8, with_line_feeds
from pems.tables.fixed_layouts import declared_separator, fixed_layout
from pems.tables.grid import Body, Grid, joined, pieces_of
from pems.tables.layout import HEAD_ROWS, Layout, Recogniser, Row, find_layout, is_value
from pems.tables.numbers import decimal_mark, is_number
from pems.tables.packed import packing_of, unpacked
from pems.tables.size_limits import MAX_CELLS, MAX_COLUMNS, MAX_LINE_BYTES, check_limit, check_shape

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", "，": "commas"}
# Any spaces; any but the one inside a time stamp; two or more, where headers hold single ones.
_GAPS = tuple(
    re.compile(rb"(?<=\S)%b(?=\S)" % gap)
    for gap in (rb" +", rb"(?!(?<=[-/.]\d\d) \d\d?:) +", rb"  +")
)
# With two separators or more, since one comma may be a decimal mark.
_QUOTED_LINE = re.compile(r'"(?=(?:[^,;\t]*[,;\t]){2})(?:[^"]|"")*+"')
_MOST_LINES_IN_A_CELL = 20
_LONG_TABLE_ROWS = 200
_BLOCK_BYTES = 500_000
_TAIL_BYTES = 100_000


@dataclass(frozen=True)
class _Opening:
    """What the first rows of a file tell."""

    encoding: str
    separator: str
    head: list[Row]
    layout: Layout
    width: int
    first_line: int  # of the data
    start: int  # the offset of that line
    mark: str  # the decimal mark that they show, or ''

    @property
    def body(self) -> list[Row]:
        return self.head[self.layout.first_data_row :]

    def grid(self, cells: Body, mark: str, remarks: list[Note]) -> Grid:
        commas = " and decimal commas" * (mark == ",")
        form = f"{self.encoding} text with {_SEPARATORS[self.separator]}{commas}"
        if not self.encoding.startswith("UTF"):
            text = f"read as {self.encoding}; if its words look wrong, save it as UTF-8"
            remarks = [remark("encoding", text, encoding=self.encoding), *remarks]
        return Grid(self.layout, self.head, cells, form, mark, remarks)


def read_delimited(
    path: Path, recognise: Recogniser, *, series: bool, is_numeric: Recogniser | None = None
) -> Grid:
    if series and is_numeric and (grid := _read_in_blocks(path, recognise, is_numeric)):
        return grid
    data, encoding = as_utf8(unpacked(path))
    remarks: list[Note] = []
    if b"\0" in data:
        data = _without_nul_bytes(path, data, remarks)
    if not re.search(rb"[^\s,;]", data):
        raise InputError(f"{path}: the file is empty. Export or copy it again.")
    if _is_one_quoted_column(path, data):
        data = re.sub(rb'(?m)^"|"$', b"", data).replace(b'""', b'"')
    separator = _separator(path, data)
    if separator == "，":  # typed with a Chinese keyboard
        data, separator = data.replace("，".encode(), b","), ","
    if series and separator == "," and (gap := _gap_of_spaces(path, data)):
        data, separator = gap.sub(b"\t", data), "\t"
    opening = _opening(path, data, encoding, separator, recognise, series)
    lines, width, body = count_lines(data, opening.start), opening.width, opening.body
    check_shape(path, lines, width)
    numeric = lines > _LONG_TABLE_ROWS and all(map(is_value, filter(None, body[0] if body else [])))
    if (series or numeric) and lines > 2 and _ends_torn(data, separator.encode(), series):
        data = data[: data.rfind(b"\n") + 1]
        remarks.append(_cut_short(opening.first_line + lines - 1))
    pieces = _pieces(path, data, opening.start, opening.first_line, separator, width)
    cells, mark = joined(pieces, width), opening.mark
    if separator == "," or (not mark and separator != ";" and b"," not in data):
        mark = mark or "."
    return opening.grid(cells, mark, remarks)


def _opening(
    path: Path, data: bytes, encoding: str, separator: str, recognise: Recogniser, series: bool
) -> _Opening:
    records = list(islice(_records(path, data, separator), HEAD_ROWS))
    head: list[Row] = [[cell.strip() for cell in row] for _, _, row in records]
    check_limit(path, max(map(len, head)), MAX_COLUMNS, "columns")
    layout = fixed_layout(head, recognise) or find_layout(head, recognise, series=series)
    first_line, start, _ = (*records, (0, len(data), []))[layout.first_data_row]
    body = head[layout.first_data_row :]
    # Some programs end every data row with a separator, but not the header.
    width = max(len(layout.headers), Counter(map(len, body or [[]])).most_common(1)[0][0])
    mark = decimal_mark(cell for row in body[:100] for cell in row[:60])
    return _Opening(encoding, separator, head, layout, width, first_line, start, mark)


def _cut_short(row: int) -> Note:
    return remark("rows_skipped", f"row {row} is cut short and was skipped", rows=1)


def _read_in_blocks(path: Path, recognise: Recogniser, is_numeric: Recogniser) -> Grid | None:
    """The quick way for a long recording, which never holds the whole file.

    It gives the same numbers, words and remarks. None if the file is short or not plain.
    """
    size = path.stat().st_size
    if size < 2 * blocks.BLOCK_BYTES or packing_of(path):
        return None
    with path.open("rb") as file:
        file.seek(max(size - _TAIL_BYTES, 0))
        tail = file.read(_TAIL_BYTES)
        file.seek(0)
        first = next(blocks.blocks_of(file, size))
        data, encoding = as_utf8(first)
        if b"\0" in first + tail or not first.endswith(b"\n") or count_lines(data, 0) <= HEAD_ROWS:
            return None
        if (separator := _separator(path, data)) == "，" or _gap_of_spaces(path, data):
            return None
        if _is_one_quoted_column(path, data):
            return None
        opening = _opening(path, data, encoding, separator, recognise, series=True)
        width, mark = opening.width, opening.mark or "." * (separator == ",")
        places = [
            c
            for c, header in enumerate(opening.layout.headers)
            if is_numeric(header) and _starts_with_numbers(opening.body, c)
        ]
        too_many = count_lines(data, 0) * width * size / len(first) > MAX_CELLS / 2
        if not places or mark in ("", separator) or too_many:
            return None
        torn = _ends_torn(with_line_feeds(tail), separator.encode(), series=True)
        stop = size - torn * len(tail.splitlines()[-1])
        rest = blocks.blocks_of(file, stop)
        form = blocks.Form(encoding, separator, mark, width, places)
        columns = blocks.columns_with_numbers(data[opening.start :], rest, size, form)
    if not columns:
        return None
    rows = np.arange(opening.first_line, opening.first_line + len(columns[0]))
    return opening.grid(Body(columns, rows), mark, [_cut_short(int(rows[-1]) + 1)] * torn)


def _starts_with_numbers(body: list[Row], column: int) -> bool:
    cells = {row[column] for row in body if column < len(row)} - {""}
    return all(cell[-1].isdigit() and is_number(cell) for cell in cells)


def _without_nul_bytes(path: Path, data: bytes, remarks: list[Note]) -> bytes:
    """A power cut leaves a block of NUL bytes, and the line that runs into it is not whole."""
    start = data[:4096].replace(b"\0", b"")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 0.02 * len(start) + 2:
        raise InputError(f"{path}: this is not a table. Export the data as CSV or Excel.")
    pieces = re.split(rb"\0{16,}", data)
    for position, piece in enumerate(pieces[:-1]):
        whole, newline, torn = piece.rpartition(b"\n")
        if torn and newline:
            pieces[position] = whole + newline
    if len(pieces) > 1:
        row = pieces[0].count(b"\n") + 1
        remarks.append(
            remark(
                "rows_skipped",
                f"NUL bytes, as a power cut leaves, were skipped at row {row}"
                f"{f' and {len(pieces) - 2} more places' * (len(pieces) > 2)}, with any line "
                "they cut",
                rows=len(pieces) - 1,
            )
        )
    return b"".join(pieces).replace(b"\0", b"")


def _separator(path: Path, data: bytes) -> str:
    """The one that cuts the most rows alike. Commas come late: they may be decimal marks."""
    lines = [line for _, line in islice(_lines(path, data, 0), HEAD_ROWS) if line.strip()]
    if lines and (declared := declared_separator(lines[0])):
        return declared
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def regularity(separator: str) -> float:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        if not counts:
            return 0
        alike = (counts.most_common(1)[0][1] + counts.total()) / 2
        return alike * (1.5 if separator in "\t;" else 1)

    best = max(_SEPARATORS, key=regularity)
    if best == "," and sum("，" in line and "," not in line for line in lines) > 0:
        return "，"
    return best if regularity(best) else ","


def _first_lines(path: Path, data: bytes) -> list[str]:
    return [line for _, line in islice(_lines(path, data, 0), 20) if line.strip()]


def _gap_of_spaces(path: Path, data: bytes) -> re.Pattern[bytes] | None:
    """The spaces that cut the header and the rows into equally many cells, if any do."""
    lines = [line.encode() for line in _first_lines(path, data)]
    for gap in () if any(b"," in line for line in lines) else _GAPS:
        counts = {len(gap.findall(line)) for line in lines}
        if len(counts) == 1 and counts != {0}:
            return gap
    return None


def _is_one_quoted_column(path: Path, data: bytes) -> bool:
    """A spreadsheet that did not split the lines saves each as one cell, in quotes."""
    lines = _first_lines(path, data)
    return len(lines) > 1 and all(map(_QUOTED_LINE.fullmatch, lines))


def _lines(path: Path, data: bytes, start: int) -> Iterator[tuple[int, str]]:
    """Each line with the offset of the next."""
    while start < len(data):
        end = data.find(b"\n", start)
        end = len(data) if end < 0 else end
        check_limit(path, end - start, MAX_LINE_BYTES, "bytes in one line")
        yield end + 1, data[start:end].decode()
        start = end + 1


def _records(
    path: Path, data: bytes, separator: str, number: int = 1
) -> Iterator[tuple[int, int, Row]]:
    """Line number, offset and cells of each row."""
    lines, start = _lines(path, data, 0), 0
    for end, line in lines:
        taken = 1
        if '"' not in line:
            cells = line.split(separator)
        else:
            if line.count('"') % 2:
                more = _rest_of_cell(line, _lines(path, data, end), separator)
                for end, following in islice(lines, more):  # noqa: B007
                    line, taken = f"{line}\n{following}", taken + 1
            cells = _unquoted(line, separator)
        yield number, start, cells
        number, start = number + taken, end


def _rest_of_cell(line: str, lines: Iterator[tuple[int, str]], separator: str) -> int:
    """How many more lines an open quote covers. A stray one must not swallow rows."""
    if not re.search(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$', line[-2000:]):
        return 0
    for count, (_, following) in enumerate(islice(lines, _MOST_LINES_IN_A_CELL), start=1):
        inside, quote, _ = following.replace('""', "").partition('"')
        if inside.count(separator) >= max(line.count(separator), 1):
            break
        if quote and following.count('"') % 2:
            return count
    return 0


def _unquoted(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 == 0:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return [cell.strip().strip('"') for cell in line.split(separator)]


def _ends_torn(data: bytes, separator: bytes, series: bool) -> bool:
    """With no line end, the last row is whole only if it is shaped like those before it."""
    *before, last = data[-50_000:].split(b"\n")[-50:]
    before = [line for line in before[1:] if line.strip()]
    if not last.strip() or not before:
        return False
    if last.count(separator) < before[-1].count(separator):
        return True
    shortest = min(len(line.rpartition(separator)[2]) for line in before)
    return series and len(last.rpartition(separator)[2]) < shortest


def _pieces(
    path: Path, data: bytes, start: int, number: int, separator: str, width: int
) -> Iterator[Body]:
    """Block by block, so that one odd row slows only its neighbours."""
    while start < len(data):
        stop = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        block = data[start:stop]
        if b'"' in block and block.count(b'"') % 2:  # it may end inside a cell
            block, stop = data[start:], len(data)
        rows = np.arange(number, number + count_lines(block, 0))
        if columns := regular_columns(block, separator, width):
            yield Body(columns, rows)
        else:
            records = _records(path, block, separator, number)
            yield from pieces_of(((line, row) for line, _, row in records), width)
        start, number = stop, number + len(rows)
