"""Percent formats, errors, formulas and hidden rows of an .xlsx workbook."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

from pems.tables.looks.cells import PERCENT, UNCALCULATED, Looks, is_percent_format

# A row's or a cell's attributes, and for a cell all up to its end.
_TAG = re.compile(
    rb"<(?:\w+:)?(?:(row)(\s[^>]*)?/?>|c(\s[^>]*?)?(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL
)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]*)<")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_ANY_ODD = re.compile(rb"""<(?:\w+:)?f[ >/]|\bt=["']e["']|\bhidden=""")


def sheet_looks(archive: ZipFile, sheet: str) -> Looks:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet)
    link = next(value for name, value in entry.items() if name.endswith("}id"))
    percent, looks = _percent_styles(archive), Looks()
    zeros: dict[int, list[int]] = defaultdict(list)
    calculated = set()
    for row, column, attributes, content in _cells(archive, part_of(archive, link), percent, looks):
        value = found[1].decode() if (found := _VALUE.search(content)) else ""
        if attributes.get(b"t") == b"e":
            looks.cells[row][column] = value or "#N/A"
            continue
        if attributes.get(b"s", b"0") in percent:
            looks.cells[row][column] = PERCENT
        if not _FORMULA.search(content):
            continue
        if not value and not (found and attributes.get(b"t") == b"str"):
            looks.cells[row][column] = UNCALCULATED
        elif value == "0":
            zeros[column].append(row)
        else:
            calculated.add(column)
    # Scripts store 0 for every formula, and ask Excel to calculate them when it opens the file.
    if any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr")):
        for column in zeros.keys() - calculated:
            for row in zeros[column]:
                looks.cells[row][column] = UNCALCULATED
    return looks


def part_of(archive: ZipFile, link: str, book: str = "workbook.xml") -> str:
    """The member of the archive that one of the workbook's links leads to."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    target = next(one.get("Target", "") for one in links if one.get("Id") == link)
    return str(PurePosixPath("/xl", target).relative_to("/"))


def column_number(letters: bytes) -> int:
    """1 for A."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _percent_styles(archive: ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {one.get("numFmtId"): one.get("formatCode") for one in formats}
    numbers = [one.get("numFmtId", "0") for one in styles.iterfind("{*}cellXfs/{*}xf")]
    return {b"%d" % s for s, n in enumerate(numbers) if is_percent_format(int(n), codes.get(n))}


def _cells(
    archive: ZipFile, member: str, percent: set[bytes], looks: Looks
) -> Iterator[tuple[int, int, dict[bytes, bytes], bytes]]:
    """Row, column, attributes and content. A sheet of plain values is only searched, not parsed."""
    if not percent and not any(_ANY_ODD.search(block) for block in _blocks(archive, member)):
        return
    row = column = -1
    for block in _blocks(archive, member):
        for is_row, of_row, of_cell, content in _TAG.findall(block):
            attributes = dict(_ATTRIBUTE.findall(of_row or of_cell))
            # Some programs leave out the addresses, and then each follows the last.
            address = attributes.get(b"r")
            if is_row:
                row, column = int(address) - 1 if address else row + 1, -1
                if attributes.get(b"hidden") in (b"1", b"true"):
                    looks.hidden_rows.append(row)
            else:
                column = column_number(address.rstrip(b"0123456789")) - 1 if address else column + 1
                yield row, column, attributes, content


def _blocks(archive: ZipFile, member: str) -> Iterator[bytes]:
    """Pieces of a sheet that hold whole rows."""
    rest = b""
    with archive.open(member) as file:
        while block := file.read(1 << 22):
            block = rest + block
            end = block.rfind(b"row>") + 4 if b"row>" in block else 0
            yield block[:end]
            rest = block[end:]
    yield rest
