"""Percent formats, errors and hidden rows of an .xlsb workbook, by the records of [MS-XLSB]."""

import struct
from collections.abc import Iterator
from zipfile import ZipFile

from pems.tables.looks.cells import ERRORS, PERCENT, Looks, is_percent_format
from pems.tables.looks.xlsx import part_of

_ROW, _FORMAT, _STYLE, _SHEET, _CELL_STYLES, _END_CELL_STYLES = 0, 44, 47, 156, 617, 618
_NUMBER_CELLS, _ERROR_CELLS = (2, 5, 9), (3, 11)
_HIDDEN = 0x10


def sheet_looks(archive: ZipFile, sheet: str) -> Looks:
    links = {}
    for kind, data in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            link, end = _text(data, 8)
            links[_text(data, end)[0]] = link
    percent, looks, row = _percent_styles(archive), Looks(), 0
    for kind, data in _records(archive.read(part_of(archive, links[sheet], "workbook.bin"))):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", data)
            if data[11] & _HIDDEN:
                looks.hidden_rows.append(row)
        elif kind in _NUMBER_CELLS or kind in _ERROR_CELLS:
            column, style = struct.unpack_from("<II", data)
            if kind in _ERROR_CELLS:
                looks.cells[row][column] = ERRORS.get(data[8], "#N/A")
            elif style & 0xFFFFFF in percent:
                looks.cells[row][column] = PERCENT
    return looks


def _percent_styles(archive: ZipFile) -> set[int]:
    if "xl/styles.bin" not in archive.namelist():
        return set()
    codes, numbers, of_cells = {}, [], False
    for kind, data in _records(archive.read("xl/styles.bin")):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", data)[0]] = _text(data, 2)[0]
        elif kind in (_CELL_STYLES, _END_CELL_STYLES):
            of_cells = kind == _CELL_STYLES
        elif kind == _STYLE and of_cells:
            numbers.append(struct.unpack_from("<H", data, 2)[0])
    return {style for style, n in enumerate(numbers) if is_percent_format(n, codes.get(n))}


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(data):
        kind, place = _number(data, place)
        size, place = _number(data, place)
        yield kind, data[place : place + size]
        place += size


def _number(data: bytes, place: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first, and where the next field starts."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte, place = data[place], place + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, place


def _text(data: bytes, place: int) -> tuple[str, int]:
    (count,) = struct.unpack_from("<i", data, place)
    end = place + 4 + 2 * max(count, 0)
    return data[place + 4 : end].decode("utf-16-le"), end
